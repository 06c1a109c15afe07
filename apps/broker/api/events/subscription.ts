import { Problem } from '#libs/api-server/problem.js';
import type { Account } from '../../core/accounts/account.js';
import type { Token } from '../../core/accounts/token.js';

import type { TokenReader } from '../../core/tokens/token-reader.js';
import type { BrokerApi } from '../access/broker-api.js';
import type { AccountRequest } from '../access/route.js';
import { problemOf } from '../error-table.js';
import type { Deliveries } from '../tokens/deliveries.js';
import type { EventChannel } from './event-channel.js';

interface Parts {
  api: BrokerApi;
  reader: TokenReader;
  deliveries: Deliveries;
}

/** One consumer's stream of one scope's tokens. */
export class Subscription {
  private sent?: Token;

  constructor(
    private readonly parts: Parts,
    private readonly channel: EventChannel,
    private readonly request: AccountRequest,
    private readonly account: Account,
    private readonly scope: string,
  ) {}

  /** Sends the token if it is new, or ends the stream if it may not go on. */
  update(): void {
    if (!this.channel.isOpen) return;
    try {
      this.sendIfNew();
    } catch (error) {
      const problem = problemOf(error);
      if (!problem) throw error;
      this.channel.send('end', JSON.stringify(problem));
      this.channel.end();
    }
  }

  private sendIfNew(): void {
    const { api, reader, deliveries } = this.parts;
    const { account, request } = this;
    const access = api.authorize(request, 'read');
    if (access instanceof Problem) throw access;
    reader.refuseIfWithdrawn(account);

    const token = reader.peek(account, reader.checkedScope(account, this.scope));
    // MOEX may issue the same text again with a new life, which a subscriber needs to hear of.
    if (token && (token.id !== this.sent?.id || token.serial !== this.sent.serial)) {
      this.sent = token;
      const requester = { access, requestId: request.id };
      this.channel.send('token', deliveries.deliver(account.id, token, requester));
    }
    if (api.draining.aborted)
      throw new Problem(503, 'shutting_down', 'This replica is stopping. Connect again.');
  }
}
