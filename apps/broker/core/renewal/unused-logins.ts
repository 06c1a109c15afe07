import { Injectable } from '@nestjs/common';
import type { Credentials } from '#libs/credentials/credentials.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import type { Proof } from '#libs/moex/token-endpoint.js';
import type { Account } from '../accounts/account.js';
import type { Failure } from '../accounts/health.js';

const PROBE_CONTENT = 'moex-token-broker-probe';
// A probe may fail where a real request would not, so probes alone never decide for long.
const MOST_PROBES = 20;

/** A step that a probe has shown to be still down. */
export class ProbeFailure extends StepFailure {}

/** Spares Passport the logins that cannot end in a token, while a later step is down. */
@Injectable()
export class UnusedLogins {
  /** In this replica's memory only. A record is replaced whole, so a change drops its entry. */
  private readonly kept = new WeakMap<Credentials, Partial<Proof>>();

  constructor(private readonly moex: MoexClient) {}

  /** What an earlier renewal got from the first steps and could not use. */
  take(credentials: Credentials): Partial<Proof> {
    const proof = this.kept.get(credentials) ?? {};
    this.kept.delete(credentials);
    return proof;
  }

  /** Unless the token endpoint refused it, the next renewal can go on from there. */
  keep(credentials: Credentials, proof: Partial<Proof>, error: unknown): void {
    if (!isTokenRefusal(error) && proof.passportToken) this.kept.set(credentials, proof);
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

export function isTokenRefusal(error: unknown): boolean {
  return error instanceof StepFailure && error.code === 'token_rejected';
}

function isWorthProbing(failure?: Failure): boolean {
  return failure?.code.endsWith('_unavailable') === true && (failure.probes ?? 0) < MOST_PROBES;
}
