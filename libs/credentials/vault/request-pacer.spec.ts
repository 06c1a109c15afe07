import { ManualClock } from '../../../test/support/manual-clock.js';
import { RequestPacer } from './request-pacer.js';

/** Eight callers send 600 requests to a server that takes `quota` in each second. */
async function load(quota: number) {
  const clock = new ManualClock();
  const pacer = new RequestPacer(clock);
  const taken = new Map<number, number>();
  const result = { left: 600, refused: 0, seconds: 0 };
  const send = async () => {
    while ((await pacer.admit(Infinity)) && result.left > 0) {
      const second = (result.seconds = Math.floor(clock.monotonicMs() / 1000));
      taken.set(second, (taken.get(second) ?? 0) + 1);
      if (taken.get(second)! <= quota) {
        result.left -= 1;
        pacer.accepted();
      } else {
        result.refused += 1;
        pacer.limited(500);
      }
    }
  };
  await Promise.all([...Array.from({ length: 8 }, send), clock.advance(3600_000)]);
  return result;
}

it('delays nothing until a request is refused', async () => {
  expect(await load(Infinity)).toEqual({ left: 0, refused: 0, seconds: 0 });
});

it.each([5, 20, 100])('uses over half of a quota of %i, and seldom passes it', async (quota) => {
  const { seconds, refused } = await load(quota);
  expect(seconds).toBeLessThan((2 * 600) / quota);
  expect(refused).toBeLessThan(60);
});

it('honours Retry-After, and admits no request whose deadline comes first', async () => {
  const pacer = new RequestPacer(new ManualClock());
  pacer.limited(60_000);
  expect(await pacer.admit(59_000)).toBe(false);
});
