import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import type { Clock } from '#libs/runtime/clock.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { renewalConfig } from '../../settings/config.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { AccountPausedError, RefusingEveryoneError } from '../errors.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import { LoginAttempts, type Block } from '../logins/login-attempts.js';
import { PassportControl } from '../logins/passport-control.js';
import { msLeft, msUntilDue, type Now } from '../renewal/renewal-policy.js';
import { afterReport, msUntilReport } from '../tokens/report-policy.js';
import { API_REFUSES_TOKENS, errorOfBlock, type AccountError } from './account-error.js';
import type { Account } from './account.js';
import { Pauses } from './pauses.js';

const CLOCK_TOLERANCE_MS = 5000;
const UNREAD_RETRY_MS = 2000;

export const ACCOUNT_STATES = ['pending', 'healthy', 'degraded', 'blocked', 'paused'] as const;
export type AccountState = (typeof ACCOUNT_STATES)[number];

/** Derives an account's state at this moment, its last error, and when it is due. */
@Injectable()
export class AccountStates {
  constructor(
    private readonly loginAttempts: LoginAttempts,
    private readonly control: PassportControl,
    readonly pauses: Pauses,
    private readonly credentialStore: CredentialStoreClient,
    @Inject(renewalConfig.KEY) private readonly renewal: ConfigType<typeof renewalConfig>,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  now(): Now {
    return { monotonicMs: this.clock.monotonicMs(), epochMs: this.store.epochMs() };
  }

  state(account: Account): AccountState {
    if (this.pauses.on(account.id)) return 'paused';
    if (this.block(account)) return 'blocked';
    if (this.shownError(account)) return 'degraded';
    if (account.isUnread || account.scopes.some((scope) => !account.token(scope))) return 'pending';
    return this.msLeft(account) > 0 ? 'healthy' : 'degraded';
  }

  /** What keeps these scopes from being renewed. */
  lastError(account: Account, scopes = account.scopes): AccountError | undefined {
    const { damage } = account.record;
    if (account.isUnread) {
      const detail = `${damage} ${this.credentialStore.lastError ?? 'Try again.'}`;
      return { code: 'store_unavailable', step: 'store', detail, retryAfterMs: UNREAD_RETRY_MS };
    }
    if (damage !== undefined) return { code: 'account_damaged', step: 'store', detail: damage };
    const block = this.block(account);
    if (block) return errorOfBlock(block);
    const { closure } = this.control;
    if (closure && this.msUntilWanted(account, scopes) === 0) {
      const { code, message: detail, retryAfterMs } = new RefusingEveryoneError(closure);
      return { code, step: 'passport', detail, atEpochMs: closure.sinceEpochMs, retryAfterMs };
    }
    return scopes.map((scope) => account.failure(scope)).find((failure) => failure !== undefined);
  }

  /** What operators are told. Unlike the last error, the API's refusals fail no read. */
  shownError(account: Account): AccountError | undefined {
    const awaitsItsTurn = account.isUnread && this.credentialStore.lastError === undefined;
    if (awaitsItsTurn || this.pauses.on(account.id)) return undefined;
    const { reportedAtEpochMs: atEpochMs, reportsInARow = 0 } = account.reports;
    const isRefused =
      this.msUntilReport(account) > 0 &&
      (reportsInARow > 1 || account.scopes.some((scope) => this.isReported(account, scope)));
    return (
      this.lastError(account) ?? (isRefused ? { ...API_REFUSES_TOKENS, atEpochMs } : undefined)
    );
  }

  refuseIfPaused(id: string): void {
    const pause = this.pauses.on(id);
    if (pause) throw new AccountPausedError(id, pause.untilEpochMs, this.store.epochMs());
  }

  /** Until the first of these scopes is renewed. */
  msUntilDue(account: Account, scopes = account.scopes): number {
    const pause = this.pauses.on(account.id);
    const heldUntilEpochMs = Math.max(
      pause ? (pause.untilEpochMs ?? Infinity) : 0,
      account.loginKey ? this.loginAttempts.heldUntilEpochMs(account.loginKey) : 0,
    );
    return Math.max(heldUntilEpochMs - this.store.epochMs(), this.msUntilWanted(account, scopes));
  }

  /** 0 if a consumer's report may cause a renewal now. */
  msUntilReport({ reports }: Account): number {
    return msUntilReport(reports, this.renewal.reportIntervalSeconds * 1000, this.store.epochMs());
  }

  acceptReport(account: Account): void {
    const baseMs = this.renewal.reportIntervalSeconds * 1000;
    account.acceptedReports = afterReport(account.reports, baseMs, this.store.epochMs());
  }

  /** Whether a report of the scope's token is waiting for the interval to pass. */
  isReported(account: Account, scope: string): boolean {
    const token = account.token(scope);
    return token !== undefined && account.reportedTokens.has(token);
  }

  /** The life left in the first of these scopes' tokens to end. */
  msLeft(account: Account, scopes = account.scopes): number {
    const nowMs = this.clock.monotonicMs();
    return scopes.length === 0
      ? 0
      : Math.min(...scopes.map((scope) => msLeft(account.token(scope), nowMs)));
  }

  /** Until the first of these scopes would be due, were the account not held back. */
  private msUntilWanted(account: Account, scopes: readonly string[]): number {
    if (!account.credentials) return Infinity;
    const now = this.now();
    const block = this.block(account);
    const waits = scopes.map((scope) => {
      const token = account.token(scope);
      const reportedInMs = this.isReported(account, scope) ? this.msUntilReport(account) : Infinity;
      const requestedInMs = token && account.isRenewalRequested(token) ? 0 : reportedInMs;
      const failure = account.failure(scope);
      // Dated by a clock that ran fast, its pause would be longer by as much.
      const isMisdated = failure && failure.atEpochMs > now.epochMs + CLOCK_TOLERANCE_MS;
      const retry = isMisdated ? { retryAtEpochMs: now.epochMs } : failure;
      return msUntilDue({ token, requestedInMs, failure: retry, block }, now);
    });
    return Math.min(...waits);
  }

  /** A refusal that everyone met is Passport's failure, and blocks no account. */
  private block({ loginKey }: Account): Block | undefined {
    const block = loginKey && this.loginAttempts.blockOn(loginKey);
    return block?.isInDoubt && this.control.closure ? undefined : block;
  }
}
