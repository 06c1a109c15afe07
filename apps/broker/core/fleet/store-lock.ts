import {
  ABSENT,
  VersionConflictError,
  type CredentialStore,
} from '#libs/credentials/credential-store.js';
import { LeaseUnavailableError } from '../errors.js';

export type Unlock = () => Promise<unknown>;

/**
 * Where Redis gives no lease, a note written by check-and-set is the lock. Writing it also proves
 * that the store would take a refusal. Gives nothing while someone else has it.
 */
export async function lockInStore(
  store: CredentialStore,
  name: string,
  ttlMs: number,
): Promise<Unlock | undefined> {
  const write = (until: number, version: number): Promise<number> =>
    store.writeNote(name, { format: '1', until: String(until) }, version);
  const note = await store.readNote(name);
  // An end far ahead came from a wrong clock, and must not hold others off for that long.
  const leftMs = Number(note?.fields.until) - Date.now();
  if (leftMs > 0 && leftMs < 2 * ttlMs) return undefined;
  try {
    const version = await write(Date.now() + ttlMs, note?.version ?? ABSENT);
    // If this fails, the lock runs out by itself.
    return () => write(0, version).catch(() => undefined);
  } catch (error) {
    if (error instanceof VersionConflictError) return undefined;
    throw error;
  }
}

export async function whileLocked<T>(
  unlock: Unlock | undefined,
  work: () => Promise<T>,
): Promise<T> {
  if (!unlock) throw new LeaseUnavailableError();
  try {
    return await work();
  } finally {
    await unlock();
  }
}
