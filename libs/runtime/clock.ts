export type Cancel = () => void;

/** Time as a dependency, so that tests can move it. */
export interface Clock {
  /** Milliseconds on a clock that never steps. Token life is measured on this one alone. */
  monotonicMs(): number;
  /** Milliseconds since 1970. It may be wrong, and may step. */
  epochMs(): number;
  after(delayMs: number, callback: () => void): Cancel;
}

// setTimeout fires at once when given more than about 24.8 days.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  monotonicMs: () => performance.now(),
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
