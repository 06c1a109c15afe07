import {
  StoreUnavailableError,
  type AccountRecord,
  type CredentialStore,
} from '#libs/credentials/credential-store.js';
import type { Credentials } from '#libs/credentials/credentials.js';
import { openCredentialStore } from '#libs/credentials/open-store.js';
import type { Teardown } from '#libs/runtime/teardown.js';
import { createLogger } from '#libs/telemetry/logger.js';
import { nearestName } from '#libs/text/nearest-name.js';
import { UserError } from '#libs/text/user-error.js';
import { openDiagnostics, type BrokerSettings, type Diagnostics } from '../../broker/index.js';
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
    for (const warning of store.warnings?.() ?? []) report('store', warn('store_setup', warning));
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
    const nearest = nearestName(wanted, ids);
    const advice = nearest ? `Did you mean "${nearest}"?` : 'Check its id, or create it.';
    report('store', fail('account_not_found', `There is no such account. ${advice}`), wanted);
  }
  for (const { id, damage } of chosen) {
    if (damage !== undefined) report('store', fail('account_damaged', damage), id);
  }
  return chosen.flatMap(({ id, credentials }) => (credentials ? [{ id, credentials }] : []));
}

/** Opens the broker's core, which needs the cache key if there is a Redis. */
export async function checkRedis(
  settings: BrokerSettings,
  store: CredentialStore,
  report: Report,
  teardown: Teardown,
): Promise<Diagnostics | undefined> {
  try {
    const core = await openDiagnostics(settings, store, teardown);
    const { lastError } = core.tokenStore;
    const detail = settings.redis
      ? 'It takes writes.'
      : 'None is configured, so run one replica only.';
    report('redis', lastError === undefined ? ok(detail) : redisFailure(lastError));
    return core;
  } catch (error) {
    report('redis', storeFailure('cache_key_unavailable', error));
    return undefined;
  }
}

export function redisFailure(lastError: string): Verdict {
  const [, fix = 'Check that Redis runs, and its address under redis.'] =
    REDIS_FIXES.find(([pattern]) => pattern.test(lastError)) ?? [];
  return fail('redis_unavailable', `${lastError.replace(/\.$/, '')}. ${fix}`);
}

/** The stores' own messages name the fix. */
function storeFailure(code: string, error: unknown): Verdict {
  if (!(error instanceof StoreUnavailableError || error instanceof UserError)) throw error;
  return fail(code, error.message);
}
