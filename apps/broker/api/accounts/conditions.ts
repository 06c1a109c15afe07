import type { FastifyRequest } from 'fastify';
import { Problem } from '#libs/api-server/problem.js';
import { VersionConflictError, type AccountRecord } from '#libs/credentials/credential-store.js';
import type { Precondition } from '../../core/rotation/rotation.js';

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

/** Runs a change under a request's conditions. A conflict in the store breaks them too. */
export async function withConditions<T>(
  { headers }: FastifyRequest,
  change: (precondition?: Precondition) => Promise<T>,
): Promise<T> {
  const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = headers;
  if ((ifMatch ?? ifNoneMatch) === undefined) return change();
  try {
    return await change((current) => checkConditions({ ifMatch, ifNoneMatch }, current));
  } catch (error) {
    throw error instanceof VersionConflictError
      ? new Problem(412, 'version_mismatch', error.message)
      : error;
  }
}
