import { Injectable } from '@nestjs/common';
import { Problem } from '#libs/api-server/problem.js';
import type { Account } from '../accounts/account.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import { AccountStates } from '../accounts/account-states.js';
import type { Token } from '../accounts/token.js';
import { BrokerSettings } from '../../settings/broker-settings.js';
import { SharedAccounts } from '../accounts/shared-accounts.js';
import { TokenReader, type Requester } from './token-reader.js';
import { Usage } from '../../api/tokens/usage.js';

/** Consumers' reports that MOEX answered 401. Any number of them for one token cost one renewal. */
@Injectable()
export class Rejections {
  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly sharedAccounts: SharedAccounts,
    private readonly reader: TokenReader,
    private readonly usage: Usage,
    private readonly settings: BrokerSettings,
  ) {}

  /** The token to use instead. `scope` is for a token too old to be known. Throws a `Problem`. */
  async replace(
    id: string,
    { tokenId, scope }: { tokenId: string; scope?: string },
    requester: Requester,
  ): Promise<Token> {
    const account = this.registry.get(id);
    const count = (result: string): void =>
      this.usage.count('rejections', requester.access.grant, result);
    // Another replica may have issued this token, or replaced it, a moment ago.
    await this.sharedAccounts.pull(account);
    const tokenScope = account.scopeOf(tokenId) ?? this.reader.checkedScope(account, scope);
    const current = this.reader.peek(account, tokenScope);
    if (current?.id !== tokenId) {
      count('already_replaced');
      return this.reader.read(id, { scope: tokenScope }, requester);
    }

    // A token request under way may already have cancelled this token.
    const isBeingReplaced = account.isRenewalRequested(current) || account.step === 'token';
    const waitMs = isBeingReplaced ? 0 : this.claimRenewal(account);
    count(waitMs > 0 ? 'limited' : 'accepted');
    if (waitMs === 0) return this.reader.replacement(account, current, requester);
    const detail =
      "This account was just renewed after a report. If MOEX refuses new tokens too, check the user's rights.";
    throw new Problem(429, 'renewed_too_recently', detail, waitMs);
  }

  /** 0 if a report may cause a renewal now, or else how long until one may. */
  private claimRenewal(account: Account): number {
    const { epochMs } = this.states.now();
    const intervalMs = this.settings.renewal.reportIntervalSeconds * 1000;
    const sinceMs = epochMs - Math.max(account.reportedAtEpochMs, account.health.reportedAtEpochMs);
    // A time far ahead came from a wrong clock, and must not hold reports off for that long.
    if (Math.abs(sinceMs) < intervalMs) return Math.min(intervalMs, intervalMs - sinceMs);
    account.reportedAtEpochMs = epochMs;
    return 0;
  }
}
