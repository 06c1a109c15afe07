import { Controller, Delete, Put, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { AccountRegistry } from '../../core/accounts/account-registry.js';
import { AccountStates } from '../../core/accounts/account-states.js';
import { statusOf } from '../../core/accounts/account-status.js';
import { Pauses, type Pause } from '../../core/accounts/pauses.js';
import { BrokerApi } from '../access/broker-api.js';
import { Route, type AccountRequest } from '../access/route.js';
import { sendStatus } from './accounts.controller.js';
import { OperatorActions, type Action } from './operator-actions.js';
import { PAUSE_SCHEMA, parsePause } from './pause-request.js';
import { ACCOUNT_STATUS_SCHEMA } from './status-schema.js';

const REPLIES = {
  200: { description: "The account's status.", schema: ACCOUNT_STATUS_SCHEMA },
  404: 'There is no such account.',
  409: 'There is no Redis to keep it in, and the store is read-only.',
  429: 'The caller is past its rate.',
  503: 'Neither Redis nor the credential store answers. Nothing was changed.',
};

@Controller('v1/accounts/:account/pause')
export class PauseController {
  constructor(
    private readonly api: BrokerApi,
    private readonly actions: OperatorActions,
    private readonly pauses: Pauses,
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
  ) {}

  @Put()
  @Route({
    id: 'pauseAccount',
    permission: 'operate',
    summary: 'Pause an account',
    description:
      'It makes no login and gives no token until it is resumed. A second pause replaces the first.',
    body: { schema: PAUSE_SCHEMA, optional: true },
    replies: REPLIES,
  })
  pause(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    const { reason, untilEpochMs } = parsePause(request.body, this.states.now().epochMs);
    const until = untilEpochMs === undefined ? undefined : new Date(untilEpochMs).toISOString();
    const action = { event: 'account_pause', account: request.params.account, reason, until };
    const by = this.api.accessOf(request).grant.name;
    return this.set(request, reply, action, { by, reason, untilEpochMs });
  }

  @Delete()
  @Route({
    id: 'resumeAccount',
    permission: 'operate',
    summary: 'Resume a paused account',
    replies: REPLIES,
  })
  resume(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.set(request, reply, { event: 'account_resume', account: request.params.account });
  }

  private async set(
    request: AccountRequest,
    reply: FastifyReply,
    action: Action,
    pause?: Pause,
  ): Promise<void> {
    await this.actions.perform(request, action, () =>
      this.pauses.set(this.registry.get(action.account).id, pause),
    );
    sendStatus(reply, statusOf(this.registry.get(action.account), this.states));
  }
}
