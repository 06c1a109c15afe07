import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { renewalConfig } from '../../settings/config.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import { AccountStates } from '../accounts/account-states.js';
import type { Account } from '../accounts/account.js';
import { SharedAccounts } from '../accounts/shared-accounts.js';
import type { Token } from '../accounts/token.js';
import { ReportTooSoonError } from '../errors.js';
import { BrokerEvents, type Actor } from '../events.js';
import { TokenReader } from './token-reader.js';

/** Consumers' reports that MOEX answered 401. Any number of them for one token cost one renewal. */
@Injectable()
export class Rejections {
  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly sharedAccounts: SharedAccounts,
    private readonly reader: TokenReader,
    private readonly events: BrokerEvents,
    @Inject(renewalConfig.KEY) private readonly renewal: ConfigType<typeof renewalConfig>,
  ) {}

  /** The token to use instead. `scope` is for a token too old to be known.  */
  async replace(
    id: string,
    { tokenId, scope }: { tokenId: string; scope?: string },
    { consumer, request_id: requestId }: Actor,
  ): Promise<Token> {
    const account = this.registry.get(id);
    const count = (result: string): void =>
      void this.events.emit('rejectionReported', consumer, result);
    // Another replica may have issued this token, or replaced it, a moment ago.
    await this.sharedAccounts.pull(id);
    const tokenScope = account.scopeOf(tokenId) ?? this.reader.checkedScope(account, scope);
    const current = this.reader.peek(account, tokenScope);
    if (current?.id !== tokenId) {
      count('already_replaced');
      return this.reader.read(id, { scope: tokenScope });
    }

    // A token request under way may already have cancelled this token.
    const isBeingReplaced = account.isRenewalRequested(current) || account.step === 'token';
    const waitMs = isBeingReplaced ? 0 : this.claimRenewal(account);
    count(waitMs > 0 ? 'limited' : 'accepted');
    if (waitMs === 0) return this.reader.replacement(account, current, requestId);
    const detail =
      "This account was just renewed after a report. If MOEX refuses new tokens too, check the user's rights.";
    throw new ReportTooSoonError(detail, waitMs);
  }

  /** 0 if a report may cause a renewal now, or else how long until one may. */
  private claimRenewal(account: Account): number {
    const { epochMs } = this.states.now();
    const intervalMs = this.renewal.reportIntervalSeconds * 1000;
    const sinceMs = epochMs - Math.max(account.reportedAtEpochMs, account.health.reportedAtEpochMs);
    // A time far ahead came from a wrong clock, and must not hold reports off for that long.
    if (Math.abs(sinceMs) < intervalMs) return Math.min(intervalMs, intervalMs - sinceMs);
    account.reportedAtEpochMs = epochMs;
    return 0;
  }
}
