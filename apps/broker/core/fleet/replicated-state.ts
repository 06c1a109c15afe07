import pLimit from 'p-limit';
import type { Entry, TokenStore } from '#libs/token-store/token-store.js';
import { announcement, type Topic } from './announcement.js';
import type { Lease } from './lease.js';
import type { Leases, LeaseTerms } from './leases.js';

const IDS_AT_ONCE = 32;
const WRITE_BACK: LeaseTerms = { ttlMs: 2000, waitMs: 0 };

/** What Redis has for one id. */
export interface Snapshot {
  entries: Map<string, Entry>;
  hasDamage: boolean;
}

/** An id under its lease. */
export interface Leased {
  lease: Lease;
  /** Writes what this replica has that Redis lacks, and tells the others. */
  push(): Promise<void>;
}

/**
 * Keeps one kind of state in step between this replica's memory and Redis. A subclass gives the
 * merge rule, which must reach the same result in any order and any number of times.
 */
export abstract class ReplicatedState {
  /** Ids for which Redis may have less than this replica, or more. */
  protected readonly unsettled = new Set<string>();

  constructor(
    readonly topic: Topic,
    private readonly subjectPrefix: string,
    private readonly leases: Leases,
    protected readonly store: TokenStore,
  ) {}

  protected abstract entryNames(id: string): string[];
  /** Takes the shared entries into memory. */
  protected abstract merge(id: string, shared: Snapshot): void;
  /** The entries for which memory has more than Redis. */
  protected abstract changes(id: string, shared: Snapshot): Map<string, Entry>;
  /** Catches up with the credential store, once the lease is won. */
  protected abstract refresh(id: string): Promise<unknown>;

  /** Takes in what other replicas have shared. Gives nothing if Redis does not answer. */
  async pull(id: string): Promise<Snapshot | undefined> {
    let hasDamage = false;
    const entries = await this.store
      .read(this.subjectOf(id), this.entryNames(id), () => (hasDamage = true))
      .catch(() => undefined);
    const shared = entries && { entries, hasDamage };
    if (shared) this.merge(id, shared);
    if (shared && this.changes(id, shared).size === 0) this.unsettled.delete(id);
    else this.unsettled.add(id);
    return shared;
  }

  /** Runs work that nobody else does for this id meanwhile, on state brought up to date. */
  withLease<T>(id: string, terms: LeaseTerms, work: (leased: Leased) => Promise<T>): Promise<T> {
    return this.leases.withLease(this.subjectOf(id), terms, async (lease) => {
      await this.refresh(id);
      let shared = await this.pull(id);
      const push = async (): Promise<void> => {
        // Never blind: what could not be read may be newer than what would replace it.
        if (!lease.isLocal) shared ??= await this.pull(id);
        if (shared) await this.push(id, lease, shared);
        else this.unsettled.add(id);
      };
      try {
        return await work({ lease, push });
      } finally {
        await push();
      }
    });
  }

  /** Shares what an outage kept from being shared. */
  async writeBack(): Promise<void> {
    await pLimit(IDS_AT_ONCE).map(this.store.available ? [...this.unsettled] : [], async (id) => {
      await this.pull(id);
      // Taking the lease is enough: it ends with a push. If it is taken, the next round tries again.
      if (this.unsettled.has(id))
        await this.withLease(id, WRITE_BACK, () => Promise.resolve()).catch(() => undefined);
    });
  }

  protected subjectOf(id: string): string {
    return `${this.subjectPrefix}:${id}`;
  }

  private async push(id: string, lease: Lease, shared: Snapshot): Promise<void> {
    const changes = this.changes(id, shared);
    if (changes.size === 0) return;
    this.unsettled.add(id);
    if (!(await lease.write(changes))) return;
    for (const [name, entry] of changes) shared.entries.set(name, entry);
    shared.hasDamage = false;
    if (this.changes(id, shared).size === 0) this.unsettled.delete(id);
    this.store.announce(announcement(this.topic, id));
  }
}
