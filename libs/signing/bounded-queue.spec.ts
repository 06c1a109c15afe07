import { ManualClock } from '../../test/support/manual-clock.js';
import { sleep } from '../runtime/clock.js';
import { BoundedQueue } from './bounded-queue.js';

test('caps what runs, and drops what has waited too long or finds no room', async () => {
  const clock = new ManualClock();
  const limits = { concurrency: 2, maxWaiting: 3, maxWaitMs: 150 };
  const queue = new BoundedQueue(limits, clock, () => new Error('busy'));
  const task = async () => {
    const startedAtMs = clock.monotonicMs();
    await sleep(clock, 100);
    return startedAtMs;
  };
  const outcomes = Array.from({ length: 6 }, () =>
    queue.run(task).catch(() => `refused at ${clock.monotonicMs()}`),
  );
  await clock.advance(1000);
  expect(await Promise.all(outcomes)).toEqual([0, 0, 100, 100, 'refused at 200', 'refused at 0']);
});
