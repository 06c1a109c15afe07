import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { start } from './child.js';
import { program } from './programs.js';
import { freePort, type Scratch } from './scratch.js';
import { waitFor } from './wait-for.js';

const HOST = '127.0.0.1';
const ADMIN_PASSWORD = 'admin-password';
const USER = { username: 'moex-broker', password: 'marker-redis-password' };
const SENTINEL_PASSWORD = 'marker-sentinel-password';
const MASTER_NAME = 'moex';
const FAILED_AFTER_MS = 2000;
const WAIT_LIMIT_MS = 90_000;

export type RedisNode = Awaited<ReturnType<typeof startNode>>;

/** Real servers that demand TLS, a client certificate, and a user with the manual's least ACL. */
export interface RedisSetup {
  /** The `redis:` section of a broker's configuration. */
  settings: Record<string, unknown>;
  nodes: RedisNode[];
  /** The running node that takes writes to a key. */
  masterOf(key: string): Promise<RedisNode>;
  /** Waits until every master has a replica that could take its place. */
  whole(): Promise<unknown>;
}

export const REDIS_SETUPS = { standalone, sentinel, cluster };

async function standalone(scratch: Scratch, server = 'redis-server'): Promise<RedisSetup> {
  const tls = await certify(scratch);
  const node = await startNode(scratch, server, tls, serverLines());
  return {
    settings: { url: `rediss://${node.address}`, ...USER, tls },
    nodes: [node],
    masterOf: () => Promise.resolve(node),
    whole: () => node.call('PING'),
  };
}

async function sentinel(scratch: Scratch, server = 'redis-server'): Promise<RedisSetup> {
  const tls = await certify(scratch);
  const first = await startNode(scratch, server, tls, serverLines());
  const second = await startNode(scratch, server, tls, [
    ...serverLines(),
    `replicaof ${HOST} ${first.port}`,
  ]);
  const nodes = [first, second];
  // A Sentinel that starts before the replica is attached learns of it only ten seconds later.
  await replicated(nodes, 1);
  const sentinels = await several(3, () =>
    startNode(
      scratch,
      server,
      tls,
      [
        documentedAcl('Sentinels').replace('PASSWORD', SENTINEL_PASSWORD),
        `sentinel monitor ${MASTER_NAME} ${HOST} ${first.port} 2`,
        `sentinel auth-pass ${MASTER_NAME} ${ADMIN_PASSWORD}`,
        `sentinel down-after-milliseconds ${MASTER_NAME} ${FAILED_AFTER_MS}`,
        `sentinel failover-timeout ${MASTER_NAME} ${2 * FAILED_AFTER_MS}`,
      ],
      ['--sentinel'],
    ),
  );
  const ask = (each: RedisNode, what: string) => each.call('SENTINEL', what, MASTER_NAME);
  const isInformed = async (each: RedisNode) =>
    (await ask(each, 'SENTINELS')).length === 2 && (await ask(each, 'REPLICAS')).length > 0;
  const setup = {
    settings: {
      sentinels: sentinels.map(({ address }) => address),
      name: MASTER_NAME,
      sentinelUsername: USER.username,
      sentinelPassword: SENTINEL_PASSWORD,
      ...USER,
      tls,
    },
    nodes,
    masterOf: (key: string) => writableFor(nodes, key),
    async whole() {
      await replicated(nodes, 1);
      for (const each of sentinels) await waitFor(() => isInformed(each), WAIT_LIMIT_MS);
    },
  };
  await setup.whole();
  return setup;
}

async function cluster(scratch: Scratch, server = 'redis-server'): Promise<RedisSetup> {
  const tls = await certify(scratch);
  const busPorts: number[] = [];
  const nodes = await several(6, async () => {
    busPorts.push(await freePort());
    return startNode(scratch, server, tls, [
      ...serverLines(clusterAcl(server)),
      'cluster-enabled yes',
      'tls-cluster yes',
      `cluster-port ${busPorts.at(-1)}`,
      `cluster-node-timeout ${FAILED_AFTER_MS}`,
      'cluster-replica-validity-factor 0',
      'cluster-allow-replica-migration no',
    ]);
  });
  const slots = [0, 5461, 10923, 16384];
  for (const [index, node] of nodes.entries()) {
    await node.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    if (index < 3)
      await node.call('CLUSTER', 'ADDSLOTSRANGE', slots[index]!, slots[index + 1]! - 1);
    for (const [other, { port }] of nodes.slice(0, index).entries())
      await node.call('CLUSTER', 'MEET', HOST, port, busPorts[other]!);
  }
  for (const [index, node] of nodes.slice(3).entries()) {
    const masterId = await nodes[index]!.call('CLUSTER', 'MYID');
    await waitFor(() => node.call('CLUSTER', 'REPLICATE', masterId), WAIT_LIMIT_MS);
  }
  const isInformed = async (node: RedisNode) =>
    (await node.call('CLUSTER', 'INFO')).includes('cluster_state:ok') &&
    (await node.call('CLUSTER', 'NODES')).match(/slave \w{40}/g)?.length === 3;
  const setup = {
    settings: { cluster: nodes.slice(0, 3).map(({ address }) => address), ...USER, tls },
    nodes,
    masterOf: (key: string) => writableFor(nodes, key),
    async whole() {
      await replicated(nodes, 3);
      for (const node of nodes) await waitFor(() => isInformed(node), WAIT_LIMIT_MS);
    },
  };
  await setup.whole();
  return setup;
}

/** The command that makes a server read-only with its data kept: its master hangs up on it. */
export async function demotion(scratch: Scratch): Promise<[string, ...string[]]> {
  const master = createServer((socket) => socket.destroy()).listen(0, HOST);
  scratch.defer(() => master.close());
  await once(master, 'listening');
  return ['REPLICAOF', HOST, `${(master.address() as AddressInfo).port}`];
}

/** ACL rules as the manual prints them, so that tests prove they are enough. */
function documentedAcl(title: string) {
  const manual = readFileSync('docs/fleet.md', 'utf8');
  return new RegExp(`${title}:\\s+\`\`\`\\n(.+)`).exec(manual)![1]!;
}

function clusterAcl(server: string) {
  const version = /v=(\d+\.\d+)/.exec(execFileSync(program(server), ['--version']).toString())![1];
  const newer = Number(version) >= 7.2 ? documentedAcl('and later, also need') : '';
  return `${documentedAcl('Cluster nodes, in addition')} ${newer}`;
}

function serverLines(moreRules = '') {
  return [
    `${documentedAcl('Every server').replace('PASSWORD', USER.password)} ${moreRules}`,
    `masterauth ${ADMIN_PASSWORD}`,
    'save ""',
    'repl-diskless-sync-delay 0',
    // Sentinels and Cluster nodes promote only a replica that has had some traffic.
    'repl-ping-replica-period 1',
  ];
}

async function certify(scratch: Scratch) {
  const directory = scratch.directory();
  const ca = await CertificateAuthority.create('Redis CA');
  const { cert, key } = await ca.issue({ commonName: 'redis', ip: [HOST] });
  const save = (name: string, pem: string) => {
    writeFileSync(join(directory, name), pem);
    return join(directory, name);
  };
  return {
    cert: save('redis.crt', cert),
    key: save('redis.key', key),
    ca: save('ca.crt', ca.cert),
  };
}

async function startNode(
  scratch: Scratch,
  server: string,
  tls: { cert: string; key: string; ca: string },
  lines: string[],
  flags: string[] = [],
) {
  const port = await freePort();
  const cwd = scratch.directory();
  const common = [
    `bind ${HOST}`,
    'port 0',
    `tls-port ${port}`,
    `tls-cert-file ${tls.cert}`,
    `tls-key-file ${tls.key}`,
    `tls-ca-cert-file ${tls.ca}`,
    'tls-replication yes',
    `requirepass ${ADMIN_PASSWORD}`,
  ];
  writeFileSync(join(cwd, 'redis.conf'), [...common, ...lines].join('\n'));
  const launch = async () => {
    const child = start(scratch, program(server), [join(cwd, 'redis.conf'), ...flags], { cwd });
    await child.printed(/Ready to accept connections|Sentinel ID is/);
    return child;
  };
  const pems = Object.fromEntries(
    Object.entries(tls).map(([name, file]) => [name, readFileSync(file)]),
  );
  let child = await launch();
  const node = {
    port,
    address: `${HOST}:${port}`,
    running: true,
    /** Freezes or kills it, and returns the way back. A killed node comes back empty. */
    async lose(how: 'frozen' | 'killed') {
      node.running = false;
      if (how === 'frozen') child.signal('SIGSTOP');
      else await child.stop();
      return async () => {
        if (how === 'frozen') child.signal('SIGCONT');
        else child = await launch();
        node.running = true;
      };
    },
    /** As the administrator. */
    async call(command: string, ...values: (string | number)[]): Promise<any> {
      const options = { tls: pems, password: ADMIN_PASSWORD, retryStrategy: () => null };
      const client = new Redis(port, HOST, { ...options, protocol: 2, enableReadyCheck: false });
      client.on('error', () => undefined);
      return client.call(command, ...values).finally(() => client.disconnect());
    },
  };
  return node;
}

/** One after another, so that no two are given the same free port. */
async function several(count: number, startOne: () => Promise<RedisNode>) {
  const nodes = [];
  while (nodes.length < count) nodes.push(await startOne());
  return nodes;
}

function writableFor(nodes: RedisNode[], key: string) {
  // A write that changes nothing, which replicas and other slots' masters refuse.
  const tryAt = (node: RedisNode) => node.call('SETRANGE', key, 0, '').then(() => node);
  return waitFor(() => Promise.any(nodes.filter((each) => each.running).map(tryAt)), WAIT_LIMIT_MS);
}

function replicated(nodes: RedisNode[], replicas: number) {
  return waitFor(async () => {
    const reports = await Promise.all(nodes.map((node) => node.call('INFO', 'replication')));
    const isCaughtUp = (text: string) => /link_status:up[^]*slave_repl_offset:[1-9]/.test(text);
    return reports.filter(isCaughtUp).length === replicas;
  }, WAIT_LIMIT_MS);
}
