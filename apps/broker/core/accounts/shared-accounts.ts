import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import type { Entry, TokenStore } from '#libs/token-store/token-store.js';
import { renewalConfig } from '../../settings/config.js';
import { Leases } from '../fleet/leases.js';
import { LogicalClock } from '../fleet/logical-clock.js';
import { ReplicatedState, type Leased, type Snapshot } from '../fleet/replicated-state.js';
import { TOKEN_STORE } from '../injection-tokens.js';
import { leaseMs, optionalWaitMs } from '../renewal/renewal-policy.js';
import { AccountRegistry } from './account-registry.js';
import { AccountStates } from './account-states.js';
import type { Health } from './health.js';
import type { SharedToken } from './token.js';

const HEALTH = 'health';
const HEALTH_LIFE_MS = 7 * 24 * 3600 * 1000;
const RELOAD_WAIT_MS = 2000;

/** Each account's tokens and health, as replicas share them. The higher serial wins. */
@Injectable()
export class SharedAccounts extends ReplicatedState {
  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly logicalClock: LogicalClock,
    @Inject(renewalConfig.KEY) private readonly renewal: ConfigType<typeof renewalConfig>,
    leases: Leases,
    @Inject(TOKEN_STORE) store: TokenStore,
  ) {
    super('tokens', 'account', leases, store);
  }

  /** Runs work under the account's lease, on the latest credentials and shared state. */
  exclusively<T>(id: string, waitMs: number, work: (leased: Leased) => Promise<T>): Promise<T> {
    const account = this.registry.find(id);
    const lifetimeMs = account?.token(account.scopes[0] ?? '')?.lifetimeMs;
    return this.withLease(id, { ttlMs: leaseMs(lifetimeMs, this.renewal), waitMs }, work);
  }

  /** Stops a renewal under way. Only for the remover: later, the lease may be a new account's. */
  async voidLease(id: string): Promise<void> {
    await this.store.voidLease(this.subjectOf(id)).catch(() => undefined);
  }

  /** Takes withdrawn tokens, and the health that went with them, out of Redis. */
  async erase(id: string, scopes: string[] = []): Promise<void> {
    // If Redis is away, the entries expire there, and no replica has an account to serve them for.
    await this.store
      .erase(this.subjectOf(id), [HEALTH, ...scopes.map(tokenEntry)])
      .catch(() => undefined);
  }

  /** Whether a broker may be serving a token for the account. With no answer, one may. */
  async mayHaveToken(id: string, scopes: string[]): Promise<boolean> {
    const found = await this.store
      .read(this.subjectOf(id), scopes.map(tokenEntry))
      .catch(() => undefined);
    return found?.size !== 0;
  }

  protected refresh(id: string): Promise<unknown> {
    const account = this.registry.find(id);
    const leftMs = account ? this.states.msLeft(account) : 0;
    return this.registry.reload(id, optionalWaitMs(leftMs, RELOAD_WAIT_MS));
  }

  protected entryNames(id: string): string[] {
    // Health comes last, so that the end of a failure never makes the old token look due.
    return [...(this.registry.find(id)?.scopes ?? []).map(tokenEntry), HEALTH];
  }

  protected merge(id: string, { entries }: Snapshot): void {
    const account = this.registry.find(id);
    // Only a holder of the cache key can have written these, so their shape needs no check.
    for (const [name, { value, validUntilMs }] of entries) {
      this.logicalClock.observe(serialOf(value));
      if (name === HEALTH) account?.offerHealth(value as Health);
      else account?.offer({ ...(value as SharedToken), validUntilMs });
    }
  }

  protected changes(id: string, { entries }: Snapshot): Map<string, Entry> {
    const account = this.registry.find(id);
    if (!account) return new Map();
    const nowMs = this.states.now().monotonicMs;
    const tokens = account.scopes.flatMap((scope) => account.token(scope) ?? []);
    const own: [string, Entry][] = [
      [HEALTH, { value: account.health, validUntilMs: nowMs + HEALTH_LIFE_MS }],
      ...tokens.map(({ validUntilMs, ...value }): [string, Entry] => [
        tokenEntry(value.scope),
        { value, validUntilMs },
      ]),
    ];
    const isNewer = ([name, { value, validUntilMs }]: [string, Entry]): boolean =>
      validUntilMs > nowMs && serialOf(value) > serialOf(entries.get(name)?.value);
    return new Map(own.filter(isNewer));
  }
}

function tokenEntry(scope: string): string {
  return `token:${scope}`;
}

function serialOf(value: unknown): number {
  return (value as Health | SharedToken | undefined)?.serial ?? 0;
}
