import { Controller, HttpCode, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Problem } from '#libs/api-server/problem.js';
import { StoreUnavailableError } from '#libs/credentials/credential-store.js';
import { AccountRegistry } from '../../core/accounts/account-registry.js';
import { AccountStates } from '../../core/accounts/account-states.js';
import { statusOf } from '../../core/accounts/account-status.js';
import { Renewer } from '../../core/renewal/renewer.js';
import { flagParameter } from '../access/query.js';
import { Route, type AccountRequest } from '../access/route.js';
import { sendStatus } from './accounts.controller.js';
import { OperatorActions } from './operator-actions.js';
import { ACCOUNT_STATUS_SCHEMA } from './status-schema.js';

@Controller('v1/accounts/:account/renewal')
export class RenewalController {
  constructor(
    private readonly actions: OperatorActions,
    private readonly renewer: Renewer,
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
  ) {}

  @Post()
  @HttpCode(200)
  @Route({
    id: 'renewAccount',
    permission: 'operate',
    summary: 'Renew now',
    description: 'Resumes a blocked account for one attempt.',
    parameters: [
      {
        name: 'force',
        in: 'query',
        description:
          "Try even at the login's ceiling of refusals, at the risk of a lockout. It does so once in `loginBudget.laterRetrySeconds`.",
        schema: { type: 'boolean', default: false },
      },
    ],
    replies: {
      200: { description: 'The account has new tokens.', schema: ACCOUNT_STATUS_SCHEMA },
      404: 'There is no such account.',
      422: 'MOEX or the signer refused, or the record is damaged. The old tokens stay.',
      429: "The login's budget of refusals is spent, or the caller is past its rate.",
      503: 'A step is unavailable, or the account is paused. The old tokens stay.',
    },
  })
  async renew(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    const id = request.params.account;
    const force = flagParameter(request.query, 'force') ?? false;
    await this.actions.perform(
      request,
      { event: 'account_renew', account: id, force },
      async () => {
        const account = await this.registry.getRead(id);
        await this.renewer.renewNow(account, force ? 'forced' : 'resume', request.id);
        const { damage, unread } = this.registry.get(id).record;
        if (unread) throw new StoreUnavailableError(damage);
        if (damage !== undefined) throw new Problem(422, 'account_damaged', damage);
      },
    );
    sendStatus(reply, statusOf(this.registry.get(id), this.states));
  }
}
