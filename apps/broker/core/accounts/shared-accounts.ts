import { Inject, Injectable } from '@nestjs/common';
import type { Clock } from '#libs/runtime/clock.js';
import type { Entry, TokenStore } from '#libs/token-store/token-store.js';
import type { Account } from './account.js';
import type { Health } from './health.js';
import { AccountRegistry } from './account-registry.js';
import { AccountStates } from './account-states.js';
import type { SharedToken } from './token.js';
import { BrokerSettings } from '../../settings/broker-settings.js';
import { announcement } from '../fleet/announcement.js';
import type { Lease } from '../fleet/lease.js';
import { Leases } from '../fleet/leases.js';
import { LogicalClock } from '../fleet/logical-clock.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import { leaseMs, optionalWaitMs } from '../renewal/renewal-policy.js';

const HEALTH = 'health';
const HEALTH_LIFE_MS = 7 * 24 * 3600 * 1000;
const RELOAD_WAIT_MS = 2000;

/** The serial of each entry that the shared store has for an account. */
type SharedSerials = Map<string, number>;

/** An account under its lease. */
export interface AccountLease {
  lease: Lease;
  /** Writes whatever this replica has that is newer than the shared state, and tells the others. */
  push(): Promise<void>;
}

/** Moves one account's tokens and health between memory and the shared store. The newer wins. */
@Injectable()
export class SharedAccounts {
  /** Accounts of which the shared store may have less than this replica, or more. */
  readonly unsettled = new Set<Account>();

  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly leases: Leases,
    private readonly logicalClock: LogicalClock,
    private readonly settings: BrokerSettings,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** Takes in what other replicas have shared. Never rejects. */
  async pull(account: Account): Promise<void> {
    const shared = await this.read(account);
    if (shared && this.newerHere(account, shared).size === 0) this.unsettled.delete(account);
    else if (!account.removed) this.unsettled.add(account);
  }

  /** Runs work under the account's lease, on the latest credentials and shared state. */
  exclusively<T>(id: string, waitMs: number, work: (held: AccountLease) => Promise<T>): Promise<T> {
    const known = this.registry.find(id);
    const lifetimeMs = known?.token(known.scopes[0] ?? '')?.lifetimeMs;
    const terms = { ttlMs: leaseMs(lifetimeMs, this.settings.renewal), waitMs };
    return this.leases.withLease(subjectOf(id), terms, async (lease) => {
      await this.registry.reload(
        id,
        optionalWaitMs(known ? this.states.msLeft(known) : 0, RELOAD_WAIT_MS),
      );
      const account = this.registry.find(id);
      let shared = account && (await this.read(account));
      const push = async (): Promise<void> => {
        const latest = this.registry.find(id);
        if (!latest) return;
        // Never blind: what could not be read may be newer than what would replace it.
        if (!lease.isLocal) shared ??= await this.read(latest);
        if (shared) await this.push(latest, lease, shared);
        else this.unsettled.add(latest);
      };
      try {
        return await work({ lease, push });
      } finally {
        await push();
      }
    });
  }

  /** Stops a renewal under way. Only for the remover: later, the lease may be a new account's. */
  async fenceOff(id: string): Promise<void> {
    await this.store.voidLease(subjectOf(id)).catch(() => undefined);
  }

  /** Takes withdrawn tokens, and the health that went with them, out of the shared store. */
  async erase(id: string, scopes: string[] = []): Promise<void> {
    // If Redis is away, the entries expire there, and no replica has an account to serve them for.
    await this.store
      .erase(subjectOf(id), [HEALTH, ...scopes.map(tokenEntry)])
      .catch(() => undefined);
  }

  private async read(account: Account): Promise<SharedSerials | undefined> {
    const names = [HEALTH, ...account.scopes.map(tokenEntry)];
    const entries = await this.store.read(subjectOf(account.id), names).catch(() => undefined);
    if (!entries) return undefined;
    const shared: SharedSerials = new Map();
    // Only a holder of the cache key can have written these, so their shape needs no check.
    for (const [name, { value, validUntilMs }] of entries) {
      const { serial } = value as Health | SharedToken;
      this.logicalClock.observe(serial);
      shared.set(name, serial);
      if (name !== HEALTH) account.offer({ ...(value as SharedToken), validUntilMs });
    }
    // After the tokens, so that the end of a failure never makes the old token look due.
    const health = entries.get(HEALTH);
    if (health) account.offerHealth(health.value as Health);
    return shared;
  }

  private async push(account: Account, lease: Lease, shared: SharedSerials): Promise<void> {
    const entries = this.newerHere(account, shared);
    if (entries.size === 0) return;
    if (await lease.write(entries)) {
      for (const [name, { value }] of entries)
        shared.set(name, (value as Health | SharedToken).serial);
      this.unsettled.delete(account);
      this.store.announce(announcement('tokens', account.id));
    } else {
      this.unsettled.add(account);
    }
  }

  private newerHere(account: Account, shared: SharedSerials): Map<string, Entry> {
    const nowMs = this.clock.monotonicMs();
    const newer = new Map<string, Entry>();
    const consider = (name: string, value: Health | SharedToken, validUntilMs: number): void => {
      if (validUntilMs > nowMs && value.serial > (shared.get(name) ?? 0))
        newer.set(name, { value, validUntilMs });
    };
    consider(HEALTH, account.health, nowMs + HEALTH_LIFE_MS);
    for (const { validUntilMs, ...token } of account.scopes.flatMap(
      (scope) => account.token(scope) ?? [],
    )) {
      consider(tokenEntry(token.scope), token, validUntilMs);
    }
    return newer;
  }
}

export function subjectOf(id: string): string {
  return `account:${id}`;
}

export function tokenEntry(scope: string): string {
  return `token:${scope}`;
}
