import { uptime } from 'node:os';

export type Cancel = () => void;

/** Time as a dependency, so that tests can move it. */
export interface Clock {
  /** Milliseconds on a clock that nobody can set, and that counts the time a host was suspended. Token life is measured on this one alone. */
  monotonicMs(): number;
  /** Milliseconds since 1970. It may be wrong, and may step. */
  epochMs(): number;
  after(delayMs: number, callback: () => void): Cancel;
}

// setTimeout fires at once when given more than about 24.8 days.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const WALL_JUMP_MS = 250;

/** Node's monotonic clock stands still while the host is suspended. The host's uptime does not. */
export function countingSuspension(
  sources: Record<'runningMs' | 'wallMs' | 'uptimeMs', () => number>,
): () => number {
  const { runningMs, wallMs, uptimeMs } = sources;
  const uptimeAheadMs = uptimeMs() - runningMs();
  let wallAheadMs = wallMs() - runningMs();
  let suspendedMs = 0;
  return () => {
    const nowMs = runningMs();
    // Uptime is slow to read, so it is read only when the wall clock has jumped.
    if (Math.abs(wallMs() - nowMs - wallAheadMs) > WALL_JUMP_MS) {
      wallAheadMs = wallMs() - nowMs;
      suspendedMs = Math.max(suspendedMs, uptimeMs() - nowMs - uptimeAheadMs);
    }
    return nowMs + suspendedMs;
  };
}

export const systemClock: Clock = {
  monotonicMs: countingSuspension({
    runningMs: () => performance.now(),
    wallMs: () => Date.now(),
    uptimeMs: () => uptime() * 1000,
  }),
  epochMs: () => Date.now(),
  after(delayMs, callback) {
    let timer: NodeJS.Timeout;
    const arm = (leftMs: number): void => {
      timer =
        leftMs > LONGEST_TIMER_MS
          ? setTimeout(arm, LONGEST_TIMER_MS, leftMs - LONGEST_TIMER_MS)
          : setTimeout(callback, Math.max(0, Math.ceil(leftMs)));
    };
    arm(delayMs);
    return () => clearTimeout(timer);
  },
};

export function sleep(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.after(delayMs, resolve));
}

/** Runs a task again and again, with a pause after each run. The task handles its own errors. */
export function repeat(clock: Clock, pauseMs: number, task: () => Promise<void> | void): Cancel {
  let stopped = false;
  const run = async (): Promise<void> => {
    await task();
    if (!stopped) cancel = clock.after(pauseMs, () => void run());
  };
  let cancel = clock.after(pauseMs, () => void run());
  return () => {
    stopped = true;
    cancel();
  };
}
