import { once } from 'node:events';
import { unescape } from 'node:querystring';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import type { Address } from '../../http-client/sockets.js';
import type { Clock } from '../../runtime/clock.js';
import type { RedisSettings } from './redis-settings.js';
import { redisErrorText, type RedisTls } from './redis-tls.js';

export type Connection = Redis | Cluster;

const READ_ONLY_RECONNECT_MS = 5000;

const retryDelayMs = (attempt: number): number => Math.min(attempt * 100, 1000);

/** A connection that fails fast while Redis is away, queues nothing for later, and never gives up. */
export function connect(settings: RedisSettings, clock: Clock, tls?: RedisTls): Connection {
  const timeoutMs = Math.ceil(settings.timeoutSeconds * 1000);
  const node = nodeOptions(settings);
  const secured = <T extends Address>(address: T): T & RedisOptions => ({
    ...address,
    tls: tls?.optionsFor(address.host),
  });
  if (settings.cluster) {
    return new Cluster(settings.cluster.map(parseAddress).map(secured), {
      ...tls?.clusterOptions(),
      // No node may be reached without TLS, however ioredis learns of it.
      redisOptions: { ...node, tls: tls?.optionsFor() },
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
  if (settings.url) return new Redis({ ...single, ...secured(parseUrl(settings.url.reveal())) });
  return new Redis({
    ...single,
    sentinels: settings.sentinels?.map(parseAddress),
    name: settings.name,
    sentinelUsername: settings.sentinelUsername,
    sentinelPassword: settings.sentinelPassword?.reveal(),
    ...tls?.sentinelOptions(),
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

/** Why the first server cannot be used, where ioredis keeps that to itself or says too little. */
export async function seedErrors(
  settings: RedisSettings,
  tls?: RedisTls,
): Promise<string | undefined> {
  const { url, cluster, sentinels, sentinelUsername, sentinelPassword } = settings;
  const listed = (cluster ?? sentinels)?.[0];
  const { host, port } = listed ? parseAddress(listed) : parseUrl(url?.reveal() ?? '');
  const address = listed ?? `${host}:${port}`;
  const handshake = await tls?.handshakeError({ host, port }, settings.timeoutSeconds * 1000);
  if (handshake) return `${address}: ${handshake}`;
  if (!listed) return undefined;
  const seed = new Redis({
    ...nodeOptions(settings),
    ...(sentinels && { username: sentinelUsername, password: sentinelPassword?.reveal() }),
    host,
    port,
    tls: tls?.optionsFor(host),
    lazyConnect: true,
    enableReadyCheck: false,
    retryStrategy: () => null,
  });
  let lastError: string | undefined;
  seed.on('error', (error) => (lastError ??= `${address}: ${redisErrorText(error, tls)}`));
  await seed.connect().catch(() => undefined);
  seed.disconnect();
  return lastError;
}

function nodeOptions(settings: RedisSettings): RedisOptions {
  const timeoutMs = Math.ceil(settings.timeoutSeconds * 1000);
  return {
    username: settings.username,
    password: settings.password?.reveal(),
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

function parseAddress(address: string): Address {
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
