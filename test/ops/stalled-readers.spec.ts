import { once } from 'node:events';
import { Agent } from 'node:https';
import { connect } from 'node:net';
import supertest from 'supertest';
import { ListenSettings } from '../../libs/api-server/server-settings.js';
import { OpsServer } from '../../libs/api-server/ops-server.js';
import { BROKER, signerRig } from '../signer/signer-rig.js';
import { capturedLog } from '../support/captured-log.js';
import { CLI, start } from '../support/child.js';
import { spawnReplica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { CONSUMERS, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { audit } from './audit-files.js';

// With this in each line, a hundred lines overflow the queue.
const LONG_NAME = 'n'.repeat(64 * 1024);
const [READER, ADMIN] = CONSUMERS;
const CHANGES = {
  consumers: [{ ...READER, name: LONG_NAME }, ADMIN],
  limits: { upstreamPerSecond: 10_000, upstreamBurst: 10_000 },
};
// A warning goes to standard error.
const WARN_ON_SIGUSR2 = `data:text/javascript,process.on('SIGUSR2', () => process.emitWarning('w'.repeat(1e6)))`;

const scratch = new Scratch();
let site: Site;

beforeAll(async () => {
  site = await startSite(scratch);
});
afterAll(scratch.dispose);

async function startUnread(kind: string, command: string, configure: (ports: object) => string) {
  const [port, opsPort] = [await freePort(), await freePort()];
  const config = configure({ listen: { port }, ops: { port: opsPort } });
  const node = [process.execPath, '--import', WARN_ON_SIGUSR2];
  const child = start(scratch, 'python3', [
    'test/ops/unread-output.py',
    kind,
    ...node,
    CLI,
    command,
    '--config',
    config,
  ]);
  const ops = (path: string) => fetch(`http://127.0.0.1:${opsPort}${path}`);
  await waitFor(async () => (await ops('/readyz')).ok, 60_000);
  const metric = async (series: string) =>
    Number((await (await ops('/metrics')).text()).split(`_${series} `).at(-1)!.split('\n')[0]);
  return { child, metric, url: `https://127.0.0.1:${port}` };
}

describe.each(['pipe', 'socket', 'terminal'])('when nobody reads the %s', (kind) => {
  test('the broker serves, renews, counts its lost lines and stops', async () => {
    const { child, metric, url } = await startUnread(kind, 'serve', (ports) =>
      site.configure({ ...CHANGES, ...ports }),
    );
    const agent = new Agent({ ...site.identities.reader, keepAlive: true });
    scratch.defer(() => agent.destroy());
    const get = (path: string) => supertest(url).get(path).agent(agent).expect(200);
    const post = (path: string) => supertest(url).post(path).agent(agent).expect(200);

    for (let n = 0; n < 50; n++) await post('/v1/gateway/desk-a/trades');
    child.signal('SIGUSR2');
    const { token_id } = (await get('/v1/tokens/desk-a')).body;
    const renewed = await post('/v1/tokens/desk-a/rejections').send({ token_id });

    expect(renewed.body.token_id).not.toBe(token_id);
    expect(await metric('audit_write_failures_total')).toBeGreaterThan(25);
    expect(await metric('log_lines_lost_total')).toBeGreaterThan(0);
    expect(await metric('output_delay_seconds{output="log"}')).toBeGreaterThan(0);
    expect(await child.stop('SIGTERM')).toBe(0);
  });

  test('the signer signs, counts its lost lines and stops', async () => {
    const rig = await signerRig(scratch);
    const { child, metric, url } = await startUnread(kind, 'signer', (ports) =>
      rig.configure({ ...ports, clients: [{ ...BROKER, name: LONG_NAME }] }),
    );
    const post = rig.connect(url);

    for (let n = 0; n < 100; n++) await post({ key: 'treasury' });
    child.signal('SIGUSR2');

    expect(await post()).toMatchObject({ status: 200 });
    expect(await metric('audit_write_failures_total')).toBeGreaterThan(25);
    expect(await child.stop('SIGTERM')).toBe(0);
  });
});

test('a collector that reads again gets a trail that accounts for every call', async () => {
  const broker = await spawnReplica(site, CHANGES);
  broker.child.process.stdout!.pause();
  for (let n = 0; n < 100; n++) await broker.reader.get('/v1/gateway/desk-a/reports').expect(200);
  const lost = await broker.metric('audit_write_failures_total');
  broker.child.process.stdout!.resume();
  await broker.child.printed(/"audit_lost"/);
  await broker.child.stop('SIGTERM');

  const calls = broker.audit().filter(({ event }) => event === 'gateway_call');
  expect(calls.length + lost!).toBe(100);
  const { stdout } = await audit(['verify', '-'], { input: broker.child.stdout });
  expect(stdout).toMatch(
    new RegExp(`^\\S+ lost: .* ${lost} lines .*queue_full.*\nhead .*\n.*\\(lost\\)`),
  );
});

test('scrapers that stop reading hold few pages, and cannot use up the connections', async () => {
  let renders = 0;
  const body = 'm'.repeat(16 * 1024 * 1024);
  const metrics = { render: () => ((renders += 1), Promise.resolve({ body })) };
  const ops = new OpsServer({ metrics, isReady: () => true, logger: capturedLog().logger });
  const url = await ops.listen(Object.assign(new ListenSettings(), { host: '127.0.0.1', port: 0 }));
  scratch.defer(() => ops.close());
  const scrapers = [];
  for (let n = 1; n <= 20; n++) {
    const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => undefined);
    scratch.defer(() => socket.destroy());
    socket.write('GET /metrics HTTP/1.1\r\nhost: ops\r\n\r\n'.repeat(100));
    await once(socket, 'readable');
    scrapers.push(socket);
  }

  expect(renders).toBe(20);
  expect((await fetch(`${url}/healthz`)).status).toBe(200);
  expect(await (await fetch(`${url}/metrics`)).text()).toHaveLength(body.length);
  const first = scrapers[0]!;
  await new Promise((resolve) => first.on('close', resolve).resume());
  expect(first.bytesRead).toBeLessThan(body.length);
});
