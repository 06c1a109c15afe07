import { Agent } from 'node:https';
import { basename } from 'node:path';
import supertest from 'supertest';
import type { BrokerOptions } from '../../apps/broker/broker.js';
import { CLI, start } from './child.js';
import { ReplicaReport, reportOnFailure } from './failure-report.js';
import type { Site } from './site.js';
import { waitFor } from './wait-for.js';

export type Replica = ReturnType<typeof replicaOf>;

/** A broker inside the test's process, where its clock can be injected. */
export async function startReplica(site: Site, changes = {}, options: BrokerOptions = {}) {
  const { startBroker } = await import('../../apps/broker/broker.js');
  const file = site.configure(changes);
  let output = '';
  const broker = await startBroker(file, {
    environment: {},
    output: (line) => void (output += line),
    ...options,
  });
  site.scratch.defer(() => broker.close());
  const replica = replicaOf(site, { ...broker, file, output: () => output });
  return { ...replica, routes: broker.routes, close: () => broker.close() };
}

/** The built `serve` command, as a process. */
export async function spawnReplica(
  site: Site,
  changes = {},
  { env = {}, nodeArgs = [] as string[], cli = CLI, launcher = [] as string[] } = {},
) {
  const file = site.configure(changes);
  const [command, ...args] = [
    ...launcher,
    process.execPath,
    ...nodeArgs,
    cli,
    'serve',
    '--config',
    file,
  ];
  const child = start(site.scratch, command, args, { env: { ...process.env, ...env } });
  const [, url, opsUrl] = await child.printed(/"url":"([^"]+)","ops_url":"([^"]+)"/);
  const output = () => child.output;
  return { ...replicaOf(site, { url: url!, opsUrl: opsUrl!, file, output }), child };
}

function replicaOf(
  site: Site,
  broker: { url: string; opsUrl: string; file: string; output: () => string },
) {
  const { url, opsUrl, file, output } = broker;
  const report = new ReplicaReport(url, output);
  site.scratch.defer(reportOnFailure(report.section));
  /** A supertest client with a certificate, over connections that stay open. */
  const as = ({ cert, key }: { cert?: string; key?: string }) => {
    const agent = new Agent({ cert, key, ca: site.ca.cert, keepAlive: true });
    site.scratch.defer(() => agent.destroy());
    const api = supertest(url);
    const method = (name: 'get' | 'post' | 'put' | 'patch' | 'delete') => (path: string) =>
      api[name](path)
        .agent(agent)
        .on('response', (reply) => report.noteReply(`${name.toUpperCase()} ${path}`, reply));
    const [get, post, put, patch] = [method('get'), method('post'), method('put'), method('patch')];
    return { agent, get, post, put, patch, delete: method('delete') };
  };
  const reader = as(site.identities.reader);
  const admin = as(site.identities.admin);
  const lines = (): any[] =>
    output()
      .split('\n')
      .filter((line) => line.startsWith('{') && line.endsWith('}'))
      .map((line) => JSON.parse(line));
  const metrics = async () => (await fetch(`${opsUrl}/metrics`)).text();
  const status = async (id = 'desk-a') => (await admin.get(`/v1/accounts/${id}`).expect(200)).body;
  return {
    ...{ url, opsUrl, file, output, as, reader, admin, metrics, status },
    token: async (id = 'desk-a') => (await reader.get(`/v1/tokens/${id}`).expect(200)).body,
    /** Waits for an account's state, and returns its status. */
    reaches: (state: string, id = 'desk-a') =>
      waitFor(async () => {
        const found = await status(id);
        if (found.state !== state) throw new Error(`Not ${state}: ${JSON.stringify(found)}`);
        return found;
      }),
    log: () => lines().filter(({ stream }) => stream !== 'audit'),
    audit: () => lines().filter(({ stream }) => stream === 'audit'),
    /** The value of a series such as `reads_total{consumer="reader",result="ok"}`. */
    metric: async (series: string) => {
      const prefix = `moex_broker_${series} `;
      const line = (await metrics()).split('\n').find((each) => each.startsWith(prefix));
      return line === undefined ? undefined : Number(line.slice(prefix.length));
    },
    reconfigure: (changes: object) => site.configure(changes, basename(file)),
  };
}
