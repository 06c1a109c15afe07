import { Controller, Inject, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Clock } from '#libs/runtime/clock.js';
import { AccountRegistry } from '../../core/accounts/account-registry.js';
import type { Token } from '../../core/accounts/token.js';
import { NoTokenError } from '../../core/errors.js';
import { CLOCK } from '../../core/injection-tokens.js';
import { marginMs, msLeft } from '../../core/renewal/renewal-policy.js';
import { TokenReader, type TokenQuery } from '../../core/tokens/token-reader.js';
import { BrokerApi, type Requester } from '../access/broker-api.js';
import { Route, type AccountRequest } from '../access/route.js';
import { Deliveries, tokenJson, type TokenFormat } from '../tokens/deliveries.js';
import { GET_OAUTH_TOKEN, GET_STANDARD_TOKEN } from './oauth-operations.js';
import { parseTokenRequest } from './token-request.js';

/**
 * Some clients take `expires_in: 0` for a token that never expires, so these routes say at least 1.
 * That second comes out of the safety margin, and MOEX still honours the token at its end.
 */
@Controller('v1')
export class OAuthController {
  constructor(
    private readonly api: BrokerApi,
    private readonly registry: AccountRegistry,
    private readonly reader: TokenReader,
    private readonly deliveries: Deliveries,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  @Post('tokens/:account')
  @Route(GET_OAUTH_TOKEN)
  extended(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.grant(request, reply, tokenJson);
  }

  @Post('oauth/:account/token')
  @Route(GET_STANDARD_TOKEN)
  standard(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.grant(request, reply, standardJson);
  }

  private grant(request: AccountRequest, reply: FastifyReply, format: TokenFormat): Promise<void> {
    const { account } = request.params;
    const wanted = parseTokenRequest(request.body, request.query);
    const requester = this.api.requesterOf(request);
    // RFC 6749 requires it beside Cache-Control.
    reply.raw.setHeader('pragma', 'no-cache');
    const found = this.find(account, wanted, requester);
    return this.deliveries.sendWhenFound(reply, account, found, requester, (token, seconds) =>
      format(token, Math.max(1, seconds)),
    );
  }

  private async find(id: string, wanted: TokenQuery, requester: Requester): Promise<Token> {
    const token = await this.deliveries.read(id, wanted, requester);
    if (this.lastsOneSecond(token)) return token;
    // Only a token that lives under ten seconds has so small a margin.
    const next = await this.reader.replacement(this.registry.get(id), token, requester.requestId);
    if (this.lastsOneSecond(next)) return next;
    throw new NoTokenError('min_ttl_unmet', 'Even the new token has less than a second left.');
  }

  private lastsOneSecond(token: Token): boolean {
    return msLeft(token, this.clock.monotonicMs()) + marginMs(token.lifetimeMs) >= 1000;
  }
}

function standardJson({ accessToken, scope }: Token, seconds: number): string {
  return JSON.stringify({
    access_token: accessToken,
    token_type: 'bearer',
    expires_in: seconds,
    scope,
  });
}
