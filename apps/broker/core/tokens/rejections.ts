import { Injectable } from '@nestjs/common';
import { AccountRegistry } from '../accounts/account-registry.js';
import { AccountStates } from '../accounts/account-states.js';
import type { Account } from '../accounts/account.js';
import { SharedAccounts } from '../accounts/shared-accounts.js';
import type { Token } from '../accounts/token.js';
import { InvalidScopeError, ReportTooSoonError } from '../errors.js';
import { BrokerEvents, type Actor } from '../events.js';
import { TokenReader } from './token-reader.js';

const TOO_SOON =
  'This account was just renewed after a report, and will be again when the interval has passed. ' +
  "If MOEX refuses new tokens too, check the user's rights.";

/** Consumers' reports that MOEX answered 401. Any number of them for one token cost one renewal. */
@Injectable()
export class Rejections {
  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly sharedAccounts: SharedAccounts,
    private readonly reader: TokenReader,
    private readonly events: BrokerEvents,
  ) {}

  /** The token to use instead. `scope` is for a token too old to be known. */
  async replace(
    id: string,
    { tokenId, scope }: { tokenId: string; scope?: string },
    { consumer, request_id: requestId }: Actor,
  ): Promise<Token> {
    const account = await this.registry.getRead(id);
    const count = (result: string): void =>
      void this.events.emit('rejectionReported', consumer, result);
    // Another replica may have issued this token, or replaced it, a moment ago.
    await this.sharedAccounts.pull(id);
    const tokenScope = this.scopeOf(account, tokenId, scope);
    const current = this.reader.peek(account, tokenScope);
    if (current?.id !== tokenId) {
      count('already_replaced');
      return this.reader.read(id, { scope: tokenScope });
    }

    // A token request under way may already have cancelled this token.
    const isBeingReplaced = account.isRenewalRequested(current) || account.step === 'token';
    const waitMs = isBeingReplaced ? 0 : this.states.msUntilReport(account);
    count(waitMs > 0 ? 'limited' : 'accepted');
    if (waitMs > 0) {
      account.reportedTokens.add(current);
      account.notify();
      throw new ReportTooSoonError(TOO_SOON, waitMs);
    }
    if (!isBeingReplaced) this.states.acceptReport(account);
    return this.reader.replacement(account, current, requestId);
  }

  /** It never guesses, since a token of another scope would be refused too, or worse, accepted. */
  private scopeOf(account: Account, tokenId: string, named?: string): string {
    const known = account.scopeOf(tokenId);
    if (known && named && known !== named)
      throw new InvalidScopeError(`That token is of the scope ${known}. Name that one, or none.`);
    if (!known && !named && account.scopes.length > 1) {
      throw new InvalidScopeError(
        `That token is not known here. Send its "scope" too: ${account.scopes.join(' or ')}.`,
      );
    }
    return this.reader.checkedScope(account, known ?? named);
  }
}
