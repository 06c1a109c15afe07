import {
  ABSENT,
  VersionConflictError,
  type CredentialStore,
} from '#libs/credentials/credential-store.js';
import { parseJson } from '#libs/text/json.js';
import {
  mergeHistories,
  parseHistory,
  sameHistory,
  type RefusalHistory,
} from './refusal-history.js';

const FORMAT = '1';
const PREFIX = 'refusals-';
const WRITE_ATTEMPTS = 5;

/** Adds a ledger to its login's note in the credential store, and returns all that the note has. */
export async function mergeIntoNote(
  store: CredentialStore,
  loginId: string,
  history: RefusalHistory,
): Promise<RefusalHistory> {
  for (let attempt = 1; ; attempt++) {
    const { noted, version } = await readRefusalNote(store, loginId);
    const merged = mergeHistories(noted, history);
    if (sameHistory(merged, noted)) return merged;
    try {
      await store.writeNote(
        nameOf(loginId),
        { format: FORMAT, refusals: JSON.stringify(merged) },
        version,
      );
      return merged;
    } catch (error) {
      if (!(error instanceof VersionConflictError) || attempt === WRITE_ATTEMPTS) throw error;
    }
  }
}

export async function readRefusalNote(
  store: CredentialStore,
  loginId: string,
): Promise<{ noted: RefusalHistory; version: number }> {
  const note = await store.readNote(nameOf(loginId));
  return {
    noted: parseHistory(parseJson(note?.fields.refusals ?? '')),
    version: note?.version ?? ABSENT,
  };
}

export async function notedLogins(store: CredentialStore): Promise<string[]> {
  const names = (await store.listNotes()).filter((name) => name.startsWith(PREFIX));
  return names.map((name) => name.slice(PREFIX.length));
}

function nameOf(loginId: string): string {
  return PREFIX + loginId;
}
