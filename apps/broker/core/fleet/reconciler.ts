import { Inject, Injectable, Optional } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import pLimit from 'p-limit';
import { repeat, type Cancel, type Clock } from '#libs/runtime/clock.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { credentialsConfig, renewalConfig } from '../../settings/config.js';
import { AccountLoader } from '../accounts/account-loader.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import { AccountStates } from '../accounts/account-states.js';
import type { Account } from '../accounts/account.js';
import { SharedAccounts } from '../accounts/shared-accounts.js';
import { CacheKeys } from '../credentials/cache-keys.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import { RefusalStore } from '../logins/refusal-store.js';
import { parseAnnouncement } from './announcement.js';
import { FleetValues } from './fleet-values.js';
import { RecoveryCopy } from './recovery-copy.js';

const TICK_MS = 1000;
const STORE_RETRY_MS = 5000;
const FAILING_MS = 5000;
const RELOAD_WAIT_MS = 5000;
const ACCOUNTS_AT_ONCE = 32;
const SPREAD_SHARE = 0.8;

/** Keeps this replica in step with the others: on their announcements, after outages, and on a timer. */
@Injectable()
export class Reconciler {
  private readonly limit = pLimit(ACCOUNTS_AT_ONCE);
  private readonly loops: Cancel[] = [];
  private storeListedAtMs = 0;
  private sharedComparedAtMs = 0;

  constructor(
    private readonly registry: AccountRegistry,
    private readonly loader: AccountLoader,
    private readonly states: AccountStates,
    private readonly sharedAccounts: SharedAccounts,
    private readonly refusalStore: RefusalStore,
    private readonly fleetValues: FleetValues,
    private readonly recoveryCopy: RecoveryCopy,
    private readonly credentialStore: CredentialStoreClient,
    @Inject(credentialsConfig.KEY)
    private readonly credentials: ConfigType<typeof credentialsConfig>,
    @Inject(renewalConfig.KEY) private readonly renewal: ConfigType<typeof renewalConfig>,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
    @Optional() private readonly cacheKeys?: CacheKeys,
  ) {}

  /** Takes in what the fleet has for the accounts in memory, and keeps doing so. */
  async start(): Promise<void> {
    this.storeListedAtMs = this.clock.monotonicMs();
    this.registry.on('removed', ({ id, record }) => {
      // The recovery copy's word is not enough to take anything from the others.
      if (!record.unread) void this.sharedAccounts.erase(id, record.credentials?.scopes);
    });
    this.store.listen({
      onAnnouncement: (message) => void this.hear(message),
      onAvailability: (available) => this.onAvailability(available),
    });
    await this.pullAll();

    const { refreshSeconds } = this.credentials;
    const { reconcileSeconds } = this.renewal;
    this.loops.push(
      repeat(this.clock, Math.min(TICK_MS, refreshSeconds * 1000), () =>
        this.followCredentialStore(),
      ),
      repeat(this.clock, Math.min(TICK_MS, reconcileSeconds * 1000), () =>
        this.followSharedStore(),
      ),
      repeat(this.clock, FAILING_MS, () => this.followFailing()),
    );
  }

  stop(): void {
    for (const stop of this.loops) stop();
  }

  private async hear(message: string): Promise<void> {
    const heard = parseAnnouncement(message);
    if (!heard) return;
    if (heard.topic === 'passport' || heard.topic === 'pauses')
      return this.fleetValues.pull(heard.topic);
    if (heard.topic === 'login') {
      await this.refusalStore.pull(heard.id);
      return;
    }
    if (heard.topic === 'credentials') {
      this.registry.markOutdated(heard.id);
      if (!(await this.registry.reload(heard.id, RELOAD_WAIT_MS))) this.storeListedAtMs = -Infinity;
    }
    if (this.registry.find(heard.id)) await this.sharedAccounts.pull(heard.id);
  }

  private onAvailability(available: boolean): void {
    if (!available) return;
    // Announcements of changed credentials may have been missed too.
    this.sharedComparedAtMs = this.storeListedAtMs = -Infinity;
    this.recoveryCopy.saveSoon();
    // The fleet's time may have moved, and retries that need a lease can go ahead.
    for (const account of this.registry.all()) account.notify();
  }

  private async followCredentialStore(): Promise<void> {
    const intervalMs = this.credentials.refreshSeconds * 1000;
    const pauseMs =
      this.credentialStore.lastError === undefined && !this.loader.isBehind
        ? intervalMs
        : Math.min(intervalMs, STORE_RETRY_MS);
    // One tick early, so that a change takes effect within the interval and not just after it.
    if (this.clock.monotonicMs() + TICK_MS - this.storeListedAtMs < pauseMs) return;
    this.storeListedAtMs = this.clock.monotonicMs();
    // The client reports an outage, and the accounts in memory go on.
    await this.loader.refresh(intervalMs * SPREAD_SHARE).catch(() => undefined);
    await this.fleetValues.followPauses(true);
    await this.cacheKeys?.refresh();
  }

  private async followSharedStore(): Promise<void> {
    const sinceMs = this.clock.monotonicMs() - this.sharedComparedAtMs;
    if (this.store.available && sinceMs >= this.renewal.reconcileSeconds * 1000)
      await this.pullAll();
    await this.sharedAccounts.writeBack();
    await this.refusalStore.writeBack();
    await this.fleetValues.writeBack();
  }

  /** A failing account may not be due for hours, so it cannot wait that long to learn of a fix. */
  private async followFailing(): Promise<void> {
    await this.fleetValues.followPauses();
    const failing = this.registry.all().filter((account) => this.states.lastError(account));
    await this.limit.map(failing, async (account) => {
      if (this.store.available) await this.pull(account);
      else if (account.loginKey && this.states.state(account) === 'blocked')
        await this.refusalStore.refresh(account.loginKey.loginId);
    });
  }

  private async pullAll(): Promise<void> {
    this.sharedComparedAtMs = this.clock.monotonicMs();
    await this.fleetValues.pull();
    await this.limit.map(this.registry.all(), (account) => this.pull(account));
  }

  private async pull(account: Account): Promise<void> {
    await this.sharedAccounts.pull(account.id);
    const loginId = account.loginKey?.loginId;
    if (loginId === undefined) return;
    // Other logins are read before each attempt, so an idle account costs one call, not two.
    const wasRefused = account.health.recent[0]?.outcome === 'passport_rejected';
    if (wasRefused || this.refusalStore.of(loginId).length > 0)
      await this.refusalStore.pull(loginId);
  }
}
