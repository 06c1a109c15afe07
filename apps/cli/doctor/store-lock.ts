import { ABSENT, VersionConflictError } from '#libs/credentials/credential-store.js';
import type { CredentialStore } from '#libs/credentials/credential-store.js';
import { LeaseUnavailableError } from '../../broker/core/fleet/lease.js';

const NOTE = 'doctor-turn';

/**
 * With no Redis to lease from, doctors take turns by check-and-set on a note. Writing it also
 * proves, before any login, that the store would take a refusal.
 */
export async function withStoreLock<T>(
  store: CredentialStore,
  longestMs: number,
  work: () => Promise<T>,
): Promise<T> {
  const note = await store.readNote(NOTE);
  const taken = new LeaseUnavailableError('another doctor has the turn');
  // An end far ahead came from a wrong clock, and must not hold doctors off for that long.
  const leftMs = Number(note?.fields.until) - Date.now();
  if (leftMs > 0 && leftMs < 2 * longestMs) throw taken;

  const version = await store
    .writeNote(NOTE, { until: String(Date.now() + longestMs) }, note?.version ?? ABSENT)
    .catch((error: unknown) => {
      throw error instanceof VersionConflictError ? taken : error;
    });
  try {
    return await work();
  } finally {
    // If this fails, the turn runs out by itself.
    await store.writeNote(NOTE, { until: '0' }, version).catch(() => undefined);
  }
}
