import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { StepFailure } from '#libs/moex/step-failure.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { loginBudgetConfig, moexConfig } from '../../settings/config.js';
import { LeaseLostError, LeaseRequiredError, LoginBudgetError } from '../errors.js';
import type { Lease } from '../fleet/lease.js';
import { TOKEN_STORE } from '../injection-tokens.js';
import { allowedFromEpochMs, blockingRefusals, type Purpose } from './login-budget.js';
import { afterLogin, type LoginKey, type Refusal } from './refusal-history.js';
import { RefusalStore } from './refusal-store.js';

export interface Block {
  refusals: number;
  refusedAtEpochMs: number;
  /** `Infinity` once no attempt is left. */
  retryAtEpochMs: number;
}

/** The only way to Passport: one login at a time per user, within the budget, every refusal noted. */
@Injectable()
export class LoginAttempts {
  constructor(
    private readonly refusalStore: RefusalStore,
    @Inject(loginBudgetConfig.KEY)
    private readonly loginBudget: ConfigType<typeof loginBudgetConfig>,
    @Inject(moexConfig.KEY) private readonly moexSettings: ConfigType<typeof moexConfig>,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
  ) {}

  /** Present while Passport's refusal of a stored password stands. */
  blockOn(key: LoginKey): Block | undefined {
    const refusals = blockingRefusals(this.refusalStore.of(key.loginId), key.passwordId);
    const last = refusals.at(-1);
    if (!last) return undefined;
    const retryAtEpochMs = this.allowedFrom(key, 'scheduled');
    return { refusals: refusals.length, refusedAtEpochMs: last.atEpochMs, retryAtEpochMs };
  }

  attempt<T>(
    key: LoginKey,
    purpose: Purpose,
    leaseMs: number,
    logIn: () => Promise<T>,
  ): Promise<T> {
    const terms = { ttlMs: leaseMs, waitMs: leaseMs + this.moexSettings.timeoutSeconds * 1000 };
    return this.refusalStore.withLease(key.loginId, terms, async ({ lease }) => {
      this.admit(key, purpose, lease);
      try {
        const result = await logIn();
        this.refusalStore.record(
          key.loginId,
          afterLogin(this.refusalStore.of(key.loginId), key.passwordId),
        );
        return result;
      } catch (error) {
        if (error instanceof StepFailure && error.kind === 'refused') {
          this.refusalStore.record(key.loginId, [this.refusal(key, purpose)]);
        }
        throw error;
      }
    });
  }

  private admit(key: LoginKey, purpose: Purpose, lease: Lease): void {
    const waitMs = this.allowedFrom(key, purpose) - this.store.epochMs();
    if (waitMs > 0) throw new LoginBudgetError(waitMs);
    // Without Redis, every replica would spend the same retry.
    if (lease.isLocal && purpose === 'scheduled' && this.blockOn(key))
      throw new LeaseRequiredError();
    if (!lease.valid) throw new LeaseLostError();
  }

  private allowedFrom({ loginId, passwordId }: LoginKey, purpose: Purpose): number {
    return allowedFromEpochMs(this.refusalStore.of(loginId), passwordId, purpose, this.loginBudget);
  }

  private refusal({ passwordId }: LoginKey, purpose: Purpose): Refusal {
    const kind = purpose === 'check' ? 'check' : 'stored';
    return { id: randomUUID(), passwordId, kind, atEpochMs: this.store.epochMs(), state: 'open' };
  }
}
