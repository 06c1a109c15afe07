import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { Inject, Injectable } from '@nestjs/common';
import type { AccountRecord } from '#libs/credentials/credential-store.js';
import { ACCOUNT_ID, ACCOUNT_ID_RULE } from '#libs/credentials/credentials.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { AccountNotFoundError, InvalidAccountIdError } from '../errors.js';
import { LOGGER } from '../injection-tokens.js';
import { RefusalStore } from '../logins/refusal-store.js';
import { Account } from './account.js';

export function checkAccountId(id: string): void {
  if (!ACCOUNT_ID.test(id)) throw new InvalidAccountIdError(`An account id is ${ACCOUNT_ID_RULE}.`);
}

/** The accounts in this replica's memory, kept in step with the credential store. */
@Injectable()
export class AccountRegistry extends EventEmitter<{ added: [Account]; removed: [Account] }> {
  private readonly accounts = new Map<string, Account>();
  /** Orders readings of the store, so that a slow one cannot undo what a later one brought. */
  private tick = 0;
  private readonly changedAtTick = new Map<string, number>();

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

  /** Reads every account. If the store cannot answer, this throws and nothing changes. */
  async reloadAll(): Promise<void> {
    const tick = ++this.tick;
    const records = await this.credentialStore.call((store) => store.list());
    const listed = new Set(records.map(({ id }) => id));
    for (const record of records) this.apply(record.id, record, tick);
    for (const id of this.accounts.keys()) if (!listed.has(id)) this.apply(id, undefined, tick);
    for (const [id, changedAt] of this.changedAtTick)
      if (changedAt < tick) this.changedAtTick.delete(id);
  }

  /** Reads one account, and returns whether the store answered in time. */
  async reload(id: string, waitMs: number): Promise<boolean> {
    const tick = ++this.tick;
    const answered = await this.credentialStore.callIfAvailable(waitMs, async (store) => {
      this.apply(id, await store.read(id), tick);
      return true;
    });
    return answered ?? false;
  }

  /** Takes in what was just written to the store, or read from it. No record means no account. */
  apply(id: string, record: AccountRecord | undefined, tick = ++this.tick): void {
    const account = this.find(id);
    if (tick < (this.changedAtTick.get(id) ?? 0) || isDeepStrictEqual(account?.record, record))
      return;
    this.changedAtTick.set(id, tick);
    if (record?.damage)
      this.logger.error({ account: id, cause: record.damage }, 'account is disabled');

    if (account && record) {
      account.setRecord(record);
      this.logger.info({ account: id, version: record.version }, 'account changed');
    } else if (record) {
      const added = new Account(record);
      this.accounts.set(id, added);
      this.emit('added', added);
    } else if (account) {
      this.accounts.delete(id);
      account.remove();
      this.emit('removed', account);
      this.logger.info({ account: id }, 'account removed');
    }
  }
}
