import { once } from 'node:events';
import { unescape } from 'node:querystring';
import type { ConnectionOptions } from 'node:tls';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { ClientTls } from '../../tls/client-tls.js';
import type { Reloader } from '../../config/reloader.js';
import { messageOf } from '../../text/user-error.js';
import type { Clock } from '../../runtime/clock.js';
import type { RedisSettings } from './redis-settings.js';

export type Connection = Redis | Cluster;

const READ_ONLY_RECONNECT_MS = 5000;

const retryDelayMs = (attempt: number): number => Math.min(attempt * 100, 1000);

/** TLS options that a reload changes in place, since ioredis reads them at each connect. */
export function redisTls(
  { tls, url }: RedisSettings,
  reloader?: Reloader,
): ConnectionOptions | undefined {
  if (!tls && !url?.reveal().startsWith('rediss:')) return undefined;
  const files = new ClientTls(tls ?? {});
  const options: ConnectionOptions = { secureContext: files.secureContext };
  const onChange = (): void => void (options.secureContext = files.secureContext);
  reloader?.watch(files.reloadable('redis-tls', onChange));
  return options;
}

/** A connection that fails fast while Redis is away, queues nothing for later, and never gives up. */
export function connect(
  settings: RedisSettings,
  clock: Clock,
  tls?: ConnectionOptions,
): Connection {
  const timeoutMs = Math.ceil(settings.timeoutSeconds * 1000);
  const node = nodeOptions(settings, tls);
  if (settings.cluster) {
    return new Cluster(settings.cluster.map(parseAddress), {
      redisOptions: node,
      enableOfflineQueue: false,
      clusterRetryStrategy: retryDelayMs,
      slotsRefreshTimeout: timeoutMs,
      maxRedirections: 3,
      // Keeps host names, which TLS must check the certificates against.
      dnsLookup: (host, resolved) => resolved(null, host),
    });
  }
  const single = {
    ...node,
    enableOfflineQueue: false,
    retryStrategy: retryDelayMs,
    reconnectOnError: reconnectWhenDemoted(clock),
  };
  if (settings.url) return new Redis({ ...single, ...parseUrl(settings.url.reveal()) });
  return new Redis({
    ...single,
    sentinels: settings.sentinels?.map(parseAddress),
    name: settings.name,
    sentinelUsername: settings.sentinelUsername,
    sentinelPassword: settings.sentinelPassword?.reveal(),
    sentinelTLS: tls,
    enableTLSForSentinelMode: tls !== undefined,
    sentinelCommandTimeout: timeoutMs,
    sentinelRetryStrategy: retryDelayMs,
    failoverDetector: true,
  });
}

/** Resolves once a connection can take calls at once, and rejects at its first error. */
export async function untilReady(connection: Connection): Promise<void> {
  await once(connection, 'ready');
  // A Cluster connects to a node at its first call, and fails other calls that come meanwhile.
  if (connection instanceof Cluster)
    await Promise.allSettled(connection.nodes('master').map((node) => node.connect()));
}

/** Why the first Sentinel or Cluster node cannot be used, which ioredis keeps to itself. */
export async function seedErrors(
  settings: RedisSettings,
  tls?: ConnectionOptions,
): Promise<string | undefined> {
  const { cluster, sentinels, sentinelUsername, sentinelPassword } = settings;
  const address = (cluster ?? sentinels)?.[0];
  if (address === undefined) return undefined;
  const seed = new Redis({
    ...nodeOptions(settings, tls),
    ...(sentinels && { username: sentinelUsername, password: sentinelPassword?.reveal() }),
    ...parseAddress(address),
    lazyConnect: true,
    enableReadyCheck: false,
    retryStrategy: () => null,
  });
  let lastError: string | undefined;
  seed.on('error', (error) => (lastError ??= `${address}: ${messageOf(error)}`));
  await seed.connect().catch(() => undefined);
  seed.disconnect();
  return lastError;
}

function nodeOptions(settings: RedisSettings, tls?: ConnectionOptions): RedisOptions {
  const timeoutMs = Math.ceil(settings.timeoutSeconds * 1000);
  return {
    username: settings.username,
    password: settings.password?.reveal(),
    tls,
    protocol: 2,
    connectTimeout: 2 * timeoutMs,
    // Drops a frozen server's connection, after which calls fail at once.
    socketTimeout: timeoutMs,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    disableClientInfo: true,
    // Nothing is left to send when a connection is given up, and waiting would delay shutdown.
    disconnectTimeout: 0,
  };
}

/** Asks again where the master is, but not in a loop: the answer may stay the same for hours. */
function reconnectWhenDemoted(clock: Clock): (error: Error) => boolean {
  let lastAtMs = -Infinity;
  return ({ message }) => {
    const nowMs = clock.monotonicMs();
    if (!message.includes('READONLY') || nowMs - lastAtMs < READ_ONLY_RECONNECT_MS) return false;
    lastAtMs = nowMs;
    return true;
  };
}

function parseAddress(address: string): { host: string; port: number } {
  return parseUrl(`redis://${address}`);
}

function parseUrl(text: string): {
  host: string;
  port: number;
  db?: number;
  username?: string;
  password?: string;
} {
  const { hostname, port, pathname, username, password } = new URL(text);
  return {
    host: hostname.replace(/^\[|\]$/g, ''),
    port: Number(port || 6379),
    ...(pathname.length > 1 && { db: Number(pathname.slice(1)) }),
    ...(username && { username: unescape(username) }),
    ...(password && { password: unescape(password) }),
  };
}
