import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import type { Clock } from '#libs/runtime/clock.js';
import { isRecord } from '#libs/text/json.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { redisConfig } from '../../settings/config.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { DurableState, type DurableKind } from '../fleet/durable-state.js';
import { Leases } from '../fleet/leases.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';

const LEASE = { ttlMs: 5000, waitMs: 10_000 };

export interface Pause {
  /** The consumer that asked for it. */
  by: string;
  reason?: string;
  untilEpochMs?: number;
}

/** The latest word on an account. With no `pause`, it was resumed. */
interface Decision {
  account: string;
  atEpochMs: number;
  pause?: Pause;
}

const PAUSES: DurableKind<Decision[]> = {
  topic: 'pauses',
  name: 'pauses',
  parse: (value) => (Array.isArray(value) ? value.filter(isDecision) : []),
  merge(a, b) {
    const oldestFirst = [...a, ...b].sort(
      (x, y) => x.atEpochMs - y.atEpochMs || (JSON.stringify(x) < JSON.stringify(y) ? -1 : 1),
    );
    const latest = new Map(oldestFirst.map((decision) => [decision.account, decision]));
    return [...latest.values()].sort((x, y) => (x.account < y.account ? -1 : 1));
  },
};

/** Which accounts are paused. It is one value, so that one read tells a replica of them all. */
@Injectable()
export class Pauses extends DurableState<Decision[]> {
  readonly id = 'all';
  private byAccount = new Map<string, Decision>();

  constructor(
    leases: Leases,
    credentialStore: CredentialStoreClient,
    @Inject(redisConfig.KEY) private readonly redis: ConfigType<typeof redisConfig>,
    @Inject(TOKEN_STORE) store: TokenStore,
    @Inject(CLOCK) clock: Clock,
  ) {
    super(PAUSES, leases, credentialStore, store, clock);
    this.events.on('changed', () => {
      this.byAccount = new Map(this.of(this.id).map((decision) => [decision.account, decision]));
    });
  }

  /** The pause that is in force now. */
  on(account: string): (Pause & { atEpochMs: number }) | undefined {
    const decision = this.byAccount.get(account);
    if (!decision?.pause || this.store.epochMs() >= (decision.pause.untilEpochMs ?? Infinity))
      return undefined;
    return { ...decision.pause, atEpochMs: decision.atEpochMs };
  }

  /** Pauses an account, or with no pause resumes it. Throws if there is nowhere to keep that. */
  set(account: string, pause?: Pause): Promise<void> {
    return this.withLease(this.id, LEASE, async ({ lease }) => {
      const before = this.byAccount.get(account);
      if (!pause && !before?.pause) return;
      const atEpochMs = Math.max(this.store.epochMs(), (before?.atEpochMs ?? 0) + 1);
      // Through JSON, so that it equals its stored copy, which has no undefined fields.
      const change = PAUSES.parse(JSON.parse(JSON.stringify([{ account, atEpochMs, pause }])));
      // Redis is enough for the moment: an incident must not have to wait for the store.
      if (this.redis && !lease.isLocal) this.record(this.id, change);
      else await this.save(this.id, change);
    });
  }
}

function isDecision(item: unknown): item is Decision {
  if (!isRecord(item) || typeof item.account !== 'string' || !isTime(item.atEpochMs)) return false;
  if (item.pause === undefined) return true;
  const { by, reason = '', untilEpochMs = 0 } = isRecord(item.pause) ? item.pause : {};
  return typeof by === 'string' && typeof reason === 'string' && isTime(untilEpochMs);
}

function isTime(value: unknown): boolean {
  return typeof value === 'number' && Math.abs(value) < 1e15;
}
