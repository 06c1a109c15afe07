import {
  ABSENT,
  VersionConflictError,
  type CredentialStore,
} from '#libs/credentials/credential-store.js';
import { LeaseUnavailableError } from '../../broker/index.js';

const NOTE = 'doctor-turn';

/**
 * With no Redis to lease from, a note written by check-and-set is the lock. Writing it also
 * proves, before any login, that the store would take a refusal.
 */
export async function withStoreLock<T>(
  store: CredentialStore,
  longestMs: number,
  work: () => Promise<T>,
): Promise<T> {
  const note = await store.readNote(NOTE);
  const taken = new LeaseUnavailableError();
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
    // If this fails, the lock runs out by itself.
    await store.writeNote(NOTE, { until: '0' }, version).catch(() => undefined);
  }
}
