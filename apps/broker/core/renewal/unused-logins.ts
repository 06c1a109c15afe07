import { Inject, Injectable } from '@nestjs/common';
import type { Credentials } from '#libs/credentials/credentials.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import { TokenRefusal, type Proof } from '#libs/moex/token-endpoint.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { Account } from '../accounts/account.js';
import type { Failure } from '../accounts/health.js';
import { CLOCK } from '../injection-tokens.js';

const PROBE_CONTENT = 'moex-token-broker-probe';
// A probe may fail where a real request would not, so probes alone never decide for long.
const MOST_PROBES = 20;
const KEPT_THROUGH_REFUSALS_MS = 5 * 60_000;

export interface UnusedLogin extends Partial<Proof> {
  /** It was refused for another cause when it was new, so until then a new login would not help. */
  keptUntilMs?: number;
}

/** A step that a probe has shown to be still down. */
export class ProbeFailure extends StepFailure {}

/** Spares Passport the logins that cannot end in a token, while a later step is down. */
@Injectable()
export class UnusedLogins {
  /** In this replica's memory only. A record is replaced whole, so a change drops its entry. */
  private readonly kept = new WeakMap<Credentials, UnusedLogin>();

  constructor(
    private readonly moex: MoexClient,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** What an earlier renewal got from the first steps and could not use. */
  take(credentials: Credentials): UnusedLogin {
    const proof = this.kept.get(credentials) ?? {};
    this.kept.delete(credentials);
    return proof;
  }

  /** Returns whether the next renewal can go on from there. */
  keep(credentials: Credentials, login: UnusedLogin, error: unknown, isNew: boolean): boolean {
    if (error instanceof TokenRefusal) {
      const nowMs = this.clock.monotonicMs();
      const keptUntilMs = isNew ? nowMs + KEPT_THROUGH_REFUSALS_MS : (login.keptUntilMs ?? 0);
      if (error.mayBeAboutLogin || nowMs >= keptUntilMs) return false;
      // Signed anew, in case the cause was a certificate that has been replaced since.
      this.kept.set(credentials, { passportToken: login.passportToken, keptUntilMs });
    } else if (login.passportToken) this.kept.set(credentials, login);
    return true;
  }

  /** Before a new login: throws if the step that last failed for the account is still down. */
  async probe(
    account: Account | undefined,
    credentials: Credentials,
    requestId: string,
  ): Promise<void> {
    const failure = account?.scopes.map((scope) => account.failure(scope)).find(isWorthProbing);
    try {
      if (failure?.step === 'signer') await this.moex.sign(credentials, PROBE_CONTENT, requestId);
      if (failure?.step === 'token') await this.moex.probeTokenEndpoint();
    } catch (error) {
      if (!(error instanceof StepFailure)) throw error;
      // A probe is no real request, so only an outage means anything.
      if (error.kind === 'passing')
        throw new ProbeFailure(error.step, error.kind, error.message, error.retryAfterMs);
    }
  }
}

function isWorthProbing(failure?: Failure): boolean {
  return failure?.code.endsWith('_unavailable') === true && (failure.probes ?? 0) < MOST_PROBES;
}
