import { Controller, Delete, HttpCode, Patch, Put, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Problem } from '#libs/api-server/problem.js';
import { jsonBody } from '#libs/api-server/request-body.js';
import { CREDENTIAL_FIELDS } from '#libs/credentials/credentials.js';
import { AccountRegistry } from '../../core/accounts/account-registry.js';
import { AccountStates } from '../../core/accounts/account-states.js';
import { statusOf } from '../../core/accounts/account-status.js';
import { Rotation } from '../../core/rotation/rotation.js';
import { BrokerApi } from '../access/broker-api.js';
import { flagParameter } from '../access/query.js';
import { Route, type AccountRequest } from '../access/route.js';
import { sendStatus } from './accounts.controller.js';
import { withConditions } from './conditions.js';
import { OperatorActions } from './operator-actions.js';
import { DELETE_ACCOUNT, PATCH_ACCOUNT, PUT_ACCOUNT } from './rotation-operations.js';
import { checkSigningKey } from './signing-keys.js';

@Controller('v1/accounts/:account')
export class RotationController {
  constructor(
    private readonly api: BrokerApi,
    private readonly actions: OperatorActions,
    private readonly rotation: Rotation,
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
  ) {}

  @Put()
  @Route(PUT_ACCOUNT)
  put(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.change(request, reply, { event: 'account_put', partial: false });
  }

  @Patch()
  @Route(PATCH_ACCOUNT)
  patch(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.change(request, reply, { event: 'account_patch', partial: true });
  }

  @Delete()
  @HttpCode(204)
  @Route(DELETE_ACCOUNT)
  remove(@Req() request: AccountRequest): Promise<void> {
    const { account } = request.params;
    return this.actions.perform(request, { event: 'account_delete', account }, () =>
      withConditions(request, (precondition) => this.rotation.remove(account, precondition)),
    );
  }

  private async change(
    request: AccountRequest,
    reply: FastifyReply,
    { event, partial }: { event: string; partial: boolean },
  ): Promise<void> {
    const id = request.params.account;
    const verify = flagParameter(request.query, 'verify') ?? true;
    const fields = jsonBody(request.body);
    if (partial && Object.keys(fields).length === 0) {
      throw new Problem(400, 'invalid_account', 'The body names no field. Send those to change.');
    }
    const named = CREDENTIAL_FIELDS.filter((field) => field in fields);
    const change = { id, fields, partial, verify, requestId: request.id };
    const { created } = await this.actions.perform(
      request,
      { event, account: id, fields: named, verify },
      () => {
        checkSigningKey(this.api.accessOf(request), id, fields.signing_key);
        return withConditions(request, (precondition) =>
          this.rotation.change({ ...change, precondition }),
        );
      },
    );
    sendStatus(reply.code(created ? 201 : 200), statusOf(this.registry.get(id), this.states));
  }
}
