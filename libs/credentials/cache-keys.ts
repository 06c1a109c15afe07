import { KeyRing } from './key-ring.js';
import { UserError } from '../text/user-error.js';
import { sleep, systemClock } from '../runtime/clock.js';
import { ABSENT, StoreReadOnlyError, StoreUnavailableError } from './credential-store.js';
import { StoreSetupError, VersionConflictError } from './credential-store.js';
import type { CredentialStore, Note } from './credential-store.js';

export const CACHE_KEYS_NOTE = 'cache-keys';

const SOURCE = `The note "${CACHE_KEYS_NOTE}" in the credential store`;
const OLDER_KEYS_KEPT = 2;
const ATTEMPTS = 20;
const PAUSE_MS = 100;

/** The keys that encrypt values in Redis, if the store has any yet. */
export async function readCacheKeys(store: CredentialStore): Promise<KeyRing | undefined> {
  const note = await store.readNote(CACHE_KEYS_NOTE);
  return note && KeyRing.parse(keysIn(note).join(' '), SOURCE);
}

/** The first replica to ask makes a key. */
export function loadCacheKeys(store: CredentialStore): Promise<KeyRing> {
  return untilUncontested(async () => {
    const ring = await readCacheKeys(store);
    if (ring) return ring;
    try {
      return await saveWithNewKey(store, [], ABSENT);
    } catch (error) {
      throw error instanceof StoreReadOnlyError ? noKeyInReadOnlyStore(store) : error;
    }
  });
}

/** Puts a new key first, and keeps the two before it so that values in Redis stay readable. */
export function rotateCacheKeys(store: CredentialStore): Promise<KeyRing> {
  return untilUncontested(async () => {
    const note = await store.readNote(CACHE_KEYS_NOTE);
    const older = note ? keysIn(note).slice(0, OLDER_KEYS_KEPT) : [];
    return saveWithNewKey(store, older, note?.version ?? ABSENT);
  });
}

// A note that cannot be read is never replaced: other replicas may be reading it well.
function keysIn({ fields, denial }: Note): string[] {
  if (denial !== undefined) throw new StoreSetupError(denial);
  if (fields.keys === undefined) {
    throw new UserError(
      `${SOURCE} cannot be read, or has no "keys" field. Check that the store's key is the one ` +
        'it was written with. If the note is damaged, delete it: only cached tokens are lost.',
    );
  }
  return fields.keys.match(/\S+/g) ?? [];
}

async function saveWithNewKey(
  store: CredentialStore,
  older: string[],
  expectedVersion: number,
): Promise<KeyRing> {
  const keys = [KeyRing.generateKey(), ...older].join(' ');
  const ring = KeyRing.parse(keys, SOURCE);
  await store.writeNote(CACHE_KEYS_NOTE, { keys }, expectedVersion);
  return ring;
}

function noKeyInReadOnlyStore(store: CredentialStore): StoreSetupError {
  const command = store.noteCommand
    ? `${store.noteCommand(CACHE_KEYS_NOTE)} keys="$(openssl rand -base64 32)"`
    : 'moex-token-broker store rotate-cache-key --config broker.yaml';
  return new StoreSetupError(
    `The credential store is read-only and has no cache key. As a user who may write to it, run:\n  ${command}`,
  );
}

async function untilUncontested(attempt: () => Promise<KeyRing>): Promise<KeyRing> {
  for (let left = ATTEMPTS; left > 0; left--) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof VersionConflictError)) throw error;
    }
    // A Vault standby needs a moment to show the winner's write.
    await sleep(systemClock, PAUSE_MS);
  }
  throw new StoreUnavailableError(`${SOURCE} keeps changing. Try again.`);
}
