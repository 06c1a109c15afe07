import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { AuditTrail, type AuditFields } from '#libs/audit/audit-trail.js';
import { checkAccountId } from '../../core/accounts/account-registry.js';
import { BrokerEvents } from '../../core/events.js';
import { actorOf, BrokerApi } from '../access/broker-api.js';
import { UpstreamRate } from '../access/upstream-rate.js';
import { problemCodeOf } from '../error-table.js';

export interface Action extends AuditFields {
  event: string;
  account: string;
}

/** What every change of an account shares: the rate limit, and an audit line before and after. */
@Injectable()
export class OperatorActions {
  constructor(
    private readonly api: BrokerApi,
    private readonly rate: UpstreamRate,
    private readonly events: BrokerEvents,
    private readonly audit: AuditTrail,
  ) {}

  async perform<T>(request: FastifyRequest, action: Action, work: () => Promise<T>): Promise<T> {
    const access = this.api.accessOf(request);
    checkAccountId(action.account);
    this.rate.spend(access);
    const actor = actorOf(access, request.id);
    const { event, account } = action;
    try {
      // Without the prefix, so that a search for the event's name still finds one line a change.
      const started = { ...actor, account, action: event.replace(/^account_/, '') };
      await this.audit.recordFirst('change_started', started);
      const result = await work();
      this.events.emit('operatorActed', actor, action, 'done');
      return result;
    } catch (error) {
      this.events.emit('operatorActed', actor, action, problemCodeOf(error));
      throw error;
    }
  }
}
