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
  /** If so, it is recorded before it is sent, and never sent on a connection that may be closed. */
  canChangeSomething: boolean;
  /** Aborted when the caller leaves or a deadline passes. */
  stop: Cancellation;
  /** The token of each attempt. */
  tokens: Token[];
  outcome: Outcome;
  /** MOEX's answer to the latest attempt. */
  status?: number;
}

/** What a call needs of an `AbortController`, which is too slow to make for each. */
export class Cancellation {
  /** The first reason given. */
  reason?: Problem;
  private readonly listeners: (() => void)[] = [];

  onAbort(listener: () => void): void {
    this.listeners.push(listener);
  }

  abort(reason: Problem): Problem {
    if (this.reason) return this.reason;
    this.reason = reason;
    for (const listener of this.listeners) listener();
    return reason;
  }

  throwIfAborted(): void {
    if (this.reason) throw this.reason;
  }
}

/** Nobody is left to receive it: it names the result in metrics and the audit trail. */
export function callerLeft(): Problem {
  return new Problem(499, 'caller_left', 'The connection closed before the reply was complete.');
}
