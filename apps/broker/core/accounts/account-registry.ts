import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { Inject, Injectable } from '@nestjs/common';
import type { CredentialStore } from '#libs/credentials/credential-store.js';
import { ACCOUNT_ID, ACCOUNT_ID_RULE } from '#libs/credentials/credentials.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { AccountNotFoundError, InvalidAccountIdError } from '../errors.js';
import { LOGGER } from '../injection-tokens.js';
import { RefusalStore } from '../logins/refusal-store.js';
import { Account, type KnownRecord } from './account.js';

const READ_WAIT_MS = 5000;

export function checkAccountId(id: string): void {
  if (!ACCOUNT_ID.test(id)) throw new InvalidAccountIdError(`An account id is ${ACCOUNT_ID_RULE}.`);
}

/** The accounts in this replica's memory, kept in step with the credential store. */
@Injectable()
export class AccountRegistry extends EventEmitter<{
  added: [Account];
  removed: [Account];
  changed: [];
}> {
  private readonly accounts = new Map<string, Account>();
  /** Orders readings of the store, so that a slow one cannot undo what a later one brought. */
  private tick = 0;
  private readonly changedAtTick = new Map<string, number>();
  private readonly announcedAtTick = new WeakMap<Account, number>();
  private readonly readsAhead = new Map<string, Promise<unknown>>();

  constructor(
    private readonly credentialStore: CredentialStoreClient,
    refusalStore: RefusalStore,
    @Inject(LOGGER) private readonly logger: Logger,
  ) {
    super();
    refusalStore.events.on('changed', (loginId) => {
      for (const account of this.all()) if (account.loginKey?.loginId === loginId) account.notify();
    });
  }

  all(): Account[] {
    return [...this.accounts.values()];
  }

  find(id: string): Account | undefined {
    return this.accounts.get(id);
  }

  /** Throws if there is none. An unknown name costs no call and no memory. */
  get(id: string): Account {
    const account = this.find(id);
    if (account) return account;
    checkAccountId(id);
    throw new AccountNotFoundError(id);
  }

  /** Like `get`, but an account of which only the name is known is read ahead of its turn. */
  async getRead(id: string): Promise<Account> {
    const { isUnread, scopes } = this.get(id);
    if (isUnread && scopes.length === 0 && this.credentialStore.lastError === undefined) {
      const reading =
        this.readsAhead.get(id) ??
        this.credentialStore
          .callWithin(READ_WAIT_MS, (store) => this.readFrom(store, id))
          .finally(() => this.readsAhead.delete(id));
      this.readsAhead.set(id, reading);
      await reading;
    }
    return this.get(id);
  }

  /** Reads every account. If the store cannot answer, this throws and nothing changes. */
  async reloadAll(): Promise<void> {
    const tick = ++this.tick;
    const records = await this.credentialStore.call((store) => store.list());
    for (const record of records) this.apply(record.id, record, tick);
    this.keepOnly(new Set(records.map(({ id }) => id)), tick);
  }

  /** Drops the accounts that are gone. Gives nothing if the store has no cheap way to name them. */
  async reloadIds(): Promise<string[] | undefined> {
    const tick = ++this.tick;
    const ids = await this.credentialStore.listIds();
    if (ids) this.keepOnly(new Set(ids), tick);
    return ids;
  }

  /** Reads one account, however slow the store is. Throws if it cannot answer. */
  async read(id: string): Promise<void> {
    await this.credentialStore.call((store) => this.readFrom(store, id));
  }

  /** Reads one account, and returns whether the store answered in time. */
  async reload(id: string, waitMs: number): Promise<boolean> {
    const read = (store: CredentialStore): Promise<true> => this.readFrom(store, id);
    return (await this.credentialStore.callIfAvailable(waitMs, read)) ?? false;
  }

  /** Another replica has changed the record. Until it is read again, the one in memory is outdated. */
  markOutdated(id: string): void {
    const account = this.find(id);
    if (account) this.announcedAtTick.set(account, this.tick);
  }

  isOutdated(account: Account): boolean {
    return this.announcedAtTick.has(account);
  }

  /** Reads an outdated account again, even if the store was last seen down: it may just be back. */
  async reloadIfOutdated(account: Account): Promise<void> {
    if (!this.isOutdated(account)) return;
    await this.credentialStore.callWithin(READ_WAIT_MS, (store) =>
      this.readFrom(store, account.id),
    );
  }

  /** Takes in what was just written to the store, or read from it. No record means no account. */
  apply(id: string, record: KnownRecord | undefined, tick = ++this.tick): void {
    const account = this.find(id);
    if (account && tick > (this.announcedAtTick.get(account) ?? Infinity)) {
      this.announcedAtTick.delete(account);
      // A renewal may be waiting, even if the record turns out to be the same.
      account.notify();
    }
    if (tick < (this.changedAtTick.get(id) ?? 0) || isDeepStrictEqual(account?.record, record))
      return;
    this.changedAtTick.set(id, tick);
    if (record?.damage && !record.unread)
      this.logger.error({ account: id, cause: record.damage }, 'account is disabled');

    const wasRead = account?.isUnread === false;
    if (account && record) {
      account.setRecord(record);
      if (wasRead) this.logger.info({ account: id, version: record.version }, 'account changed');
    } else if (record) {
      const added = new Account(record);
      this.accounts.set(id, added);
      this.emit('added', added);
    } else if (account) {
      this.accounts.delete(id);
      account.remove();
      this.emit('removed', account);
      if (wasRead) this.logger.info({ account: id }, 'account removed');
    }
    this.emit('changed');
  }

  private async readFrom(store: CredentialStore, id: string): Promise<true> {
    const tick = ++this.tick;
    this.apply(id, await store.read(id), tick);
    return true;
  }

  private keepOnly(listed: Set<string>, tick: number): void {
    for (const id of this.accounts.keys()) if (!listed.has(id)) this.apply(id, undefined, tick);
    // A listing of names alone says nothing of the records, so a slow read may still be on its way.
    for (const [id, changedAt] of this.changedAtTick)
      if (changedAt < tick && !listed.has(id)) this.changedAtTick.delete(id);
  }
}
