import { Inject, Injectable } from '@nestjs/common';
import { Problem } from '#libs/api-server/problem.js';
import type { Clock } from '#libs/runtime/clock.js';
import { withDeadline } from '#libs/runtime/deadline.js';
import type { ConsumerAccess } from '../../api/access/broker-api.js';
import { UpstreamRate } from '../../api/access/upstream-rate.js';
import type { Account } from '../accounts/account.js';
import { accountNotFound, AccountRegistry } from '../accounts/account-registry.js';
import { AccountStates } from '../accounts/account-states.js';
import type { Token } from '../accounts/token.js';
import { BrokerSettings } from '../../settings/broker-settings.js';
import { CLOCK } from '../injection-tokens.js';
import { MAX_MIN_TTL_SHARE, msLeft } from '../renewal/renewal-policy.js';

const SHORT_RETRY_MS = 1000;
// An operator may mend the account long before its next scheduled attempt.
const LONGEST_RETRY_MS = 60_000;

export interface Requester {
  access: ConsumerAccess;
  requestId: string;
}

/** Finds tokens for consumers. It never calls MOEX itself: it waits for the scheduler's renewal. */
@Injectable()
export class TokenReader {
  waiting = 0;

  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly rate: UpstreamRate,
    private readonly settings: BrokerSettings,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** A valid token from memory, if there is one. */
  peek(account: Account, scope = account.scopes[0] ?? ''): Token | undefined {
    const token = account.token(scope);
    return msLeft(token, this.clock.monotonicMs()) > 0 ? token : undefined;
  }

  /** A valid token with at least `minTtlMs` left. Throws a `Problem`. */
  async read(
    id: string,
    { scope, minTtlMs = 0 }: { scope?: string; minTtlMs?: number },
    requester: Requester,
  ): Promise<Token> {
    const account = this.registry.get(id);
    const token = await this.next(account, this.checkedScope(account, scope));
    if (minTtlMs > token.lifetimeMs * MAX_MIN_TTL_SHARE) {
      const most = Math.floor((token.lifetimeMs * MAX_MIN_TTL_SHARE) / 1000);
      throw new Problem(
        400,
        'min_ttl_too_long',
        `With tokens of this lifetime, min_ttl can be ${most} at most.`,
      );
    }
    if (msLeft(token, this.clock.monotonicMs()) >= minTtlMs) return token;

    this.rate.spend(requester.access);
    const renewed = await this.replacement(account, token, requester);
    if (msLeft(renewed, this.clock.monotonicMs()) >= minTtlMs) return renewed;
    throw new Problem(
      503,
      'min_ttl_unmet',
      'Even the new token has less left. Ask for less.',
      SHORT_RETRY_MS,
    );
  }

  /** Has a token renewed now, unless the account is in trouble, and waits for the new one. */
  replacement(account: Account, old: Token, { requestId }: Requester): Promise<Token> {
    if (account.token(old.scope) === old) account.requestRenewal(old, requestId);
    return this.next(account, old.scope, old);
  }

  checkedScope(account: Account, scope = account.scopes[0] ?? ''): string {
    if (account.scopes.includes(scope) || !account.credentials) return scope;
    throw new Problem(
      400,
      'invalid_scope',
      `The account's scopes are: ${account.scopes.join(', ')}.`,
    );
  }

  private async next(account: Account, scope: string, old?: Token): Promise<Token> {
    const { waitingReaders, waitSeconds } = this.settings.limits;
    const giveUpAtMs = this.clock.monotonicMs() + waitSeconds * 1000;
    for (;;) {
      const token = this.peek(account, scope);
      if (token && token !== old) return token;
      this.refuseIfHopeless(account, scope);
      const leftMs = giveUpAtMs - this.clock.monotonicMs();
      if (leftMs <= 0) throw slowRenewal(account);
      if (this.waiting >= waitingReaders) {
        throw new Problem(
          503,
          'too_many_waiting',
          'Too many requests wait for a renewal. Try again.',
          SHORT_RETRY_MS,
        );
      }
      await this.changeOf(account, leftMs);
    }
  }

  private refuseIfHopeless(account: Account, scope: string): void {
    if (account.removed) throw accountNotFound(account.id);
    const lastError = this.states.lastError(account, [this.checkedScope(account, scope)]);
    if (!lastError) return;
    const retryMs = Math.min(this.states.msUntilDue(account), LONGEST_RETRY_MS);
    throw new Problem(503, lastError.code, lastError.detail, retryMs);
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

function slowRenewal({ step }: Account): Problem {
  const code = step ? `${step}_unavailable` : 'renewal_pending';
  return new Problem(503, code, 'The renewal has not finished yet. Try again.', SHORT_RETRY_MS);
}
