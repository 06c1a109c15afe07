import { Inject, Injectable } from '@nestjs/common';
import { newRequestId } from '#libs/api-server/request-id.js';
import { StepFailure, type Step } from '#libs/moex/step-failure.js';
import type { Clock } from '#libs/runtime/clock.js';
import { holderOf, type Account } from '../accounts/account.js';
import { AccountStates } from '../accounts/account-states.js';
import { BrokerSettings } from '../../settings/broker-settings.js';
import { LeaseLostError, LeaseUnavailableError } from '../fleet/lease.js';
import { CLOCK } from '../injection-tokens.js';
import type { Purpose } from '../logins/login-budget.js';
import { SharedAccounts, type AccountLease } from '../accounts/shared-accounts.js';
import { TokenIssuer } from './token-issuer.js';
import { RenewalRecorder } from './renewal-recorder.js';

/** Deferred: it was due, but there is no lease to be had and the replica may not go alone yet. */
export type RenewalResult = 'done' | 'failed' | 'deferred';

/** Renews an account's tokens with its stored credentials, under its lease. */
@Injectable()
export class Renewer {
  constructor(
    private readonly sharedAccounts: SharedAccounts,
    private readonly issuer: TokenIssuer,
    private readonly recorder: RenewalRecorder,
    private readonly states: AccountStates,
    private readonly settings: BrokerSettings,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** Renews what is still due once the lease is won: another replica may just have done it. */
  renewDue(account: Account, mayRenewLocally: boolean): Promise<RenewalResult> {
    return this.sharedAccounts.exclusively(account.id, 0, async (held) => {
      let result: RenewalResult = 'done';
      let askedToWait: StepFailure | undefined;
      for (const scope of account.scopes) {
        if (this.states.msUntilDue(account, [scope]) > 0) continue;
        if (held.lease.isLocal && !mayRenewLocally) return 'deferred';
        const requestId = account.requestBehind(scope) ?? newRequestId();
        if (askedToWait) {
          // Retry-After holds for the account's other scopes too.
          const failed = {
            scope,
            version: account.record.version,
            error: askedToWait,
            durationMs: 0,
          };
          this.recorder.failed(account, failed, requestId);
          continue;
        }
        const failure = await this.renew(account, scope, held, 'scheduled', requestId);
        if (failure) result = 'failed';
        if (failure?.retryAfterMs !== undefined) askedToWait = failure;
      }
      return result;
    });
  }

  /** Renews every scope for an operator, and throws the first failure. */
  renewNow(account: Account, purpose: Purpose, requestId: string): Promise<void> {
    return this.sharedAccounts.exclusively(
      account.id,
      this.settings.limits.waitSeconds * 1000,
      async (held) => {
        for (const scope of account.scopes) {
          const failure = await this.renew(account, scope, held, purpose, requestId);
          if (failure) throw failure;
        }
      },
    );
  }

  private async renew(
    account: Account,
    scope: string,
    held: AccountLease,
    purpose: Purpose,
    requestId: string,
  ): Promise<StepFailure | undefined> {
    const { lease } = held;
    const { credentials, record } = account;
    if (!credentials) return undefined;
    const startedAtMs = this.clock.monotonicMs();
    const onStep = (step: Step): void => {
      if (account.holder !== holderOf(credentials))
        throw new LeaseUnavailableError('the account changed');
      account.step = step;
    };
    try {
      const issue = await this.issuer.issue({
        credentials,
        scope,
        requestId,
        purpose,
        lease,
        onStep,
      });
      // A holder that was paused must see its successor's token before it offers its own.
      if (!lease.valid) await this.sharedAccounts.pull(account);
      this.recorder.succeeded(account, issue, requestId);
      return undefined;
    } catch (error) {
      if (!(error instanceof StepFailure)) throw error;
      if (!lease.valid) throw new LeaseLostError();
      const durationMs = this.clock.monotonicMs() - startedAtMs;
      this.recorder.failed(
        account,
        { scope, version: record.version, error, durationMs },
        requestId,
      );
      return error;
    } finally {
      account.step = undefined;
      await held.push();
    }
  }
}
