import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import type { Clock } from '#libs/runtime/clock.js';
import { withDeadline } from '#libs/runtime/deadline.js';
import { newRequestId } from '#libs/telemetry/request-id.js';
import { limitsConfig } from '../../settings/config.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import { AccountStates } from '../accounts/account-states.js';
import type { Account } from '../accounts/account.js';
import type { Token } from '../accounts/token.js';
import {
  AccountNotFoundError,
  InvalidScopeError,
  MinTtlTooLongError,
  NoTokenError,
} from '../errors.js';
import { CLOCK } from '../injection-tokens.js';
import { MAX_MIN_TTL_SHARE, msLeft } from '../renewal/renewal-policy.js';

// An operator may fix the account long before its next scheduled attempt.
const LONGEST_RETRY_MS = 60_000;

const SAME_TOKEN = 'MOEX issues the same token again until it ends, with less left. Ask for less.';

export interface TokenQuery {
  scope?: string;
  minTtlMs?: number;
  requestId?: string;
  /** Called before `minTtlMs` causes a renewal. It may throw to refuse that. */
  beforeRenewal?: () => void;
}

/** Finds tokens for consumers. It never calls MOEX itself: it waits for the scheduler's renewal. */
@Injectable()
export class TokenReader {
  waiting = 0;
  /** How many requests wait for each account. */
  readonly awaited = new Map<Account, number>();

  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    @Inject(limitsConfig.KEY) private readonly limits: ConfigType<typeof limitsConfig>,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** A valid token from memory, if there is one. */
  peek(account: Account, scope = account.scopes[0] ?? ''): Token | undefined {
    const token = account.token(scope);
    const isValid = msLeft(token, this.clock.monotonicMs()) > 0;
    return isValid && !this.states.pauses.on(account.id) ? token : undefined;
  }

  /** A valid token with at least `minTtlMs` left. */
  async read(id: string, query: TokenQuery = {}): Promise<Token> {
    const { scope, minTtlMs = 0, requestId } = query;
    const account = await this.registry.getRead(id);
    const token = await this.next(account, this.checkedScope(account, scope));
    if (minTtlMs > token.lifetimeMs * MAX_MIN_TTL_SHARE) {
      const most = Math.floor((token.lifetimeMs * MAX_MIN_TTL_SHARE) / 1000);
      throw new MinTtlTooLongError(`With tokens of this lifetime, min_ttl can be ${most} at most.`);
    }
    if (msLeft(token, this.clock.monotonicMs()) >= minTtlMs) return token;

    if (token.reissued) throw new NoTokenError('min_ttl_unmet', SAME_TOKEN);
    query.beforeRenewal?.();
    const renewed = await this.replacement(account, token, requestId);
    if (msLeft(renewed, this.clock.monotonicMs()) >= minTtlMs) return renewed;
    throw new NoTokenError('min_ttl_unmet', 'Even the new token has less left. Ask for less.');
  }

  /** Has a token renewed now, unless the account is failing, and waits for the new one. */
  replacement(account: Account, old: Token, requestId = newRequestId()): Promise<Token> {
    if (account.token(old.scope) === old) account.requestRenewal(old, requestId);
    return this.next(account, old.scope, old);
  }

  checkedScope(account: Account, scope = account.scopes[0] ?? ''): string {
    if (account.scopes.includes(scope) || account.scopes.length === 0) return scope;
    throw new InvalidScopeError(`The account's scopes are: ${account.scopes.join(', ')}.`);
  }

  private async next(account: Account, scope: string, old?: Token): Promise<Token> {
    const { waitingReaders, waitSeconds } = this.limits;
    const giveUpAtMs = this.clock.monotonicMs() + waitSeconds * 1000;
    for (;;) {
      const token = this.peek(account, scope);
      if (token && token !== old) return token;
      this.refuseIfFailing(account, scope);
      const leftMs = giveUpAtMs - this.clock.monotonicMs();
      if (leftMs <= 0) throw slowRenewal(account);
      if (this.waiting >= waitingReaders) {
        throw new NoTokenError(
          'too_many_waiting',
          'Too many requests wait for a renewal. Try again.',
        );
      }
      await this.changeOf(account, leftMs);
    }
  }

  /** Throws if the account gives no token, however well its renewals go. */
  refuseIfWithdrawn({ id, removed }: Account): void {
    if (removed) throw new AccountNotFoundError(id);
    this.states.refuseIfPaused(id);
  }

  private refuseIfFailing(account: Account, scope: string): void {
    this.refuseIfWithdrawn(account);
    const lastError = this.states.lastError(account, [this.checkedScope(account, scope)]);
    if (!lastError) return;
    const retryMs = Math.min(
      this.states.msUntilDue(account),
      lastError.retryAfterMs ?? LONGEST_RETRY_MS,
    );
    throw new NoTokenError(lastError.code, lastError.detail, retryMs);
  }

  private async changeOf(account: Account, limitMs: number): Promise<void> {
    let unsubscribe = (): void => undefined;
    const changed = new Promise<void>((resolve) => (unsubscribe = account.subscribe(resolve)));
    this.countWaiting(account, 1);
    await withDeadline(this.clock, limitMs, changed).catch(() => undefined);
    this.countWaiting(account, -1);
    unsubscribe();
  }

  private countWaiting(account: Account, change: number): void {
    this.waiting += change;
    const count = (this.awaited.get(account) ?? 0) + change;
    if (count > 0) this.awaited.set(account, count);
    else this.awaited.delete(account);
  }
}

function slowRenewal({ step }: Account): NoTokenError {
  const code = step ? `${step}_unavailable` : 'renewal_pending';
  return new NoTokenError(code, 'The renewal has not finished yet. Try again.');
}
