import 'reflect-metadata';
import { ManualClock } from '../../../../test/support/manual-clock.js';
import { AccountLoader } from './account-loader.js';

function loaderOf(count: number, failing?: string) {
  const clock = new ManualClock();
  const reads: string[] = [];
  const registry: any = {
    reloadIds: () => Promise.resolve(Array.from({ length: count }, (_, index) => `${index}`)),
    read(id: string) {
      reads.push(id);
      return id === failing ? Promise.reject(new Error('429')) : Promise.resolve();
    },
  };
  return { clock, reads, loader: new AccountLoader(registry, clock) };
}

it('spreads a refresh of 10,000 accounts evenly', async () => {
  const { clock, reads, loader } = loaderOf(10_000);
  const done = loader.refresh(20_000);
  for (let second = 1; second < 20; second++) {
    await clock.advance(1000);
    expect(reads).toHaveLength(second * 500 + 1);
  }
  await clock.advance(1000);
  await done;
  expect(new Set(reads).size).toBe(10_000);
});

it('goes on with the accounts that a broken pass did not reach', async () => {
  const { clock, reads, loader } = loaderOf(100, '50');
  const first = loader.refresh(0).catch(() => undefined);
  await clock.advance(0);
  await first;
  const reached = reads.splice(0).length;
  expect([reached < 100, loader.isBehind]).toEqual([true, true]);

  await loader.refresh(0).catch(() => undefined);
  expect(reads[0]).toBe(`${reached}`);
  expect(reads).toContain('99');
});
