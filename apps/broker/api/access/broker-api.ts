import { ApiServer, type Access } from '#libs/api-server/api-server.js';
import type { Consumer } from '../../settings/consumer.js';

/** The API port. A class of its own, so that it can be injected by type. */
export class BrokerApi extends ApiServer<Consumer> {}

export type ConsumerAccess = Access<Consumer>;

/** Who made a request, as audit lines name them. */
export function actorOf(
  { grant, caller }: ConsumerAccess,
  requestId: string,
): Record<string, string> {
  return { consumer: grant.name, serial: caller.serial, request_id: requestId };
}
