import pLimit, { type LimitFunction } from 'p-limit';
import type { Clock } from '../runtime/clock.js';

interface Limits {
  concurrency: number;
  maxWaiting: number;
  /** Work that has waited longer is dropped: whoever asked for it has given up. */
  maxWaitMs: number;
}

/** Runs a few tasks at a time, and refuses those it cannot get to soon. */
export class BoundedQueue {
  private readonly limit: LimitFunction;
  private admitted = 0;

  constructor(
    private readonly limits: Limits,
    private readonly clock: Clock,
    private readonly busy: () => Error,
  ) {
    this.limit = pLimit(limits.concurrency);
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    const { concurrency, maxWaiting, maxWaitMs } = this.limits;
    if (this.admitted >= concurrency + maxWaiting) throw this.busy();
    const startBy = this.clock.monotonicMs() + maxWaitMs;
    this.admitted += 1;
    try {
      return await this.limit(() => {
        if (this.clock.monotonicMs() > startBy) throw this.busy();
        return task();
      });
    } finally {
      this.admitted -= 1;
    }
  }
}
