import { Controller, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Problem } from '#libs/api-server/problem.js';
import { jsonBody } from '#libs/api-server/request-body.js';
import { Rejections } from '../../core/tokens/rejections.js';
import { actorOf, BrokerApi } from '../access/broker-api.js';
import { textParameter } from '../access/query.js';
import { Route, type AccountRequest } from '../access/route.js';
import { UpstreamRate } from '../access/upstream-rate.js';
import { Deliveries } from './deliveries.js';
import { SCOPE_PARAMETER, TOKEN_REPLIES } from './read-route.js';

const TOKEN_ID = /^[0-9a-fA-F]{64}$/;

@Controller('v1/tokens/:account/rejections')
export class RejectionsController {
  constructor(
    private readonly api: BrokerApi,
    private readonly rate: UpstreamRate,
    private readonly rejections: Rejections,
    private readonly deliveries: Deliveries,
  ) {}

  @Post()
  @Route({
    id: 'reportRejection',
    permission: 'read',
    summary: 'Report that MOEX answered 401, and get the replacement',
    description: 'If that token is already replaced, nothing is renewed.',
    parameters: [{ ...SCOPE_PARAMETER, description: 'The same as `scope` in the body.' }],
    body: {
      schema: {
        type: 'object',
        required: ['token_id'],
        properties: {
          token_id: { type: 'string', pattern: TOKEN_ID.source },
          scope: {
            type: 'string',
            description: "The token's scope. Needed if the account has several.",
          },
        },
      },
    },
    replies: TOKEN_REPLIES,
  })
  report(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    const { token_id: tokenId, scope: named } = jsonBody(request.body);
    const scope = named ?? textParameter(request.query, 'scope');
    if (scope !== undefined && typeof scope !== 'string')
      throw new Problem(400, 'invalid_body', 'Send "scope" as text, as in the token reply.');
    if (typeof tokenId !== 'string' || !TOKEN_ID.test(tokenId)) {
      throw new Problem(
        400,
        'invalid_body',
        'Send "token_id": the 64 hex digits from the token reply.',
      );
    }
    const { account } = request.params;
    const report = { tokenId: tokenId.toLowerCase(), scope };
    const requester = this.api.requesterOf(request);
    this.rate.spend(requester.access);
    const found = this.rejections.replace(account, report, actorOf(requester.access, request.id));
    return this.deliveries.sendWhenFound(reply, account, found, requester);
  }
}
