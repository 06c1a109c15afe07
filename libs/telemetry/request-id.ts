import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

const PROCESS_PREFIX = randomBytes(6).toString('hex');
const SAFE_ID = /^[\w.:=-]{1,128}$/;
let issued = 0;

/** Unique across replicas, and cheap enough to make for every read. */
export function newRequestId(): string {
  issued += 1;
  return `${PROCESS_PREFIX}-${issued}`;
}

/** The caller's own `X-Request-Id`, if it is safe to pass on in a header. */
export function requestIdOf({ headers }: IncomingMessage): string {
  const given = headers['x-request-id'];
  return typeof given === 'string' && SAFE_ID.test(given) ? given : newRequestId();
}
