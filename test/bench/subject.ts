import { randomBytes } from 'node:crypto';
import pLimit from 'p-limit';
import { ABSENT } from '../../libs/credentials/credential-store.js';
import { startRedis } from '../support/redis.js';
import { spawnReplica } from '../support/replica.js';
import type { Scratch } from '../support/scratch.js';
import { CONSUMERS, credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { onServerCore } from './cores.js';
import { startUpstream } from './upstream.js';

export type Subject = Awaited<ReturnType<typeof startSubject>>;

interface Size {
  accounts?: number;
  consumers?: number;
  lifetimeOf?: (issued: number) => number;
  /** More flags for the broker's Node. */
  flags?: string[];
  /** Starts the gateway's upstream, and returns its URL. */
  apiAt?: (site: Site) => Promise<string>;
}

/** The built broker on the server's core, with Redis, grants, metrics and audit, once it has all tokens. */
export async function startSubject(
  scratch: Scratch,
  { accounts = 1, consumers = 1, lifetimeOf = () => 3600, flags = [], apiAt }: Size,
) {
  const site = await startSite(scratch, { accounts: [], spares: ['unused'] });
  const ids = Array.from({ length: accounts }, (_, index) => `desk-${index}`);
  await pLimit(16).map(ids, (id) => site.store.write(id, credentialsOf(id), ABSENT));
  const grants = Array.from({ length: consumers }, (_, index) => ({
    name: `service-${index}`,
    identity: { dns: `service-${index}.test` },
    accounts: consumers === 1 ? ['desk-*'] : ids.filter((_, at) => at % consumers === index),
    can: ['read', 'call'],
    calls: ['GET /reports/*', 'GET /trades', 'POST /trades'],
  }));
  const upstream = await startUpstream(site, lifetimeOf);
  const redis = await startRedis(scratch);
  const apiUrl = (await apiAt?.(site)) ?? upstream.settings.moex.apiUrl;
  const settings = {
    ...upstream.settings,
    moex: { ...upstream.settings.moex, apiUrl, ca: 'ca.crt' },
    redis: { url: redis.url },
    consumers: [...CONSUMERS, ...grants],
    limits: { upstreamPerSecond: 1_000_000 },
    audit: { file: 'audit.log', key: randomBytes(32).toString('base64') },
  };

  const startedAtMs = performance.now();
  const nodeArgs = [...(process.env.BENCH_NODE_ARGS?.split(' ') ?? []), ...flags];
  const broker = await onServerCore(() => spawnReplica(site, settings, { nodeArgs }));
  scratch.defer(() => broker.child.stop('SIGTERM'));
  await waitFor(() => upstream.counts.tokens >= accounts, 600_000);
  const coldStartSeconds = (performance.now() - startedAtMs) / 1000;

  // Every consumer reads every account it has, so that all that is kept per reader is in memory.
  let pem = '';
  for (const grant of grants) {
    const identity = await site.certify(grant.name);
    const client = broker.as(identity);
    for (const id of consumers === 1 ? ids.slice(-1) : grant.accounts) {
      await client.get(`/v1/tokens/${id}`).expect(200);
    }
    client.agent.destroy();
    pem = site.write('client.pem', identity.cert + identity.key);
  }
  const pid = broker.child.process.pid!;
  const last = ids.at(-1)!;
  return {
    ...{ site, broker, upstream, apiUrl, coldStartSeconds },
    read: { url: `${broker.url}/v1/tokens/${last}`, pem, pid },
    gateway: { url: `${broker.url}/v1/gateway/${last}/trades`, pem, pid },
    body: JSON.stringify(await broker.token(last)),
    /** Each of the broker's commands is one round trip. Those inside a script are none. */
    async redisCalls() {
      const stats: string = await redis.call('INFO', 'commandstats');
      const calls = stats.matchAll(/^cmdstat_(?:evalsha|eval|publish|subscribe):calls=(\d+)/gm);
      return [...calls].reduce((sum, [, count]) => sum + Number(count), 0);
    },
  };
}
