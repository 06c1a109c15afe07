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

  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,

    @Inject(limitsConfig.KEY) private readonly limits: ConfigType<typeof limitsConfig>,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** A valid token from memory, if there is one. */
  peek(account: Account, scope = account.scopes[0] ?? ''): Token | undefined {
    const token = account.token(scope);
    return msLeft(token, this.clock.monotonicMs()) > 0 ? token : undefined;
  }

  /** A valid token with at least `minTtlMs` left.  */
  async read(id: string, query: TokenQuery = {}): Promise<Token> {
    const { scope, minTtlMs = 0, requestId } = query;
    const account = this.registry.get(id);
    const token = await this.next(account, this.checkedScope(account, scope));
    if (minTtlMs > token.lifetimeMs * MAX_MIN_TTL_SHARE) {
      const most = Math.floor((token.lifetimeMs * MAX_MIN_TTL_SHARE) / 1000);
      throw new MinTtlTooLongError(`With tokens of this lifetime, min_ttl can be ${most} at most.`);
    }
    if (msLeft(token, this.clock.monotonicMs()) >= minTtlMs) return token;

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
    if (account.scopes.includes(scope) || !account.credentials) return scope;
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

  private refuseIfFailing(account: Account, scope: string): void {
    if (account.removed) throw new AccountNotFoundError(account.id);
    const lastError = this.states.lastError(account, [this.checkedScope(account, scope)]);
    if (!lastError) return;
    const retryMs = Math.min(this.states.msUntilDue(account), LONGEST_RETRY_MS);
    throw new NoTokenError(lastError.code, lastError.detail, retryMs);
  }

  private async changeOf(account: Account, limitMs: number): Promise<void> {
    let unsubscribe = (): void => undefined;
    const changed = new Promise<void>((resolve) => (unsubscribe = account.subscribe(resolve)));
    this.waiting += 1;
    await withDeadline(this.clock, limitMs, changed).catch(() => undefined);
    this.waiting -= 1;
    unsubscribe();
  }
}

function slowRenewal({ step }: Account): NoTokenError {
  const code = step ? `${step}_unavailable` : 'renewal_pending';
  return new NoTokenError(code, 'The renewal has not finished yet. Try again.');
}
