import { Controller, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { BrokerApi } from '../access/broker-api.js';
import { Route, type AccountRequest } from '../access/route.js';
import { Deliveries } from '../tokens/deliveries.js';
import { SCOPE_PARAMETER, TOKEN_REPLIES } from '../tokens/read-route.js';
import { OAUTH_ERROR_FORMAT } from './oauth-errors.js';
import { parseTokenRequest } from './token-request.js';

@Controller('v1/tokens/:account')
export class OAuthController {
  constructor(
    private readonly api: BrokerApi,

    private readonly deliveries: Deliveries,
  ) {}

  @Post()
  @Route({
    id: 'getOAuthToken',
    permission: 'read',
    summary: "Get an account's token as an OAuth 2.0 client",
    description: 'The certificate authenticates the client. A client id or secret is ignored.',
    body: {
      type: 'application/x-www-form-urlencoded',
      schema: {
        type: 'object',
        required: ['grant_type'],
        properties: {
          grant_type: { const: 'client_credentials' },
          scope: { type: 'string', description: SCOPE_PARAMETER.description },
          min_ttl: { type: 'number', minimum: 0, description: 'As in `getToken`.' },
        },
      },
    },
    replies: TOKEN_REPLIES,
    errors: OAUTH_ERROR_FORMAT,
  })
  grant(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    const { account } = request.params;
    const wanted = parseTokenRequest(request.body, request.query);
    const requester = this.api.requesterOf(request);
    // RFC 6749 requires it beside Cache-Control.
    reply.raw.setHeader('pragma', 'no-cache');
    const found = this.deliveries.read(account, wanted, requester);
    return this.deliveries.sendWhenFound(reply, account, found, requester);
  }
}
