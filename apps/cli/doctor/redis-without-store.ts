import { systemClock as clock } from '#libs/runtime/clock.js';
import { createLogger } from '#libs/telemetry/logger.js';
import type { BrokerSettings } from '../../broker/index.js';
import { ok, skip, type Report } from './finding.js';
import { redisFailure } from './store-checks.js';

/** With the credential store down, all of Redis but its cache key can still be checked. */
export async function checkRedisWithoutStore(
  { redis }: BrokerSettings,
  report: Report,
): Promise<void> {
  if (!redis) {
    report('redis', ok('None is configured, so run one replica only.'));
    return;
  }
  const { RedisLink } = await import('#libs/token-store/redis/redis-link.js');
  const link = new RedisLink(redis, { clock, logger: createLogger('silent') });
  try {
    await link.start();
    const { lastError } = link;
    report('redis', lastError === undefined ? ok('It takes writes.') : redisFailure(lastError));
  } finally {
    link.close();
  }
  report('redis', skip('earlier_step', 'Its cache key needs the store.'));
}
