import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../../libs/runtime/clock.js';

/** A clock that moves only when a test moves it. */
export class ManualClock implements Clock {
  wallClockErrorMs = 0;
  private nowMs = 0;
  private readonly timers = new Set<{ at: number; callback: () => void }>();

  monotonicMs() {
    return this.nowMs;
  }

  epochMs() {
    return Date.UTC(2030, 0, 1) + this.nowMs + this.wallClockErrorMs;
  }

  after(delayMs: number, callback: () => void) {
    const timer = { at: this.nowMs + Math.max(0, delayMs), callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  /** Fires the timers that fall due, in order, letting promises settle after each. */
  async advance(ms: number) {
    const until = this.nowMs + ms;
    for (;;) {
      await setImmediate();
      const [next] = [...this.timers].filter(({ at }) => at <= until).sort((a, b) => a.at - b.at);
      if (!next) break;
      this.timers.delete(next);
      this.nowMs = Math.max(this.nowMs, next.at);
      next.callback();
    }
    this.nowMs = until;
  }
}
