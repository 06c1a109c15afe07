import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import type { Credentials } from '#libs/credentials/credentials.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import { StepFailure, type Step } from '#libs/moex/step-failure.js';
import { TokenRefusal, type Proof } from '#libs/moex/token-endpoint.js';
import type { Clock } from '#libs/runtime/clock.js';
import { newRequestId } from '#libs/telemetry/request-id.js';
import { limitsConfig } from '../../settings/config.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import { AccountStates } from '../accounts/account-states.js';
import { holderOf, type Account } from '../accounts/account.js';
import { SharedAccounts } from '../accounts/shared-accounts.js';
import type { Token } from '../accounts/token.js';
import { LeaseLostError, LeaseUnavailableError, OutdatedCredentialsError } from '../errors.js';
import { BrokerEvents } from '../events.js';
import type { Lease } from '../fleet/lease.js';
import { LogicalClock } from '../fleet/logical-clock.js';
import type { Leased } from '../fleet/replicated-state.js';
import { CLOCK } from '../injection-tokens.js';
import { LoginAttempts } from '../logins/login-attempts.js';
import type { Purpose } from '../logins/login-budget.js';
import { loginKeyOf } from '../logins/refusal-history.js';
import { tokenOf, type Issuance } from './issuance.js';
import { RenewalRecorder } from './renewal-recorder.js';
import { ProbeFailure, UnusedLogins } from './unused-logins.js';

const LAST_SHARE_OF_LIFE = 0.1;

/** Deferred: it was due, but Redis gave no lease and this replica may not do without one yet. */
export type RenewalResult = 'done' | 'failed' | 'deferred';

export interface Order {
  /** As it is stored now, if it exists. */
  account?: Account;
  credentials: Credentials;
  scope: string;
  requestId: string;
  purpose: Purpose;
  lease: Lease;
  /** Called as each step begins. It may throw to stop the renewal. */
  onStep: (step: Step) => void;
}

/** One renewal, from top to bottom: take the lease, log in, sign, request the token, record, share. */
@Injectable()
export class Renewer {
  constructor(
    private readonly sharedAccounts: SharedAccounts,
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly loginAttempts: LoginAttempts,
    private readonly unusedLogins: UnusedLogins,
    private readonly moex: MoexClient,
    private readonly recorder: RenewalRecorder,
    private readonly logicalClock: LogicalClock,
    private readonly events: BrokerEvents,
    @Inject(limitsConfig.KEY) private readonly limits: ConfigType<typeof limitsConfig>,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** Renews what is still due once the lease is won: another replica may just have done it. */
  renewDue(account: Account, mayRenewLocally: boolean): Promise<RenewalResult> {
    return this.sharedAccounts.exclusively(account.id, 0, async (leased) => {
      let failure: StepFailure | undefined;
      for (const scope of account.scopes) {
        if (this.states.msUntilDue(account, [scope]) > 0) continue;
        if (leased.lease.isLocal && !mayRenewLocally) return 'deferred';
        const requestId = account.renewalRequestId(scope) ?? newRequestId();
        const attempt = { scope, requestId, version: account.record.version, durationMs: 0 };
        // Retry-After holds for the account's other scopes too.
        if (failure?.retryAfterMs !== undefined) this.recorder.failed(account, attempt, failure);
        else
          failure = (await this.renew(account, scope, leased, 'scheduled', requestId)) ?? failure;
      }
      return failure ? 'failed' : 'done';
    });
  }

  /** Renews every scope for an operator, and throws the first failure. */
  renewNow(account: Account, purpose: Purpose, requestId: string): Promise<void> {
    const waitMs = this.limits.waitSeconds * 1000;
    return this.sharedAccounts.exclusively(account.id, waitMs, async (leased) => {
      await this.registry.reloadIfOutdated(account);
      // The operator may have fixed what made the API refuse tokens.
      account.acceptedReports = { ...account.reports, reportsInARow: 0 };
      for (const scope of account.scopes) {
        const failure = await this.renew(account, scope, leased, purpose, requestId);
        if (failure) throw failure;
      }
    });
  }

  private async renew(
    account: Account,
    scope: string,
    leased: Leased,
    purpose: Purpose,
    requestId: string,
  ): Promise<StepFailure | undefined> {
    const { lease } = leased;
    const { credentials, record } = account;
    if (!credentials) return undefined;
    // The old password may be wrong by now, so it is left to the other replicas while there is time.
    const lastMs = (account.token(scope)?.lifetimeMs ?? 0) * LAST_SHARE_OF_LIFE;
    if (this.registry.isOutdated(account) && this.states.msLeft(account, [scope]) > lastMs)
      throw new OutdatedCredentialsError();
    const startedAtMs = this.clock.monotonicMs();
    const onStep = (step: Step): void => {
      if (account.holder !== holderOf(credentials)) throw new LeaseUnavailableError();
      account.step = step;
    };
    try {
      const issuance = await this.issue({
        account,
        credentials,
        scope,
        requestId,
        purpose,
        lease,
        onStep,
      });
      // A holder that was paused must see its successor's token before it offers its own.
      if (!lease.valid) await this.sharedAccounts.pull(account.id);
      this.recorder.succeeded(account, issuance, requestId);
      return undefined;
    } catch (error) {
      if (!(error instanceof StepFailure)) throw error;
      if (!lease.valid) throw new LeaseLostError();
      const durationMs = this.clock.monotonicMs() - startedAtMs;
      const wasProbe = error instanceof ProbeFailure;
      this.recorder.failed(
        account,
        { scope, requestId, version: record.version, durationMs, wasProbe },
        error,
      );
      return error;
    } finally {
      account.step = undefined;
      await leased.push();
    }
  }

  /** MOEX's three steps. It changes no account, so a rotation can prove new credentials with it. */
  async issue(order: Order): Promise<Issuance> {
    const { credentials, purpose } = order;
    const startedAtMs = this.clock.monotonicMs();
    // An operator's renewal is there to try the password, so it always logs in.
    const proof = purpose === 'scheduled' ? this.unusedLogins.take(credentials) : {};
    const isNew = proof.passportToken === undefined;
    try {
      const passportToken = (proof.passportToken ??= await this.logIn(order));
      const signature = (proof.signature ??= await this.sign(order, passportToken));
      const token = await this.requestToken(order, { passportToken, signature });
      if (isNew) await this.loginAttempts.afterToken(loginKeyOf(credentials));
      return { token, signature, durationMs: this.clock.monotonicMs() - startedAtMs };
    } catch (error) {
      if (isNew && error instanceof TokenRefusal)
        await this.loginAttempts.afterTokenRefusal(loginKeyOf(credentials), purpose);
      if (this.unusedLogins.keep(credentials, proof, error, isNew) || isNew) throw error;
      // The Passport token may have grown too old while it waited.
      return this.issue(order);
    }
  }

  private async logIn(order: Order): Promise<string> {
    const { account, credentials, purpose, lease, requestId } = order;
    await this.begin('passport', order);
    if (purpose !== 'forced') await this.unusedLogins.probe(account, credentials, requestId);
    return this.loginAttempts.attempt(loginKeyOf(credentials), purpose, lease.ttlMs, () =>
      this.timed('passport', this.moex.logIn(credentials)),
    );
  }

  private async sign(order: Order, passportToken: string): Promise<Buffer> {
    await this.begin('signer', order);
    return this.timed('signer', this.moex.sign(order.credentials, passportToken, order.requestId));
  }

  private async requestToken(order: Order, proof: Proof): Promise<Token> {
    const { account, credentials, scope } = order;
    await this.begin('token', order);
    const serial = this.logicalClock.next();
    const issued = await this.timed('token', this.moex.requestToken(credentials, scope, proof));
    return tokenOf(
      issued,
      { scope, holder: holderOf(credentials), serial },
      this.states.now(),
      account?.token(scope),
    );
  }

  private async begin(step: Step, { account, lease, onStep }: Order): Promise<void> {
    if (account) this.states.refuseIfPaused(account.id);
    // A new token may cancel the old, so a holder that was overtaken must not ask for one.
    // Nor should it spend a login or a signature, where its own clock already says so.
    if (step === 'token' || !lease.valid) await lease.confirm();
    onStep(step);
  }

  private timed<T>(step: Step, call: Promise<T>): Promise<T> {
    const startedAtMs = this.clock.monotonicMs();
    return call.finally(() =>
      this.events.emit('stepEnded', step, this.clock.monotonicMs() - startedAtMs),
    );
  }
}
