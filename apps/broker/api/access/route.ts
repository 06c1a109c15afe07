import { RouteConfig } from '@nestjs/platform-fastify';
import type { FastifyRequest } from 'fastify';
import type { Operation } from '#libs/api-server/operation.js';
import type { Permission } from '../../settings/consumer.js';
import type { QueryValues } from './query.js';

export type BrokerOperation = Operation<Permission>;

/** A request to a route with `:account` in its path, which is what grants are checked against. */
export type AccountRequest = FastifyRequest<{
  Params: { account: string };
  Querystring: QueryValues;
}>;

/** Declares a controller method's permission and description. Without it, start-up fails. */
export function Route(operation: BrokerOperation): MethodDecorator {
  return RouteConfig({ operation });
}
