import type { Page } from '#libs/api-server/ops-server.js';
import type { KeySet } from './keys/key-set.js';

/**
 * `/readyz` for one key, or for the signer. The signer is ready while any key is, so that one
 * missing program does not withdraw the other keys.
 */
export function readinessPage(keys: KeySet, key: string | null): Page {
  if (key !== null && !keys.has(key)) return { status: 404, body: 'There is no such key.\n' };
  const names = key === null ? keys.names() : [key];
  const reasons = names.flatMap((name) => {
    const reason = keys.whyNotReady(name);
    return reason === undefined ? [] : [`keys.${name}: ${reason}\n`];
  });
  return reasons.length > 0 && reasons.length === names.length
    ? { status: 503, body: `not ready\n${reasons.join('')}` }
    : { body: `ready\n${reasons.join('')}` };
}
