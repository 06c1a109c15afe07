import { countingSuspension, repeat, sleep, systemClock } from './clock.js';
import { DeadlineError, withDeadline } from './deadline.js';

const DAY_MS = 86_400_000;
beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

test('a timer of 30 days fires on time, and can be cancelled on its last day', () => {
  const [kept, cancelled] = [jest.fn(), jest.fn()];
  systemClock.after(30 * DAY_MS, kept);
  const cancel = systemClock.after(30 * DAY_MS, cancelled);
  jest.advanceTimersByTime(30 * DAY_MS - 1);
  expect(kept).not.toHaveBeenCalled();
  cancel();
  jest.advanceTimersByTime(1);
  expect([kept.mock.calls.length, cancelled.mock.calls.length]).toEqual([1, 0]);
});

test('repeat pauses after each run, and stops even in the middle of one', async () => {
  const task = jest.fn(() => sleep(systemClock, 50));
  const stop = repeat(systemClock, 10, task);
  await jest.advanceTimersByTimeAsync(100);
  stop();
  await jest.advanceTimersByTimeAsync(1000);
  expect(task).toHaveBeenCalledTimes(2);
});

test('a deadline passes on a result, ends a wait, and leaves no timer', async () => {
  expect(await withDeadline(systemClock, 10, Promise.resolve(7))).toBe(7);
  expect(jest.getTimerCount()).toBe(0);
  const late = withDeadline(systemClock, 10, new Promise(() => undefined));
  jest.advanceTimersByTime(10);
  await expect(late).rejects.toThrow(DeadlineError);
});

test('the monotonic clock counts a suspension, and ignores a wall clock that is set', () => {
  const host = { runningMs: 10, wallMs: 1e12, uptimeMs: 5000 };
  const now = countingSuspension({
    runningMs: () => host.runningMs,
    wallMs: () => host.wallMs,
    uptimeMs: () => host.uptimeMs,
  });

  host.wallMs += DAY_MS;
  expect(now()).toBe(10);
  host.wallMs += 60_000;
  host.uptimeMs += 60_000;
  expect(now()).toBe(60_010);
  host.wallMs -= DAY_MS;
  expect(now()).toBe(60_010);
});
