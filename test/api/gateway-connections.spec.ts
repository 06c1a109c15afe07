import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { start } from '../support/child.js';
import { startNginx, tlsListener } from '../support/nginx.js';
import { describeWith } from '../support/programs.js';
import { spawnReplica, type Replica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { call } from './raw-call.js';

const ACCOUNTS = 'abcdefghi'.split('').map((letter) => `desk-${letter}`);
const scratch = new Scratch();
let site: Site;
beforeAll(async () => (site = await startSite(scratch, { accounts: ACCOUNTS })));
afterAll(scratch.dispose);

async function brokerFor(port: number | string) {
  const broker = await spawnReplica(site, {
    moex: { ...site.config.moex, apiUrl: `https://127.0.0.1:${port}`, ca: 'ca.crt' },
    limits: { upstreamPerSecond: 1_000_000 },
    audit: { file: `audit-${port}.log` },
  });
  await broker.reaches('healthy');
  return broker;
}

const trade = (broker: Replica, id: string | number) =>
  call(broker, `/trades/${id}`, { method: 'POST', body: 'trade' });

describeWith('nginx')('with nginx as the API', () => {
  async function behindNginx(settings: string) {
    const [port, log] = [await freePort(), join(scratch.directory(), 'access.log')];
    await startNginx(
      scratch,
      `log_format calls '$uri $connection $ssl_session_reused $connection_time';
      server {
        ${tlsListener(port, site.identities.signer.files)}
        ${settings} access_log ${log} calls; return 200 done;
      }`,
    );
    const applied = (count: number) =>
      waitFor(() => {
        const lines = readFileSync(log, 'utf8').match(/^\/trades\/.*/gm) ?? [];
        expect(lines).toHaveLength(count);
        return lines.map((line) => {
          const [uri, connection, resumed, age] = line.split(' ');
          return { uri, connection, resumed: resumed === 'r', ageMs: Number(age) * 1000 };
        });
      });
    return { broker: await brokerFor(port), applied };
  }

  test('of 10,000 trades timed around its closing, none is applied twice or left in doubt', async () => {
    // Half of the time-out is the margin for a stalled process. The wait for a first request also
    // limits the TLS handshake, which takes over a second when twenty share a busy core.
    const [TIMEOUT_MS, BURSTS, LANES, EACH] = [1000, 25, 20, 20];
    const { broker, applied } = await behindNginx(
      `keepalive_timeout ${TIMEOUT_MS}ms; keepalive_requests 37; client_header_timeout 10s;`,
    );
    const outcomes: Record<string, number> = {};
    let sent = 0;

    for (let burst = 0; burst < BURSTS; burst += 1) {
      const lanes = Array.from({ length: LANES }, async (_, lane) => {
        // The first call of each lane meets connections from just short of their time-out to past it.
        await delay(TIMEOUT_MS - BURSTS + burst + lane / 2);
        for (let each = 0; each < EACH; each += 1) {
          const { status, outcome, body } = await trade(broker, (sent += 1));
          const result = `${status} ${outcome}: ${body.toString()}`;
          outcomes[result] = (outcomes[result] ?? 0) + 1;
        }
      });
      await Promise.all(lanes);
    }

    expect(outcomes).toEqual({ '200 answered: done': 10_000 });
    const calls = await applied(10_000);
    expect(new Set(calls.map(({ uri }) => uri)).size).toBe(10_000);
    expect(new Set(calls.map(({ connection }) => connection)).size).toBeLessThan(10_000);
  }, 300_000);

  test('a lone trade finds a connection that was opened ahead, on a resumed session', async () => {
    const { broker, applied } = await behindNginx('');
    await trade(broker, 0);
    let count = 1;

    await waitFor(async () => {
      await delay(1100);
      await trade(broker, count++);
      const [before, last] = (await applied(count)).slice(-2);
      expect(last!.connection).not.toBe(before!.connection);
      return last!.resumed && last!.ageMs > 100;
    });
  });
});

test('a 401 and a close before a large body is read is followed by one more attempt', async () => {
  const { cert, key } = site.identities.signer.files;
  const api = start(scratch, process.execPath, ['test/fakes/early-refusal.mjs', cert, key]);
  const [, port] = await api.printed(/port (\d+)\n/);
  const broker = await brokerFor(port!);

  for (const [index, account] of ACCOUNTS.entries()) {
    const size = 10 ** (5 + (index % 3));
    const reply = await call(broker, '/x', { account, method: 'POST', body: Buffer.alloc(size) });
    expect([reply.status, reply.body.toString()]).toEqual([200, String(size)]);
  }
});
