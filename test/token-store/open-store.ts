import { bindSettings } from '../../libs/config/bind-settings.js';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { systemClock, type Clock } from '../../libs/runtime/clock.js';
import { RedisSettings } from '../../libs/token-store/redis/redis-settings.js';
import { RedisTokenStore } from '../../libs/token-store/redis/redis-token-store.js';
import type { CacheKeySource } from '../../libs/token-store/redis/value-sealer.js';
import type { Entry, TokenStore } from '../../libs/token-store/token-store.js';
import { capturedLog } from '../support/captured-log.js';
import type { Scratch } from '../support/scratch.js';

export const MINUTE_MS = 60_000;

export function keysOf(...keys: string[]): CacheKeySource {
  return { ring: KeyRing.parse(keys.join(' '), 'the test'), refresh: () => Promise.resolve() };
}

const SHARED_KEYS = keysOf(KeyRing.generateKey());

/** One replica's Redis store, with what it has logged and heard. */
export async function openRedisStore(
  scratch: Scratch,
  section: object,
  { keys = SHARED_KEYS, clock = systemClock }: { keys?: CacheKeySource; clock?: Clock } = {},
) {
  const settings = bindSettings<RedisSettings>(RedisSettings, { timeoutSeconds: 10, ...section });
  const { logger, lines } = capturedLog();
  const store = await RedisTokenStore.open(settings, keys, { clock, logger });
  scratch.defer(() => store.close());
  const heard: string[] = [];
  const availability: boolean[] = [];
  store.listen({
    onAnnouncement: (message) => void heard.push(message),
    onAvailability: (available) => void availability.push(available),
  });
  return Object.assign(store, { heard, availability, logged: lines });
}

export function entries(values: Record<string, unknown>, lifeMs = 10 * MINUTE_MS) {
  const validUntilMs = systemClock.monotonicMs() + lifeMs;
  return new Map<string, Entry>(
    Object.entries(values).map(([name, value]) => [name, { value, validUntilMs }]),
  );
}

export async function put(store: TokenStore, subject: string, written: Map<string, Entry>) {
  const lease = await store.lease(subject, MINUTE_MS);
  expect(await lease?.write(written)).toBe(true);
  await lease!.release();
}

export async function valuesIn(store: TokenStore, subject: string, ...names: string[]) {
  const found = await store.read(subject, names);
  return Object.fromEntries([...found].map(([name, { value }]) => [name, value]));
}
