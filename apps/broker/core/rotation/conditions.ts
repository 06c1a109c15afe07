import { Problem } from '#libs/api-server/problem.js';
import type { AccountRecord } from '#libs/credentials/credential-store.js';

/** A request's conditions on the stored version. */
export interface Conditions {
  ifMatch?: string;
  ifNoneMatch?: string;
}

export function checkConditions(
  { ifMatch, ifNoneMatch }: Conditions,
  current?: AccountRecord,
): void {
  const unmet =
    (ifMatch !== undefined && !names(ifMatch, current)) ||
    (ifNoneMatch !== undefined && names(ifNoneMatch, current));
  if (unmet) {
    const now = current ? `is at version ${current.version}` : 'does not exist';
    throw new Problem(
      412,
      'version_mismatch',
      `The account ${now}. Read it again, then repeat the change.`,
    );
  }
}

// Quotes and the weak mark are optional: shells eat the first, and proxies add the second.
function names(header: string, current?: AccountRecord): boolean {
  const tags = header.split(',').map((tag) => tag.trim().replace(/^(?:W\/)?"(.*)"$/, '$1'));
  return current !== undefined && (tags.includes('*') || tags.includes(String(current.version)));
}
