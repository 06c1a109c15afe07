import { EventEmitter } from 'node:events';
import type { Step } from '#libs/moex/step-failure.js';
import type { Token } from './accounts/token.js';

/** Who a token or a change is for, as audit lines name them. */
export interface Actor {
  consumer: string;
  /** Of the consumer's certificate. */
  serial: string;
  request_id: string;
}

/** What happens in the broker, for the metrics and the audit trail to listen to. */
export class BrokerEvents extends EventEmitter<{
  stepEnded: [step: Step, durationMs: number];
  tokenRead: [consumer: string, result: string];
  /** The first time that a certificate gets this token. */
  tokenDelivered: [actor: Actor, account: string, token: Token];
  rejectionReported: [consumer: string, result: string];
  gatewayCalled: [consumer: string, result: string];
  streamsChanged: [consumer: string, open: number];
  operatorActed: [actor: Actor, action: { event: string; account: string }, outcome: string];
}> {}
