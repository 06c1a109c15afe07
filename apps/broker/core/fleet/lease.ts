import { repeat, type Cancel, type Clock } from '#libs/runtime/clock.js';
import type { Entry, LeaseHandle } from '#libs/token-store/token-store.js';
import { LeaseLostError } from '../errors.js';

/** A lease in use, extended until it is released. While Redis is away it binds this process only. */
export class Lease {
  /** Redis dropped it before its time. */
  endedEarly = false;
  private validUntilMs: number;
  private readonly stopExtending?: Cancel;

  constructor(
    private readonly handle: LeaseHandle | undefined,
    readonly ttlMs: number,
    askedAtMs: number,
    private readonly clock: Clock,
    /** Work goes on if Redis drops it, since it is dropping every lease. */
    private readonly isAdvisory = false,
  ) {
    this.validUntilMs = handle ? askedAtMs + ttlMs : Infinity;
    this.stopExtending = handle && repeat(clock, ttlMs / 3, () => this.extend());
  }

  get isLocal(): boolean {
    return this.handle === undefined;
  }

  /** False once it may have passed to someone else, as after a long pause of this process. */
  get valid(): boolean {
    return this.clock.monotonicMs() < this.validUntilMs;
  }

  /** Throws unless the lease is still ours. Call it before a step that cannot be taken back. */
  async confirm(): Promise<void> {
    await this.extend();
    if (!this.valid) throw new LeaseLostError();
  }

  /** Whether the entries reached the other replicas' store. */
  async write(entries: Map<string, Entry>): Promise<boolean> {
    return (await this.handle?.write(entries).catch(() => false)) ?? false;
  }

  async release(): Promise<void> {
    this.stopExtending?.();
    // At shutdown the work may still be running, and must not start another step.
    this.validUntilMs = -Infinity;
    // If this fails, the lease runs out by itself.
    await this.handle?.release().catch(() => undefined);
  }

  private async extend(): Promise<void> {
    const askedAtMs = this.clock.monotonicMs();
    // With no answer, the time already granted still stands.
    const extended = await this.handle?.extend().catch(() => undefined);
    if (extended === undefined) return;
    if (!extended && this.valid) this.endedEarly = true;
    const holds = extended || (this.isAdvisory && this.valid);
    this.validUntilMs = holds ? askedAtMs + this.ttlMs : -Infinity;
  }
}
