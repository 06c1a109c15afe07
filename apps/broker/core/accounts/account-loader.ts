import { Inject, Injectable } from '@nestjs/common';
import { mapLimited } from '#libs/credentials/map-limited.js';
import { sleep, type Clock } from '#libs/runtime/clock.js';
import { withDeadline } from '#libs/runtime/deadline.js';
import { CLOCK } from '../injection-tokens.js';
import { AccountRegistry } from './account-registry.js';
import { unreadRecord } from './account.js';

const READS_AT_ONCE = 8;
const START_WAIT_MS = 2000;
// A few accounts are no burst, and need not wait.
const LONGEST_GAP_MS = 20;

/** Reads every account into the registry. Where each costs a request, it keeps each as it comes. */
@Injectable()
export class AccountLoader {
  /** Whether the last pass over the accounts has not reached its end. */
  isBehind = false;
  private reads = 0;
  /** The longest unread go first, so that passes that break off still reach every account. */
  private lastRead = new Map<string, number>();
  private pass?: Promise<void>;
  private stopped = false;

  constructor(
    private readonly registry: AccountRegistry,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** Throws if the accounts cannot be listed. Those that take long to read follow later. */
  async load(): Promise<void> {
    const ids = await this.registry.reloadIds();
    if (!ids) return this.registry.reloadAll();
    for (const id of ids) if (!this.registry.find(id)) this.registry.apply(id, unreadRecord(id));
    await withDeadline(this.clock, START_WAIT_MS, this.readEach(ids, 0)).catch(() => undefined);
  }

  /** Throws if the store stops answering. */
  async refresh(spreadMs: number): Promise<void> {
    if (this.pass) return this.pass;
    const ids = await this.registry.reloadIds();
    if (!ids) return this.registry.reloadAll();
    return this.readEach(ids, Math.min(LONGEST_GAP_MS, spreadMs / ids.length));
  }

  stop(): void {
    this.stopped = true;
  }

  private readEach(ids: string[], gapMs: number): Promise<void> {
    this.lastRead = new Map(ids.map((id) => [id, this.lastRead.get(id) ?? 0]));
    const queue = [...this.lastRead].sort((a, b) => a[1] - b[1]).map(([id]) => id);
    this.isBehind = true;
    let nextAtMs = this.clock.monotonicMs();
    const read = async (id: string): Promise<void> => {
      const waitMs = nextAtMs - this.clock.monotonicMs();
      // Time lost to a slow store is not made up for in a burst.
      nextAtMs += gapMs + Math.max(0, -waitMs - READS_AT_ONCE * gapMs);
      if (waitMs > 0 && !this.stopped) await sleep(this.clock, waitMs);
      if (this.stopped) return;
      this.lastRead.set(id, ++this.reads);
      await this.registry.read(id);
    };
    return (this.pass ??= mapLimited(queue, READS_AT_ONCE, read)
      .then(() => void (this.isBehind = false))
      .finally(() => (this.pass = undefined)));
  }
}
