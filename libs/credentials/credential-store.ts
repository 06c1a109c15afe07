import type { Reloader } from '../config/reloader.js';
import type { Clock } from '../runtime/clock.js';
import type { Logger } from '../telemetry/logger.js';
import type { Credentials } from './credentials.js';

/** The version to expect when creating something that must not exist yet. */
export const ABSENT = 0;

export type AccountRecord =
  | { id: string; version: number; credentials: Credentials; damage?: undefined }
  /** A record that cannot be used. `damage` says why and what to do, and holds no secret. */
  | { id: string; version: number; credentials?: undefined; damage: string };

/** The broker's own small record: the cache key, or a login's refusals. */
export interface Note {
  version: number;
  fields: Record<string, string>;
}

/**
 * Where credentials rest. Versions are positive, grow with each write, and check-and-set holds
 * between processes. A store that cannot answer throws: an outage never looks like an empty store.
 */
export interface CredentialStore {
  list(): Promise<AccountRecord[]>;
  read(id: string): Promise<AccountRecord | undefined>;
  /** Returns the new version. A damaged record can be replaced by naming its version. */
  write(id: string, credentials: Credentials, expectedVersion: number): Promise<number>;
  /** Removing what is absent succeeds, unless a version was expected. */
  remove(id: string, expectedVersion?: number): Promise<void>;

  /** Notes are named like accounts, and are never listed among them. */
  listNotes(): Promise<string[]>;
  /** A damaged note has its version and no fields. */
  readNote(name: string): Promise<Note | undefined>;
  writeNote(name: string, fields: Note['fields'], expectedVersion: number): Promise<number>;
  /** The command with which an operator writes a note, if the store has a tool of its own. */
  noteCommand?(name: string): string;

  /** Encrypts everything under the current key, keeping versions, if the store has such a key. */
  reseal?(): Promise<ResealReport>;

  close(): Promise<void>;
}

export interface StoreContext {
  logger: Logger;
  reloader?: Reloader;
  clock?: Clock;
}

export interface ResealReport {
  resealed: number;
  alreadyCurrent: number;
  /** A line for each record that could not be opened, and was left as it is. */
  damaged: string[];
}

export class VersionConflictError extends Error {
  override readonly name = 'VersionConflictError';

  constructor(id: string) {
    super(`"${id}" was changed by someone else. Read it again, then repeat the change.`);
  }
}

/** The store cannot answer now. The message names the cause and the fix, and holds no secret. */
export class StoreUnavailableError extends Error {
  override readonly name: string = 'StoreUnavailableError';
}

/** The store answers, and does not let this process write. */
export class StoreReadOnlyError extends StoreUnavailableError {
  override readonly name = 'StoreReadOnlyError';
}

/** Waiting will not help: a person must mend something. At start-up it becomes a `UserError`. */
export class StoreSetupError extends StoreUnavailableError {
  override readonly name = 'StoreSetupError';
}
