import type { Clock } from '#libs/runtime/clock.js';
import type { Account } from '../accounts/account.js';

const SHORTEST_OVERDUE_MS = 750;
const OVERDUE_PER_SLOT = 16;

/**
 * Limits how many renewals run at once. One that takes far longer than usual gives up its slot
 * and runs on, so that accounts whose server hangs do not hold up the others.
 */
export class RenewalSlots {
  private readonly queue = new Map<Account, () => void>();
  private taken = 0;
  private overdue = 0;
  private usualMs = 0;

  constructor(
    private readonly size: number,
    private readonly clock: Clock,
    /** The accounts that go first. */
    private readonly awaited: () => Iterable<Account>,
  ) {}

  async run<T>(account: Account, work: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => {
      this.queue.set(account, start);
      this.fill();
    });
    let isOverdue = false as boolean;
    const cancel = this.clock.after(Math.max(SHORTEST_OVERDUE_MS, 3 * this.usualMs), () => {
      isOverdue = true;
      this.overdue += 1;
      this.taken -= 1;
      this.fill();
    });
    try {
      return await work();
    } finally {
      cancel();
      if (isOverdue) this.overdue -= 1;
      else this.taken -= 1;
      this.fill();
    }
  }

  /** Only for renewals that worked: a time-out says nothing of what is usual. */
  noteDuration(durationMs: number): void {
    this.usualMs += (durationMs - this.usualMs) / 8;
  }

  private fill(): void {
    while (this.taken < this.size && this.overdue < this.size * OVERDUE_PER_SLOT) {
      const [oldest] = this.queue.keys();
      if (!oldest) return;
      const next = [...this.awaited()].find((account) => this.queue.has(account)) ?? oldest;
      this.taken += 1;
      this.queue.get(next)?.();
      this.queue.delete(next);
    }
  }
}
