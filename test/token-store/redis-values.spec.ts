import fc from 'fast-check';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { systemClock } from '../../libs/runtime/clock.js';
import { ValueSealer } from '../../libs/token-store/redis/value-sealer.js';
import { demotion } from '../support/redis-setups.js';
import { startRedis } from '../support/redis.js';
import { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { entries, keysOf, MINUTE_MS, openRedisStore, put, valuesIn } from './open-store.js';

const KEY = 'moex-broker:{s}:v:a';
const scratch = new Scratch();
let redis: Awaited<ReturnType<typeof startRedis>>;
const open = (options = {}) => openRedisStore(scratch, { url: redis.url }, options);

beforeEach(async () => (redis = await startRedis(scratch)));
afterEach(scratch.dispose);

it('keeps only ciphertext, under a key that expires with it', async () => {
  await put(await open(), 's', entries({ a: 'marker' }, MINUTE_MS));
  const [, , data] = (await redis.call('GET', KEY)).split('.');
  expect(Buffer.from(data, 'base64url').includes('marker')).toBe(false);
  expect(await redis.call('PTTL', KEY)).toBeGreaterThan(0);
  expect(await redis.call('PTTL', KEY)).toBeLessThanOrEqual(MINUTE_MS);
});

it.each<[string, (value: string) => Promise<unknown>]>([
  ['cut short', (value) => redis.call('SET', KEY, value.slice(0, -4))],
  ['of another version', (value) => redis.call('SET', KEY, `2${value.slice(1)}`)],
  ['from under another name', () => redis.call('COPY', 'moex-broker:{s}:v:b', KEY, 'REPLACE')],
  ['of another type', () => redis.call('DEL', KEY).then(() => redis.call('LPUSH', KEY, 'x'))],
])('ignores and counts a value %s, and can replace it', async (_, damage) => {
  const store = await open();
  await put(store, 's', entries({ a: 1, b: 2 }));
  await damage(await redis.call('GET', KEY));
  expect(await valuesIn(store, 's', 'a', 'b')).toEqual({ b: 2 });
  expect(store.damagedValues).toBe(1);
  await put(store, 's', entries({ a: 3 }));
  expect(await valuesIn(store, 's', 'a')).toEqual({ a: 3 });
});

it('opens an edited value as itself or not at all', async () => {
  const sealer = new ValueSealer(keysOf(KeyRing.generateKey()));
  const contents = { value: 'a token', until: 1 };
  const whole = sealer.seal(KEY, contents);
  const edits = fc.asyncProperty(
    fc.nat(whole.length),
    fc.nat(3),
    fc.string(),
    async (at, cut, put) => {
      const edited = whole.slice(0, at) + put + whole.slice(at + cut);
      expect([undefined, contents]).toContainEqual(await sealer.open(KEY, edited));
    },
  );
  await fc.assert(edits, { seed: 1, numRuns: 500 });
});

it('does not revive a value whose key was made to outlive it', async () => {
  const store = await open();
  await put(store, 's', entries({ a: 1 }, 3000));
  expect(await redis.call('PERSIST', KEY)).toBe(1);
  await waitFor(async () => (await store.read('s', ['a'])).size === 0);
});

it('looks for a newer cache key before it calls a value damaged', async () => {
  const [older, newer] = [KeyRing.generateKey(), KeyRing.generateKey()];
  const rotated = keysOf(newer, older);
  const behind = {
    ring: keysOf(older).ring,
    refresh: () => Promise.resolve(void (behind.ring = rotated.ring)),
  };
  await put(await open({ keys: rotated }), 's', entries({ a: 1 }));
  expect(await valuesIn(await open({ keys: behind }), 's', 'a')).toEqual({ a: 1 });
});

it("tells Redis's time, whatever the wall clock says", async () => {
  const store = await open({ clock: { ...systemClock, epochMs: () => 0 } });
  expect(Math.abs(store.epochMs() - Date.now())).toBeLessThan(MINUTE_MS);
});

it('tells its listener of a flush', async () => {
  const store = await open();
  await redis.call('FLUSHALL');
  await waitFor(() => expect(store.availability).toEqual([true]));
});

it('does not reconnect in a loop while Redis is read-only', async () => {
  const stat = async (pattern: RegExp) =>
    Number(pattern.exec(await redis.call('INFO', 'all'))?.[1]);
  await redis.call(...(await demotion(scratch)));
  const store = await open();
  await waitFor(() => expect(store.lastError).toContain('READONLY'));
  // Probes come every two seconds, and one more with each new connection.
  const startedAtMs = performance.now();
  await waitFor(async () => (await stat(/errorstat_READONLY:count=(\d+)/)) >= 5);
  expect(performance.now() - startedAtMs).toBeGreaterThan(1500);
});
