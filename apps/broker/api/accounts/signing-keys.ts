import { Problem } from '#libs/api-server/problem.js';
import type { ConsumerAccess } from '../access/broker-api.js';

/** Throws unless one consumer of the certificate may both rotate the account and set the key. */
export function checkSigningKey(
  { caller, grant }: ConsumerAccess,
  account: string,
  key: unknown,
): void {
  // A change that names no key keeps the stored one. One that is not text is refused as invalid.
  if (typeof key !== 'string') return;
  if (caller.grants.some((each) => each.may('rotate', account) && each.maySetKey(key))) return;
  const detail = `This signing_key is not among the signingKeys of "${grant.name}". Ask an operator.`;
  throw new Problem(403, 'signing_key_forbidden', detail);
}
