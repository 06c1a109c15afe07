import { Controller, Get, Param, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { AccountRegistry } from '../../core/accounts/account-registry.js';
import { AccountStates } from '../../core/accounts/account-states.js';
import { statusOf, type AccountStatus } from '../../core/accounts/account-status.js';
import { BrokerApi } from '../access/broker-api.js';
import { Route } from '../access/route.js';
import { ACCOUNT_STATUS_SCHEMA } from './status-schema.js';

/** Sends a status with its version as the ETag. */
export function sendStatus(reply: FastifyReply, status: AccountStatus): void {
  void reply.header('etag', `"${status.version}"`).header('cache-control', 'no-store').send(status);
}

@Controller('v1/accounts')
export class AccountsController {
  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly api: BrokerApi,
  ) {}

  @Get()
  @Route({
    id: 'listAccounts',
    permission: 'inspect',
    summary: 'List the accounts that the caller may inspect',
    replies: {
      200: {
        description: 'Their statuses, by id.',
        schema: {
          type: 'object',
          required: ['accounts'],
          properties: { accounts: { type: 'array', items: ACCOUNT_STATUS_SCHEMA } },
        },
      },
    },
  })
  list(@Req() request: FastifyRequest): { accounts: AccountStatus[] } {
    const { grants } = this.api.accessOf(request).caller;
    const visible = this.registry
      .all()
      .filter(({ id }) => grants.some((grant) => grant.may('inspect', id)));
    visible.sort((a, b) => (a.id < b.id ? -1 : 1));
    return { accounts: visible.map((account) => statusOf(account, this.states)) };
  }

  @Get(':account')
  @Route({
    id: 'getAccount',
    permission: 'inspect',
    summary: "Show an account's status",
    replies: {
      200: { description: 'The status.', schema: ACCOUNT_STATUS_SCHEMA },
      404: 'There is no such account.',
    },
  })
  show(@Param('account') id: string, @Res() reply: FastifyReply): void {
    sendStatus(reply, statusOf(this.registry.get(id), this.states));
  }
}
