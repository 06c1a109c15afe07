import type { IncomingMessage } from 'node:http';
import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { AccountRegistry } from '../../core/accounts/account-registry.js';
import type { Token } from '../../core/accounts/token.js';
import { TokenReader } from '../../core/tokens/token-reader.js';
import { BrokerApi, type Requester } from '../access/broker-api.js';
import { secondsParameter, textParameter } from '../access/query.js';
import type { AccountRequest, BrokerOperation } from '../access/route.js';
import { Deliveries, TOKEN_SCHEMA } from './deliveries.js';

export const SCOPE_PARAMETER = {
  name: 'scope',
  in: 'query',
  description: "One of the account's scopes. Default: its first.",
  schema: { type: 'string' },
} as const;

export const TOKEN_REPLIES = {
  200: { description: 'A valid token.', schema: TOKEN_SCHEMA },
  404: 'There is no such account.',
  429: 'The caller asks for renewals too often.',
  503: 'There is no token to give. The code names the failed step.',
};

const operation: BrokerOperation = {
  id: 'getToken',
  permission: 'read',
  summary: "Get an account's token",
  parameters: [
    SCOPE_PARAMETER,
    {
      name: 'min_ttl',
      in: 'query',
      description: 'Renew first if fewer seconds are left. At most 80% of the lifetime.',
      schema: { type: 'number', minimum: 0 },
    },
  ],
  replies: TOKEN_REPLIES,
};

const PATH = '/v1/tokens/';

/**
 * `GET /v1/tokens/{account}`, built for speed: a plain Fastify route, with a shortcut for a token
 * that the consumer has had before. The API server authorizes both, and lists the route.
 */
@Injectable()
export class ReadRoute {
  constructor(
    private readonly api: BrokerApi,
    private readonly registry: AccountRegistry,
    reader: TokenReader,
    private readonly deliveries: Deliveries,
  ) {
    api.fastify.get(`${PATH}:account`, { config: { operation } }, (request, reply) =>
      this.handle(request as AccountRequest, reply),
    );
    api.addShortcut({
      operation,
      match: (request) => this.plainRead(request),
      answer: (reply, { account = '' }, access) => {
        const token = reader.peek(registry.get(account));
        return token !== undefined && deliveries.sendAgain(reply, token, access);
      },
    });
  }

  /** No account's id has a query, an escape or a slash in it, so such URLs go to the router. */
  private plainRead({ method, url = '' }: IncomingMessage): { account: string } | undefined {
    const account =
      method === 'GET' && url.startsWith(PATH) && this.registry.find(url.slice(PATH.length));
    return account ? { account: account.id } : undefined;
  }

  private handle(request: AccountRequest, reply: FastifyReply): Promise<void> {
    const requester = this.api.requesterOf(request);
    return this.deliveries.sendWhenFound(
      reply,
      request.params.account,
      this.find(request, requester),
      requester,
    );
  }

  private async find({ params, query }: AccountRequest, requester: Requester): Promise<Token> {
    const minTtlMs = (secondsParameter(query, 'min_ttl') ?? 0) * 1000;
    return this.deliveries.read(
      params.account,
      { scope: textParameter(query, 'scope'), minTtlMs },
      requester,
    );
  }
}
