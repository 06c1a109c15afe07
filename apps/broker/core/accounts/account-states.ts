import { Inject, Injectable } from '@nestjs/common';
import type { Step } from '#libs/moex/step-failure.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import { LoginAttempts, type Block } from '../logins/login-attempts.js';
import { msLeft, msUntilDue, type Now } from '../renewal/renewal-policy.js';
import type { Account } from './account.js';

const CLOCK_TOLERANCE_MS = 5000;

export const ACCOUNT_STATES = ['pending', 'healthy', 'degraded', 'blocked'] as const;
export type AccountState = (typeof ACCOUNT_STATES)[number];

export interface AccountError {
  code: string;
  step: Step | 'store';
  /** The cause, and what to do. */
  detail: string;
  atEpochMs?: number;
}

/** Derives an account's state at this moment, its last error, and when it is due. */
@Injectable()
export class AccountStates {
  constructor(
    private readonly loginAttempts: LoginAttempts,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  now(): Now {
    return { monotonicMs: this.clock.monotonicMs(), epochMs: this.store.epochMs() };
  }

  state(account: Account): AccountState {
    if (this.block(account)) return 'blocked';
    if (this.lastError(account)) return 'degraded';
    if (account.scopes.some((scope) => !account.token(scope))) return 'pending';
    return this.msLeft(account) > 0 ? 'healthy' : 'degraded';
  }

  /** What keeps these scopes from being renewed. */
  lastError(account: Account, scopes = account.scopes): AccountError | undefined {
    const { damage } = account.record;
    if (damage !== undefined) return { code: 'account_damaged', step: 'store', detail: damage };
    const block = this.block(account);
    if (block) return errorOf(block);
    return scopes.map((scope) => account.failure(scope)).find((failure) => failure !== undefined);
  }

  /** Until the first of these scopes is due. */
  msUntilDue(account: Account, scopes = account.scopes): number {
    const now = this.now();
    const block = this.block(account);
    const waits = scopes.map((scope) => {
      const token = account.token(scope);
      const renewalRequested = token !== undefined && account.isRenewalRequested(token);
      const failure = account.failure(scope);
      // Dated by a clock that ran fast, its pause would be longer by as much.
      const isMisdated = failure && failure.atEpochMs > now.epochMs + CLOCK_TOLERANCE_MS;
      const retry = isMisdated ? { retryAtEpochMs: now.epochMs } : failure;
      return msUntilDue({ token, renewalRequested, failure: retry, block }, now);
    });
    return Math.min(...waits);
  }

  /** The life left in the first of these scopes' tokens to end. */
  msLeft(account: Account, scopes = account.scopes): number {
    const nowMs = this.clock.monotonicMs();
    return scopes.length === 0
      ? 0
      : Math.min(...scopes.map((scope) => msLeft(account.token(scope), nowMs)));
  }

  private block({ loginKey }: Account): Block | undefined {
    return loginKey && this.loginAttempts.blockOn(loginKey);
  }
}

function errorOf({ refusals, refusedAtEpochMs, retryAtEpochMs }: Block): AccountError {
  const retries = retryAtEpochMs === Infinity ? 'Retries have stopped' : 'Retries are held back';
  return {
    code: 'passport_rejected',
    step: 'passport',
    atEpochMs: refusedAtEpochMs,
    detail:
      `Passport refused the login or password ${refusals === 1 ? 'once' : `${refusals} times`}. ` +
      `${retries} to keep the user from being locked out. Store the right password with ` +
      '"accounts rotate", or, if it is right, resume with "accounts renew".',
  };
}
