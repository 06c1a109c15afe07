import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import {
  ABSENT,
  StoreReadOnlyError,
  VersionConflictError,
  type CredentialStore,
} from '#libs/credentials/credential-store.js';
import type { Clock } from '#libs/runtime/clock.js';
import { parseJson } from '#libs/text/json.js';
import type { Entry, TokenStore } from '#libs/token-store/token-store.js';
import type { CredentialStoreClient } from '../credentials/credential-store-client.js';
import type { Topic } from './announcement.js';
import type { Leases, LeaseTerms } from './leases.js';
import { ReplicatedState, type Leased, type Snapshot } from './replicated-state.js';

const NOTE_FORMAT = '1';
const NOTE_WAIT_MS = 2000;
const NOTE_WRITE_ATTEMPTS = 5;
const ENTRY_LIFE_MS = 90 * 24 * 3600 * 1000;

export interface DurableKind<T> {
  topic: Topic;
  /** Of its entry in Redis and its field in a note. The note itself is named NAME-ID. */
  name: string;
  /** Keeps what is readable of a stored value, which a person with access to Vault may have edited. */
  parse(value: unknown): T;
  merge(a: T, b: T): T;
}

/** Replicated state that is also kept in the credential store's notes, so that no single loss forgets it. */
export class DurableState<T> extends ReplicatedState {
  readonly events = new EventEmitter<{ changed: [id: string] }>();
  private readonly values = new Map<string, T>();
  /** Ids for which the credential store may have less than this replica. */
  private readonly unsaved = new Set<string>();
  /** So that a start that a quota broke off goes on where it stopped. */
  private readonly loaded = new Set<string>();
  private readonly empty: T;

  constructor(
    private readonly kind: DurableKind<T>,
    leases: Leases,
    private readonly credentialStore: CredentialStoreClient,
    store: TokenStore,
    private readonly clock: Clock,
  ) {
    super(kind.topic, kind.topic, leases, store);
    this.empty = kind.parse(undefined);
  }

  of(id: string): T {
    return this.values.get(id) ?? this.empty;
  }

  all(): T[] {
    return [...this.values.values()];
  }

  /** Adds what this replica has learned. It is saved when the lease ends, or later. */
  record(id: string, value: T): void {
    if (!this.absorb(id, value)) return;
    this.unsettled.add(id);
    this.unsaved.add(id);
  }

  override withLease<R>(
    id: string,
    terms: LeaseTerms,
    work: (leased: Leased) => Promise<R>,
  ): Promise<R> {
    return super.withLease(id, terms, async (leased) => {
      const before = this.of(id);
      try {
        return await work(leased);
      } finally {
        // A change is saved even in a store that was slow just now: there may be no later chance.
        await Promise.all([leased.push(), this.trySave(id, this.of(id) !== before)]);
      }
    });
  }

  override async writeBack(): Promise<void> {
    for (const id of [...this.unsaved]) await this.trySave(id);
    await super.writeBack();
  }

  /** Reads notes however slow the store is. Throws if it cannot answer. */
  async load(ids?: string[]): Promise<void> {
    const prefix = this.noteName('');
    ids ??= (await this.credentialStore.call((store) => store.listNotes()))
      .filter((name) => name.startsWith(prefix))
      .map((name) => name.slice(prefix.length))
      .filter((id) => !this.loaded.has(id));
    for (const id of ids) {
      await this.credentialStore.call((store) => this.readNote(store, id));
      this.loaded.add(id);
    }
  }

  /** Writes a note however slow the store is. If that throws, `addition` has not been taken in. */
  save(id: string, addition: T = this.empty): Promise<void> {
    return this.credentialStore.call((store) => this.writeNote(store, id, addition));
  }

  refresh(id: string): Promise<unknown> {
    return this.credentialStore.callIfAvailable(NOTE_WAIT_MS, (store) => this.readNote(store, id));
  }

  protected entryNames(): string[] {
    return [this.kind.name];
  }

  protected merge(id: string, shared: Snapshot): void {
    // The replica that shared it may have died before it could save it.
    if (this.absorb(id, this.valueIn(shared))) this.unsaved.add(id);
  }

  protected changes(id: string, shared: Snapshot): Map<string, Entry> {
    const entry = { value: this.of(id), validUntilMs: this.clock.monotonicMs() + ENTRY_LIFE_MS };
    const isShared = !shared.hasDamage && isDeepStrictEqual(this.valueIn(shared), entry.value);
    return new Map(isShared ? [] : [[this.kind.name, entry]]);
  }

  private valueIn({ entries }: Snapshot): T {
    return this.kind.parse(entries.get(this.kind.name)?.value);
  }

  /** Saves what is unsaved, unless the store is away or slow. Then `writeBack` does it later. */
  async trySave(id: string, isChanged = false): Promise<void> {
    if (!isChanged && !(this.credentialStore.isAvailable && this.unsaved.has(id))) return;
    this.unsaved.delete(id);
    const isDone = await this.credentialStore.callWithin(NOTE_WAIT_MS, async (store) => {
      await this.writeNote(store, id).catch((error: unknown) => {
        if (!(error instanceof StoreReadOnlyError)) throw error;
      });
      return true;
    });
    if (!isDone) this.unsaved.add(id);
  }

  private async readNote(
    store: CredentialStore,
    id: string,
  ): Promise<{ value: T; version: number }> {
    const note = await store.readNote(this.noteName(id));
    const value = this.kind.parse(parseJson(note?.fields[this.kind.name] ?? ''));
    if (this.absorb(id, value)) this.unsettled.add(id);
    return { value, version: note?.version ?? ABSENT };
  }

  private async writeNote(
    store: CredentialStore,
    id: string,
    addition: T = this.empty,
  ): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      const { value, version } = await this.readNote(store, id);
      const merged = this.kind.merge(this.of(id), addition);
      if (isDeepStrictEqual(value, merged)) return;
      const fields = { format: NOTE_FORMAT, [this.kind.name]: JSON.stringify(merged) };
      try {
        await store.writeNote(this.noteName(id), fields, version);
        if (this.absorb(id, merged)) this.unsettled.add(id);
        return;
      } catch (error) {
        if (!(error instanceof VersionConflictError) || attempt === NOTE_WRITE_ATTEMPTS)
          throw error;
      }
    }
  }

  private noteName(id: string): string {
    return `${this.kind.name}-${id}`;
  }

  /** Whether anything was new. */
  private absorb(id: string, value: T): boolean {
    const merged = this.kind.merge(this.of(id), value);
    if (isDeepStrictEqual(merged, this.of(id))) return false;
    this.values.set(id, merged);
    this.events.emit('changed', id);
    return true;
  }
}
