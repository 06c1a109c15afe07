import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { inspectSignature } from '#libs/gost/inspect-signature.js';
import type { StepFailure } from '#libs/moex/step-failure.js';
import { TokenRefusal } from '#libs/moex/token-endpoint.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { renewalConfig } from '../../settings/config.js';
import { AccountStates } from '../accounts/account-states.js';
import type { Account } from '../accounts/account.js';
import { afterRenewal, type Failure, type Health, type Renewal } from '../accounts/health.js';
import { LogicalClock } from '../fleet/logical-clock.js';
import { LOGGER } from '../injection-tokens.js';
import type { Issuance } from './issuance.js';
import { backoffMs } from './renewal-policy.js';

export interface FailedRenewal {
  scope: string;
  requestId: string;
  /** Of the credentials that were used. */
  version: number;
  durationMs: number;
  /** No login was made: the step that had failed was probed, and is still down. */
  wasProbe?: boolean;
}

/** Puts the outcome of a renewal into its account, the log and the counters. */
@Injectable()
export class RenewalRecorder {
  constructor(
    private readonly states: AccountStates,
    private readonly logicalClock: LogicalClock,
    @Inject(renewalConfig.KEY) private readonly renewal: ConfigType<typeof renewalConfig>,
    @Inject(LOGGER) private readonly logger: Logger,
  ) {}

  succeeded(account: Account, { token, signature, durationMs }: Issuance, requestId: string): void {
    const { scope, holder, id } = token;
    const certificate = inspectSignature(signature)?.certificate;
    const signingCertificate = certificate && {
      holder,
      expiresAtEpochMs: certificate.notAfter.getTime(),
      lifetimeMs: certificate.notAfter.getTime() - certificate.notBefore.getTime(),
    };
    account.offer(token);
    this.record(
      account,
      { ...account.health, signingCertificate },
      { scope, outcome: 'renewed', durationMs },
    );
    this.logger.info(
      { account: account.id, scope, token_id: id, request_id: requestId },
      'token renewed',
    );
  }

  failed(account: Account, failed: FailedRenewal, error: StepFailure): void {
    const { scope, requestId, durationMs } = failed;
    // After Passport's refusal, the login's budget alone says when to try again.
    const failure =
      error.code === 'passport_rejected' ? undefined : this.nextFailure(account, failed, error);
    this.record(account, account.health, { scope, outcome: error.code, durationMs }, failure);
    this.logger.warn(
      { account: account.id, scope, step: error.step, error, request_id: requestId },
      'renewal failed',
    );
  }

  private nextFailure(
    account: Account,
    { scope, version, wasProbe }: FailedRenewal,
    error: StepFailure,
  ): Failure {
    const { code, step, retryAfterMs, message: detail } = error;
    // A page may be the edge's, and trying again costs no login.
    const kind = error instanceof TokenRefusal && error.isWebPage ? 'passing' : error.kind;
    const count = (account.failure(scope)?.count ?? 0) + 1;
    const leftMs = this.states.msLeft(account, [scope]);
    const pauseMs = backoffMs({ kind, count, retryAfterMs }, leftMs, this.renewal, Math.random());
    const atEpochMs = this.states.now().epochMs;
    const retryAtEpochMs = atEpochMs + Math.ceil(pauseMs);
    // Newer than every token so far, and older than the next.
    const tokenSerial = this.logicalClock.next();
    const probes = wasProbe ? (account.failure(scope)?.probes ?? 0) + 1 : 0;
    return {
      scope,
      code,
      step,
      detail,
      count,
      probes,
      atEpochMs,
      retryAtEpochMs,
      version,
      tokenSerial,
    };
  }

  private record(
    account: Account,
    health: Health,
    result: Omit<Renewal, 'atEpochMs'>,
    failure?: Failure,
  ): void {
    const { outcome, durationMs } = result;
    const renewal = {
      ...result,
      durationMs: Math.round(durationMs),
      atEpochMs: this.states.now().epochMs,
    };
    account.renewalCounts.set(outcome, (account.renewalCounts.get(outcome) ?? 0) + 1);
    const { reportedAtEpochMs, reportsInARow } = account.reports;
    account.acceptedReports = undefined;
    account.offerHealth({
      ...afterRenewal(health, renewal, failure),
      serial: this.logicalClock.next(),
      reportedAtEpochMs,
      reportsInARow,
    });
  }
}
