import type { Marks } from '../credentials/credential-store.js';

/** A JSON value with an end of life, given on this process's monotonic clock. */
export interface Entry {
  value: unknown;
  validUntilMs: number;
}

/** The right to write a subject's entries, for a time. */
export interface LeaseHandle {
  /** False once the lease is lost. */
  extend(): Promise<boolean>;
  /** Writes all the entries, or none and returns false if the lease is lost. */
  write(entries: Map<string, Entry>): Promise<boolean>;
  release(): Promise<void>;
}

export interface StoreListener {
  /** Another replica's announcement. It may be lost or forged, so it is only a hint to look. */
  onAnnouncement(message: string): void;
  /** The store has failed, or is back and may have lost values and announcements. */
  onAvailability(available: boolean): void;
}

/**
 * What replicas share: named entries under a subject, such as an account's tokens and health.
 * Every call settles within a deadline, and rejects only with `TokenStoreError`.
 */
export interface TokenStore {
  readonly available: boolean;
  /** Why it is not available. */
  readonly lastError?: string;
  /** How many damaged values were ignored. */
  readonly damagedValues: number;
  /** Texts that the cache key does not encrypt. Absent where nothing outlasts the process. */
  readonly marks?: Marks;
  /** The time that all replicas agree on, whatever their own wall clocks say. */
  epochMs(): number;

  /** Absent, expired and damaged entries are left out. `onDamage` is for a caller that can fix one. */
  read(subject: string, names: string[], onDamage?: () => void): Promise<Map<string, Entry>>;
  /** Absent while someone else holds it. */
  lease(subject: string, ttlMs: number): Promise<LeaseHandle | undefined>;
  /** Ends the subject's lease, whoever holds it. */
  voidLease(subject: string): Promise<void>;
  erase(subject: string, names: string[]): Promise<void>;

  announce(message: string): void;
  listen(listener: StoreListener): void;
  close(): void;
}

export class TokenStoreError extends Error {
  override readonly name = 'TokenStoreError';
}
