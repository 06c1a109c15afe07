import { createHash } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { inspectSignature } from '#libs/gost/inspect-signature.js';
import { MoexClient, type StepRunner, type TokenOrder } from '#libs/moex/moex-client.js';
import { StepFailure, type Step } from '#libs/moex/step-failure.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { holderOf } from '../accounts/account.js';
import type { Token } from '../accounts/token.js';
import type { Lease } from '../fleet/lease.js';
import { LogicalClock } from '../fleet/logical-clock.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import { loginKeyOf } from '../logins/refusal-history.js';
import type { Purpose } from '../logins/login-budget.js';
import { LoginAttempts } from '../logins/login-attempts.js';
import { BrokerMetrics } from '../../ops/metrics-catalogue.js';
import { lifeOf } from './renewal-policy.js';

export interface Order extends TokenOrder {
  purpose: Purpose;
  lease: Lease;
  /** Called as each step begins. It may throw to stop the renewal. */
  onStep?: (step: Step) => void;
}

export interface Issuance {
  token: Token;
  signingCertificateExpiresAt?: Date;
  durationMs: number;
}

/** Runs MOEX's three steps with the broker's guards around them, and changes no account. */
@Injectable()
export class TokenIssuer {
  constructor(
    private readonly moex: MoexClient,
    private readonly loginAttempts: LoginAttempts,
    private readonly logicalClock: LogicalClock,
    private readonly metrics: BrokerMetrics,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  async issue(order: Order): Promise<Issuance> {
    const { credentials, scope, purpose, lease } = order;
    const startedAtMs = this.clock.monotonicMs();
    let serial = 0;
    const guarded: StepRunner = async (step, run) => {
      // A new token may cancel the old, so a holder that was overtaken must not ask for one.
      // Nor should it spend a login or a signature, where its own clock already says so.
      if (step === 'token' || !lease.valid) await lease.confirm();
      order.onStep?.(step);
      if (step === 'token') serial = this.logicalClock.next();
      if (step !== 'passport') return this.timed(step, run);
      return this.loginAttempts.attempt(loginKeyOf(credentials), purpose, lease.ttlMs, () =>
        this.timed(step, run),
      );
    };
    const { accessToken, lifetimeMs, requestedAtMs, signature } = await this.moex.obtainToken(
      order,
      guarded,
    );

    const nowMs = this.clock.monotonicMs();
    const life = lifeOf(requestedAtMs, lifetimeMs, Math.random());
    if (life.validUntilMs <= nowMs) {
      throw new StepFailure(
        'token',
        'passing',
        'The token endpoint answered after its token had expired.',
      );
    }
    const id = createHash('sha256').update(accessToken).digest('hex');
    const expiresAtEpochMs = Math.floor(this.store.epochMs() + life.validUntilMs - nowMs);
    return {
      token: {
        accessToken,
        id,
        scope,
        holder: holderOf(credentials),
        serial,
        lifetimeMs,
        expiresAtEpochMs,
        ...life,
      },
      signingCertificateExpiresAt: inspectSignature(signature)?.certificate?.notAfter,
      durationMs: nowMs - startedAtMs,
    };
  }

  private async timed<T>(step: Step, run: () => Promise<T>): Promise<T> {
    const startedAtMs = this.clock.monotonicMs();
    try {
      return await run();
    } finally {
      this.metrics.observe(
        'step_duration_seconds',
        (this.clock.monotonicMs() - startedAtMs) / 1000,
        { step },
      );
    }
  }
}
