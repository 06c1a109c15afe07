import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { AuditTrail, type AuditFields } from '#libs/audit/audit-trail.js';
import { codeOf } from '#libs/text/user-error.js';
import { actorOf, BrokerApi } from '../access/broker-api.js';
import { UpstreamRate } from '../access/upstream-rate.js';
import { checkAccountId } from '../../core/accounts/account-registry.js';
import { operatorProblem } from '../error-table.js';

export interface Action extends AuditFields {
  event: string;
  account: string;
}

/** What every change of an account shares: the rate limit, the wording of failures, an audit line. */
@Injectable()
export class OperatorActions {
  constructor(
    private readonly api: BrokerApi,
    private readonly rate: UpstreamRate,
    private readonly audit: AuditTrail,
  ) {}

  async perform<T>(
    request: FastifyRequest,
    { event, ...fields }: Action,
    work: () => Promise<T>,
  ): Promise<T> {
    const access = this.api.accessOf(request);
    checkAccountId(fields.account);
    this.rate.spend(access);
    const record = (outcome: string): void =>
      this.audit.record(event, { ...actorOf(access, request.id), ...fields, outcome });
    try {
      const result = await work();
      record('done');
      return result;
    } catch (error) {
      const problem = operatorProblem(error);
      record(codeOf(problem) ?? 'internal_error');
      throw problem;
    }
  }
}
