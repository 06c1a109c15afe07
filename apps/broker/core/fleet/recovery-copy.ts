import { Inject, Injectable, Optional } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { KeyRing } from '#libs/credentials/key-ring.js';
import { repeat, type Cancel, type Clock } from '#libs/runtime/clock.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { ValueSealer } from '#libs/token-store/redis/value-sealer.js';
import { TokenStoreError, type TokenStore } from '#libs/token-store/token-store.js';
import { redisConfig } from '../../settings/config.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import { unreadRecord, type TokenTerms } from '../accounts/account.js';
import { CacheKeys } from '../credentials/cache-keys.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { CLOCK, LOGGER, TOKEN_STORE } from '../injection-tokens.js';
import { HAS_ACCOUNTS } from './empty-store.js';

const RECOVERY = 'recovery';
const LIFE_MS = 7 * 24 * 3600 * 1000;
const TICK_MS = 250;
const REWRITE_MS = 30_000;

/** Changing these fields changes the format in Redis. */
interface Copy {
  cacheKeys: string;
  accounts: ({ id: string } & TokenTerms)[];
}

/**
 * What Redis keeps about the credential store, for a replica that starts without it: that it has
 * accounts and, under the recovery key, enough to serve their tokens.
 */
@Injectable()
export class RecoveryCopy {
  private savedAtMs = -Infinity;
  private savedKeyId?: string;
  private stopSaving?: Cancel;
  private restoredText?: string;

  constructor(
    private readonly registry: AccountRegistry,
    private readonly credentialStore: CredentialStoreClient,
    @Inject(redisConfig.KEY) private readonly redis: ConfigType<typeof redisConfig>,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
    @Inject(LOGGER) private readonly logger: Logger,
    @Optional() private readonly cacheKeys?: CacheKeys,
  ) {}

  /** Takes the copy's cache keys and accounts into memory. False if there is no copy to take. */
  async restore(): Promise<boolean> {
    if (this.redis?.recoveryKeyFile === undefined) return false;
    const text = await this.read(RECOVERY);
    if (text !== undefined && text === this.restoredText) return true;
    const copy = await this.open(text).catch(() => undefined);
    if (!copy || !this.cacheKeys) {
      this.logger.warn('redis gives no recovery copy that redis.recoveryKeyFile opens');
      return false;
    }
    this.restoredText = text;
    this.cacheKeys.ring = KeyRing.parse(copy.cacheKeys, 'The recovery copy');
    const records = new Map(copy.accounts.map(({ id, ...terms }) => [id, unreadRecord(id, terms)]));
    for (const id of new Set([...records.keys(), ...this.registry.all().map(({ id }) => id)]))
      if (this.registry.find(id)?.isUnread ?? true) this.registry.apply(id, records.get(id));
    return true;
  }

  /** Only for a replica that has read the store. */
  async keepSaving(): Promise<void> {
    if (!this.store.marks) return;
    this.registry.on('changed', () => this.saveSoon());
    this.stopSaving = repeat(this.clock, TICK_MS, () => this.saveIfDue());
    await this.saveIfDue();
  }

  saveSoon(): void {
    this.savedAtMs = -Infinity;
  }

  async stop(): Promise<void> {
    if (!this.stopSaving) return;
    this.stopSaving();
    await this.saveIfDue();
  }

  private async saveIfDue(): Promise<void> {
    const keyId = this.cacheKeys?.ring.currentKeyId;
    const isRecent = this.clock.monotonicMs() - this.savedAtMs < REWRITE_MS;
    if (!this.store.available || (isRecent && keyId === this.savedKeyId)) return;
    this.savedKeyId = keyId;
    this.savedAtMs = this.clock.monotonicMs();
    await this.save().catch((error: unknown) => {
      if (!(error instanceof TokenStoreError))
        this.logger.warn({ error }, 'the recovery copy was not saved');
    });
  }

  private async save(): Promise<void> {
    const { marks } = this.store;
    const all = this.registry.all();
    if (all.length > 0) await marks?.write(HAS_ACCOUNTS, '1', LIFE_MS);
    const sealer = this.sealer();
    if (!sealer || !this.cacheKeys || all.some(({ isUnread }) => isUnread)) return;
    // A replica that is cut off from the store may know less than the one that wrote the copy.
    const isCutOff = this.credentialStore.lastError !== undefined;
    if (isCutOff && (await this.open(await marks?.read(RECOVERY)))) return;
    const value: Copy = {
      cacheKeys: this.cacheKeys.ring.reveal(),
      accounts: all.map(({ id, terms }) => ({ id, ...terms })),
    };
    const until = this.store.epochMs() + LIFE_MS;
    await marks?.write(RECOVERY, sealer.seal(RECOVERY, { value, until }), LIFE_MS);
  }

  private async open(text = ''): Promise<Copy | undefined> {
    const contents = await this.sealer()?.open(RECOVERY, text);
    // Only a holder of the recovery key can have written it, so its shape needs no check.
    return contents && contents.until > this.store.epochMs() ? (contents.value as Copy) : undefined;
  }

  private sealer(): ValueSealer | undefined {
    const file = this.redis?.recoveryKeyFile;
    if (file === undefined) return undefined;
    return new ValueSealer({ ring: KeyRing.read(file), refresh: () => Promise.resolve() });
  }

  private async read(name: string): Promise<string | undefined> {
    return this.store.marks?.read(name).catch(() => undefined);
  }
}
