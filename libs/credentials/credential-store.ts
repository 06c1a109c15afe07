import type { Reloader } from '../config/reloader.js';
import type { Clock } from '../runtime/clock.js';
import type { Logger } from '../telemetry/logger.js';
import type { Credentials } from './credentials.js';

/** The version to expect when creating something that must not exist yet. */
export const ABSENT = 0;

export type AccountRecord =
  { id: string; version: number; credentials: Credentials; damage?: undefined } | DamagedRecord;

/** A record that cannot be used. */
export interface DamagedRecord {
  id: string;
  version: number;
  credentials?: undefined;
  /** Why, and what to do. It holds no secret. */
  damage: string;
  /** Not even its version could be read, so nothing says that anyone has changed it. */
  versionLost?: boolean;
}

/** The broker's own small record: the cache key, or a login's refusals. */
export interface Note {
  version: number;
  fields: Record<string, string>;
  /** Set, with no fields, if the store's policy keeps it from this process. Says what to grant. */
  denial?: string;
}

/**
 * Where credentials rest. Versions are positive, grow with each write, and check-and-set holds
 * between processes. A store that cannot answer throws: an outage never looks like an empty store.
 */
export interface CredentialStore {
  /** Proves the settings, before any other call. It may be repeated until it succeeds. */
  verify(): Promise<void>;

  list(): Promise<AccountRecord[]>;
  /** In a store where each record costs a request. Removed accounts may be among them. */
  listIds?(): Promise<string[]>;
  read(id: string): Promise<AccountRecord | undefined>;
  /** Returns the new version. A damaged record can be replaced by naming its version. */
  write(id: string, credentials: Credentials, expectedVersion: number): Promise<number>;
  /** Throws what a write of this account would, and changes nothing. */
  checkWritable(id: string): Promise<void>;
  /** Removing what is absent succeeds, unless a version was expected. */
  remove(id: string, expectedVersion?: number): Promise<void>;

  /** Notes are named like accounts, and are never listed among them. Deleted ones may be named. */
  listNotes(): Promise<string[]>;
  /** A damaged note has its version and no fields. */
  readNote(name: string): Promise<Note | undefined>;
  writeNote(name: string, fields: Note['fields'], expectedVersion: number): Promise<number>;
  /** The command with which an operator writes a note, if the store has a tool of its own. */
  noteCommand?(name: string): string;

  /** Encrypts everything under the current key, keeping versions, if the store has such a key. */
  reseal?(): Promise<ResealReport>;

  /** What the reads so far have shown that an operator should know. */
  warnings?(): string[];

  close(): Promise<void>;
}

export interface StoreContext {
  logger: Logger;
  reloader?: Reloader;
  clock?: Clock;
  /** Where the whole fleet counts Vault's refusals of a secret id. */
  sharedMarks?: Marks;
}

/** Short texts that outlast this process. */
export interface Marks {
  read(name: string): Promise<string | undefined>;
  write(name: string, text: string, lifeMs: number): Promise<void>;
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

/** Waiting will not help: a person must correct something. A command takes it for a `UserError`. */
export class StoreSetupError extends StoreUnavailableError {
  override readonly name = 'StoreSetupError';
}

/** Vault has confirmed that the settings name what cannot be a store. No broker waits for this. */
export class UnfitMountError extends StoreSetupError {}
