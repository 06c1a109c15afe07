import { IdleTimeout } from './idle-timeout.js';

test('trusts half of the longest that a connection was seen to stay open', () => {
  const timeout = new IdleTimeout(100, 5000);
  expect(timeout.safeMs(0)).toBe(50);
  timeout.sawOpen(3000);
  timeout.sawOpen(10);
  expect(timeout.safeMs(0)).toBe(1500);
});

test('heeds the earliest close, until it is forgotten and disproved', () => {
  const timeout = new IdleTimeout(1000, 5000);
  timeout.sawClosed(300, 0);
  timeout.sawClosed(800, 1000);
  expect([timeout.safeMs(1000), timeout.safeMs(5000)]).toEqual([150, 150]);
  timeout.sawOpen(900);
  expect([timeout.safeMs(4999), timeout.safeMs(5000)]).toEqual([150, 450]);
});
