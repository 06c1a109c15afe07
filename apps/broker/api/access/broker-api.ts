import type { FastifyReply, FastifyRequest } from 'fastify';
import { ApiServer, type Access } from '#libs/api-server/api-server.js';
import type { Actor } from '../../core/events.js';
import type { Consumer } from '../../settings/consumer.js';
import { problemOf } from '../error-table.js';

export type ConsumerAccess = Access<Consumer>;

/** A request that was let in. */
export interface Requester {
  access: ConsumerAccess;
  requestId: string;
}

/** The API port, which answers the core's errors by the error table. */
export class BrokerApi extends ApiServer<Consumer> {
  requesterOf(request: FastifyRequest): Requester {
    return { access: this.accessOf(request), requestId: request.id };
  }

  override answerError(error: unknown, reply: FastifyReply): void {
    super.answerError(problemOf(error) ?? error, reply);
  }
}

export function actorOf({ grant, caller }: ConsumerAccess, requestId: string): Actor {
  return { consumer: grant.name, serial: caller.serial, request_id: requestId };
}
