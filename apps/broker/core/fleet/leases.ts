import { Inject, Injectable } from '@nestjs/common';
import { sleep, type Clock } from '#libs/runtime/clock.js';
import { withDeadline } from '#libs/runtime/deadline.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { LeaseUnavailableError } from '../errors.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import { Lease } from './lease.js';

const POLL_MS = 50;
const EARLY_ENDS_TO_GO_ON = 2;

export interface LeaseTerms {
  ttlMs: number;
  /** How long to wait for another holder to finish. */
  waitMs: number;
}

/** One holder per subject: first within this process, then across the fleet. */
@Injectable()
export class Leases {
  private readonly running = new Map<string, Promise<unknown>>();
  private readonly held = new Set<Lease>();
  /** In a row, by subject. A Redis that is out of memory may evict each lease as soon as it is set. */
  private readonly earlyEnds = new Map<string, number>();

  constructor(
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** Runs work under a subject's lease, or throws `LeaseUnavailableError`. */
  async withLease<T>(
    subject: string,
    { ttlMs, waitMs }: LeaseTerms,
    work: (lease: Lease) => Promise<T>,
  ): Promise<T> {
    const giveUpAtMs = this.clock.monotonicMs() + waitMs;
    for (let earlier; (earlier = this.running.get(subject));) {
      await withDeadline(this.clock, this.timeLeft(giveUpAtMs), earlier).catch(() => undefined);
    }
    const result = this.runLeased(subject, ttlMs, giveUpAtMs, work).finally(() =>
      this.running.delete(subject),
    );
    this.running.set(subject, Promise.allSettled([result]));
    return result;
  }

  /** Lets running work finish for a while, then frees every lease for the other replicas. */
  async releaseAll(graceMs: number): Promise<void> {
    await withDeadline(this.clock, graceMs, Promise.all(this.running.values())).catch(
      () => undefined,
    );
    await Promise.all([...this.held].map((lease) => lease.release()));
  }

  private async runLeased<T>(
    subject: string,
    ttlMs: number,
    giveUpAtMs: number,
    work: (lease: Lease) => Promise<T>,
  ): Promise<T> {
    let lease = await this.acquire(subject, ttlMs);
    while (!lease) {
      await sleep(this.clock, Math.min(POLL_MS, this.timeLeft(giveUpAtMs)));
      lease = await this.acquire(subject, ttlMs);
    }
    this.held.add(lease);
    try {
      return await work(lease);
    } finally {
      this.held.delete(lease);
      if (lease.endedEarly) this.earlyEnds.set(subject, (this.earlyEnds.get(subject) ?? 0) + 1);
      else this.earlyEnds.delete(subject);
      await lease.release();
    }
  }

  private async acquire(subject: string, ttlMs: number): Promise<Lease | undefined> {
    const askedAtMs = this.clock.monotonicMs();
    try {
      const handle = await this.store.lease(subject, ttlMs);
      const isAdvisory = (this.earlyEnds.get(subject) ?? 0) >= EARLY_ENDS_TO_GO_ON;
      return handle && new Lease(handle, ttlMs, askedAtMs, this.clock, isAdvisory);
    } catch {
      // Redis is away. A few duplicate renewals are better than none.
      return new Lease(undefined, ttlMs, askedAtMs, this.clock);
    }
  }

  private timeLeft(giveUpAtMs: number): number {
    const leftMs = giveUpAtMs - this.clock.monotonicMs();
    if (leftMs <= 0) throw new LeaseUnavailableError();
    return leftMs;
  }
}
