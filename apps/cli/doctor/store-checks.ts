import { loadCacheKeys } from '#libs/credentials/cache-keys.js';
import { StoreUnavailableError } from '#libs/credentials/credential-store.js';
import type { AccountRecord, CredentialStore } from '#libs/credentials/credential-store.js';
import type { Credentials } from '#libs/credentials/credentials.js';
import { openCredentialStore } from '#libs/credentials/open-store.js';
import { createLogger } from '#libs/telemetry/logger.js';
import { nearestName } from '#libs/text/nearest-name.js';
import { UserError } from '#libs/text/user-error.js';
import { systemClock as clock } from '#libs/runtime/clock.js';
import { MemoryTokenStore } from '#libs/token-store/memory-token-store.js';
import { RedisTokenStore } from '#libs/token-store/redis/redis-token-store.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import type { BrokerSettings } from '../../broker/settings/broker-settings.js';
import { CacheKeys } from '../../broker/core/credentials/cache-keys.js';
import { CredentialStoreClient } from '../../broker/core/credentials/credential-store-client.js';
import type { Teardown } from '#libs/runtime/teardown.js';
import { fail, ok, warn, type Report, type Verdict } from './finding.js';

const logger = createLogger('silent');

const REDIS_FIXES: [lastError: RegExp, fix: string][] = [
  [/NOAUTH|WRONGPASS|AUTH /, 'Check redis.username and redis.password.'],
  [/NOPERM|permission/i, "Let the ACL user run scripts on redis.keyPrefix's keys and channels."],
  [/READONLY/, 'This is a replica. Name the master, or its Sentinels.'],
  [/OOM/, 'Redis is full. Free some memory, or raise maxmemory.'],
  [/certificate|TLS|SSL/i, 'Check redis.tls.'],
];

export interface UsableAccount {
  id: string;
  credentials: Credentials;
}

export async function checkStore(
  { credentials }: BrokerSettings,
  report: Report,
  teardown: Teardown,
): Promise<{ store: CredentialStore; records: AccountRecord[] } | undefined> {
  try {
    const store = await openCredentialStore(credentials, { logger });
    teardown.add(() => store.close());
    const records = (await store.list()).sort((a, b) => (a.id < b.id ? -1 : 1));
    const place = credentials.type === 'vault' ? 'path' : 'directory';
    const empty = `It is empty. Add an account with "accounts put", or check credentials.${place}.`;
    report(
      'store',
      records.length > 0
        ? ok(`The ${credentials.type} store answers. Accounts: ${records.length}.`)
        : warn('no_accounts', empty),
    );
    return { store, records };
  } catch (error) {
    report('store', storeFailure('store_unavailable', error));
    return undefined;
  }
}

export function chooseAccounts(
  records: AccountRecord[],
  wanted: string | undefined,
  report: Report,
): UsableAccount[] {
  const chosen = records.filter(({ id }) => id === (wanted ?? id));
  if (wanted !== undefined && chosen.length === 0) {
    const ids = records.map(({ id }) => id);
    const advice = ids.length > 0 ? `Did you mean "${nearestName(wanted, ids)}"?` : 'Create it.';
    report('store', fail('account_not_found', `There is no such account. ${advice}`), wanted);
  }
  for (const { id, damage } of chosen) {
    if (damage !== undefined) report('store', fail('account_damaged', damage), id);
  }
  return chosen.flatMap(({ id, credentials }) => (credentials ? [{ id, credentials }] : []));
}

/** What the brokers share, if it can be reached. With no Redis, a store that shares nothing. */
export async function checkRedis(
  { redis }: BrokerSettings,
  store: CredentialStore,
  report: Report,
  teardown: Teardown,
): Promise<TokenStore | undefined> {
  if (!redis) {
    report('redis', ok('None is configured, so run one replica only.'));
    return new MemoryTokenStore(clock);
  }
  try {
    const keys = new CacheKeys(
      await loadCacheKeys(store),
      new CredentialStoreClient(store, clock, logger),
      clock,
    );
    const shared = await RedisTokenStore.open(redis, keys, { clock, logger });
    teardown.add(() => shared.close());
    const { lastError } = shared;
    report('redis', lastError === undefined ? ok('It takes writes.') : redisFailure(lastError));
    return lastError === undefined ? shared : undefined;
  } catch (error) {
    report('redis', storeFailure('cache_key_unavailable', error));
    return undefined;
  }
}

function redisFailure(lastError: string): Verdict {
  const [, fix = 'Check that Redis runs, and its address under redis.'] =
    REDIS_FIXES.find(([pattern]) => pattern.test(lastError)) ?? [];
  return fail('redis_unavailable', `${lastError.replace(/\.$/, '')}. ${fix}`);
}

/** The stores' own messages name the fix. */
function storeFailure(code: string, error: unknown): Verdict {
  if (!(error instanceof StoreUnavailableError || error instanceof UserError)) throw error;
  return fail(code, error.message);
}
