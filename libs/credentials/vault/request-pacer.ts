import { sleep, type Clock } from '../../runtime/clock.js';

const WINDOW_MS = 1000;
const LEAST_PER_SECOND = 1;
const LEAST_FIRST_GUESS = 10;
const DECREASE = 0.7;
const INCREASE_PER_REQUEST = 0.05;

/** Spaces requests out once Vault has answered 429, at a rate that follows what it lets through. */
export class RequestPacer {
  private perSecond = Infinity;
  private nextAtMs = -Infinity;
  private slowedAtMs = -Infinity;
  private window = { fromMs: -Infinity, accepted: 0 };

  constructor(private readonly clock: Clock) {}

  /** Waits until a request may go. False, at once, if that would be after `untilMs`. */
  async admit(untilMs: number): Promise<boolean> {
    const nowMs = this.clock.monotonicMs();
    const atMs = Math.max(nowMs, this.nextAtMs);
    if (atMs > untilMs) return false;
    this.nextAtMs = atMs + 1000 / this.perSecond;
    if (atMs > nowMs) await sleep(this.clock, atMs - nowMs);
    return true;
  }

  accepted(): void {
    const nowMs = this.clock.monotonicMs();
    if (nowMs - this.window.fromMs >= WINDOW_MS) this.window = { fromMs: nowMs, accepted: 0 };
    this.window.accepted += 1;
    this.perSecond += INCREASE_PER_REQUEST;
  }

  limited(pauseMs: number): void {
    const nowMs = this.clock.monotonicMs();
    this.nextAtMs = Math.max(this.nextAtMs, nowMs + pauseMs);
    // The requests of one burst are all refused, and say no more than the first.
    if (nowMs - this.slowedAtMs < WINDOW_MS) return;
    this.slowedAtMs = nowMs;
    const passed = Math.max(this.window.accepted, LEAST_FIRST_GUESS);
    this.perSecond = Math.max(LEAST_PER_SECOND, DECREASE * Math.min(this.perSecond, passed));
  }
}
