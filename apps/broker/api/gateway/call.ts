import type { FastifyReply } from 'fastify';
import { Problem } from '#libs/api-server/problem.js';
import type { Token } from '../../core/accounts/token.js';
import type { Requester } from '../access/broker-api.js';
import type { AccountRequest } from '../access/route.js';
import type { Outcome } from './outcome.js';

/** One request through the gateway, and how far it has come. */
export interface Call {
  request: AccountRequest;
  reply: FastifyReply;
  requester: Requester;
  /** Aborted, with a problem as the reason, when the caller leaves or a deadline passes. */
  stop: AbortController;
  /** The token of each attempt. */
  tokens: Token[];
  outcome: Outcome;
  /** MOEX's answer to the latest attempt. */
  status?: number;
}

/** Nobody is left to receive it: it names the result in metrics and the audit trail. */
export function callerLeft(): Problem {
  return new Problem(499, 'caller_left', 'The connection closed before the reply was complete.');
}
