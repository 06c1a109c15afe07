import { EventEmitter } from 'node:events';
import { Inject, Injectable } from '@nestjs/common';
import { StoreReadOnlyError } from '#libs/credentials/credential-store.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { announcement } from '../fleet/announcement.js';
import type { Lease } from '../fleet/lease.js';
import { Leases, type LeaseTerms } from '../fleet/leases.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import {
  mergeHistories,
  parseHistory,
  sameHistory,
  type RefusalHistory,
} from './refusal-history.js';
import { mergeIntoNote, notedLogins, readRefusalNote } from './refusal-note.js';

const ENTRY = 'refusals';
const ENTRY_LIFE_MS = 90 * 24 * 3600 * 1000;
const NOTE_WAIT_MS = 2000;
const WRITE_BACK: LeaseTerms = { ttlMs: 5000, waitMs: 0 };

/** Each login's refusals, kept in three places so that no single loss forgets them. */
@Injectable()
export class RefusalStore extends EventEmitter<{ changed: [loginId: string] }> {
  private readonly refusalStore = new Map<string, RefusalHistory>();
  /** Logins whose refusals Redis lacks, and those that the credential store lacks. */
  private readonly unshared = new Set<string>();
  private readonly unnoted = new Set<string>();

  constructor(
    private readonly leases: Leases,
    private readonly credentialStore: CredentialStoreClient,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {
    super();
  }

  of(loginId: string): RefusalHistory {
    return this.refusalStore.get(loginId) ?? [];
  }

  /** Runs work that nobody else does for this login meanwhile, on a ledger brought up to date. */
  exclusively<T>(
    loginId: string,
    terms: LeaseTerms,
    work: (lease: Lease) => Promise<T>,
  ): Promise<T> {
    return this.leases.withLease(subjectOf(loginId), terms, async (lease) => {
      const [wasRead] = await Promise.all([this.pull(loginId), this.pullNote(loginId)]);
      const before = this.of(loginId);
      try {
        return await work(lease);
      } finally {
        // News is noted even in a store that was slow just now: there may be no later chance.
        const isNews = this.of(loginId) !== before;
        await Promise.all([this.share(loginId, lease, wasRead), this.note(loginId, isNews)]);
      }
    });
  }

  /** Adds what this replica has learned. It is saved when the lease ends, or later. */
  record(loginId: string, history: RefusalHistory): void {
    if (!this.absorb(loginId, history)) return;
    this.unshared.add(loginId);
    this.unnoted.add(loginId);
  }

  /** Takes in what the shared store has, and returns whether it answered. */
  async pull(loginId: string): Promise<boolean> {
    const entries = await this.store
      .read(subjectOf(loginId), [ENTRY], () => this.unshared.add(loginId))
      .catch(() => undefined);
    const shared = parseHistory(entries?.get(ENTRY)?.value);
    // The replica that shared it may have died before it could note it.
    if (this.absorb(loginId, shared)) this.unnoted.add(loginId);
    if (!sameHistory(shared, this.of(loginId))) this.unshared.add(loginId);
    return entries !== undefined;
  }

  /** At start-up, however slow the store is: a renewal would not wait for its note. */
  async loadNotes(): Promise<void> {
    for (const loginId of await this.credentialStore.call(notedLogins)) {
      const { noted } = await this.credentialStore.call((store) => readRefusalNote(store, loginId));
      if (this.absorb(loginId, noted)) this.unshared.add(loginId);
    }
  }

  async pullNote(loginId: string): Promise<void> {
    const note = await this.credentialStore.callIfAvailable(NOTE_WAIT_MS, (store) =>
      readRefusalNote(store, loginId),
    );
    if (note && this.absorb(loginId, note.noted)) this.unshared.add(loginId);
  }

  /** Saves what an outage kept from being saved. */
  async writeBack(): Promise<void> {
    for (const loginId of [...this.unnoted]) await this.note(loginId);
    for (const loginId of this.store.available ? [...this.unshared] : []) {
      // If the lease is taken, the next round tries again.
      await this.exclusively(loginId, WRITE_BACK, () => Promise.resolve()).catch(() => undefined);
    }
  }

  private async share(loginId: string, lease: Lease, wasRead: boolean): Promise<void> {
    if (!this.unshared.has(loginId) || lease.isLocal) return;
    // Never blind: the write would erase the refusals that only others know of.
    if (!wasRead && !(await this.pull(loginId))) return;
    this.unshared.delete(loginId);
    const entry = {
      value: this.of(loginId),
      validUntilMs: this.clock.monotonicMs() + ENTRY_LIFE_MS,
    };
    if (await lease.write(new Map([[ENTRY, entry]])))
      this.store.announce(announcement('login', loginId));
    else this.unshared.add(loginId);
  }

  private async note(loginId: string, isNews = false): Promise<void> {
    if (!isNews && !(this.credentialStore.isAvailable && this.unnoted.has(loginId))) return;
    this.unnoted.delete(loginId);
    const noted = await this.credentialStore.callWithin(NOTE_WAIT_MS, (store) =>
      mergeIntoNote(store, loginId, this.of(loginId)).catch((error: unknown) => {
        if (error instanceof StoreReadOnlyError) return [];
        throw error;
      }),
    );
    if (!noted) this.unnoted.add(loginId);
    else if (this.absorb(loginId, noted)) this.unshared.add(loginId);
  }

  /** Whether anything was new. */
  private absorb(loginId: string, history: RefusalHistory): boolean {
    const known = this.of(loginId);
    const merged = mergeHistories(known, history);
    if (sameHistory(merged, known)) return false;
    this.refusalStore.set(loginId, merged);
    this.emit('changed', loginId);
    return true;
  }
}

function subjectOf(loginId: string): string {
  return `login:${loginId}`;
}
