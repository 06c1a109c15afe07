import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { Problem } from '#libs/api-server/problem.js';
import { AuditTrail } from '#libs/audit/audit-trail.js';
import type { Clock } from '#libs/runtime/clock.js';
import { CLOCK } from '../../core/injection-tokens.js';
import { limitsConfig } from '../../settings/config.js';
import type { ConsumerAccess } from './broker-api.js';

/** Limits each consumer's requests that can reach MOEX. Reads from memory are never limited. */
@Injectable()
export class UpstreamRate {
  /** By consumer: when its allowance will be whole again. */
  private readonly restedAtMs = new Map<string, number>();

  constructor(
    @Inject(limitsConfig.KEY) private readonly limits: ConfigType<typeof limitsConfig>,
    private readonly audit: AuditTrail,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** Throws a 429 problem if the consumer is past its rate. */
  spend({ grant, caller }: ConsumerAccess): void {
    const { upstreamPerSecond, upstreamBurst } = this.limits;
    const costMs = 1000 / upstreamPerSecond;
    const nowMs = this.clock.monotonicMs();
    const debtMs = Math.max(0, (this.restedAtMs.get(grant.name) ?? 0) - nowMs);
    const waitMs = debtMs - (upstreamBurst - 1) * costMs;
    if (waitMs > 0) {
      this.audit.refusal({ reason: 'rate_limited', consumer: grant.name, serial: caller.serial });
      const detail = `Over ${upstreamPerSecond} requests a second that can reach MOEX. Slow down.`;
      throw new Problem(429, 'rate_limited', detail, waitMs);
    }
    this.restedAtMs.set(grant.name, nowMs + debtMs + costMs);
  }
}
