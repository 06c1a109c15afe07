import { Inject, Injectable, Optional } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import {
  StoreSetupError,
  StoreUnavailableError,
  UnfitMountError,
  type CredentialStore,
} from '#libs/credentials/credential-store.js';
import { sleep, systemClock, type Cancel } from '#libs/runtime/clock.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { UserError } from '#libs/text/user-error.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { credentialsConfig } from '../../settings/config.js';
import { AccountLoader } from '../accounts/account-loader.js';
import { CacheKeys } from '../credentials/cache-keys.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { LOGGER, TOKEN_STORE } from '../injection-tokens.js';
import { RefusalStore } from '../logins/refusal-store.js';
import { loadCacheKeysUnlessEmptied, showsAccounts } from './empty-store.js';
import { FleetValues } from './fleet-values.js';
import { Reconciler } from './reconciler.js';
import { RecoveryCopy } from './recovery-copy.js';

const RETRY_MS = 2000;

/** Brings a replica to where it can serve: from the credential store, or else the recovery copy. */
@Injectable()
export class Startup {
  private cancelRetry?: Cancel;
  private stopped = false;

  constructor(
    private readonly credentialStore: CredentialStoreClient,
    private readonly loader: AccountLoader,
    private readonly refusalStore: RefusalStore,
    private readonly fleetValues: FleetValues,
    private readonly recoveryCopy: RecoveryCopy,
    private readonly reconciler: Reconciler,
    @Inject(credentialsConfig.KEY)
    private readonly credentials: ConfigType<typeof credentialsConfig>,
    @Inject(TOKEN_STORE) private readonly tokenStore: TokenStore,
    @Inject(LOGGER) private readonly logger: Logger,
    @Optional() private readonly cacheKeys?: CacheKeys,
  ) {}

  /** Waits for as long as it takes. Throws only if the settings name what cannot be a store. */
  async start(): Promise<void> {
    while (!(await this.tryStart())) await sleep(systemClock, RETRY_MS);
    // It takes the pauses and then the tokens from Redis, before anything is served.
    await this.reconciler.start();
  }

  stop(): Promise<void> {
    this.stopped = true;
    this.cancelRetry?.();
    this.loader.stop();
    this.reconciler.stop();
    return this.recoveryCopy.stop();
  }

  private async tryStart(): Promise<boolean> {
    const error = await this.tryLoad();
    if (!error) return true;
    if (!(error instanceof StoreUnavailableError)) throw error;
    if (await this.isMistake(error)) throw new UserError(error.message);
    this.logger.error({ error }, 'waiting for the credential store');
    // A replica that the store refuses stays not ready, so that a wrong secret stops a rollout.
    if (error instanceof StoreSetupError || !(await this.recoveryCopy.restore())) return false;
    this.logger.warn('serving from the recovery copy until the credential store is back');
    this.loadLater();
    return true;
  }

  /** Returns what stopped it, if anything did. */
  private async tryLoad(): Promise<Error | undefined> {
    try {
      await this.credentialStore.open((store) => this.check(store));
      // Before the accounts, so that no login is made against a refusal or a pause.
      await this.refusalStore.load();
      await this.fleetValues.load();
      await this.loader.load();
    } catch (error) {
      return error as Error;
    }
    if (!this.stopped) await this.recoveryCopy.keepSaving();
    return undefined;
  }

  private async check(store: CredentialStore): Promise<void> {
    await store.verify();
    if (this.cacheKeys)
      this.cacheKeys.ring = await loadCacheKeysUnlessEmptied(store, this.tokenStore);
  }

  /** Vault's refusals are waited out: it counts them, so a crash loop could lock the whole fleet out. */
  private async isMistake(error: Error): Promise<boolean> {
    const kind = this.credentials.type === 'vault' ? UnfitMountError : StoreSetupError;
    return error instanceof kind && !(await showsAccounts(this.tokenStore));
  }

  private loadLater(): void {
    if (this.stopped) return;
    const retry = async (): Promise<void> => {
      if (!(await this.tryLoad())) {
        this.logger.info('joined the credential store');
        return;
      }
      // Other replicas may reach the store, and change accounts or the cache key.
      if (!this.stopped) await this.recoveryCopy.restore();
      this.loadLater();
    };
    this.cancelRetry = systemClock.after(RETRY_MS, () => void retry());
  }
}
