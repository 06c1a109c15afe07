import { X509Certificate } from 'node:crypto';
import { BROKER_CATALOGUE } from '../../apps/broker/ops/metrics-catalogue.js';
import { start, CLI } from '../support/child.js';
import { startReplica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { startSite, type Site } from '../support/site.js';

const scratch = new Scratch();
let site: Site;

beforeAll(async () => {
  site = await startSite(scratch, { accounts: ['desk-a', 'leaving'] });
});
afterAll(scratch.dispose);

const namesWith = (label: string, metrics: string) =>
  new Set(
    metrics
      .split('\n')
      .filter((line) => line.includes(label))
      .map((line) => /^moex_broker_(\w+)/.exec(line)![1]),
  );

test("a removed account's series go with it, and the others stay", async () => {
  const broker = await startReplica(site, {
    renewal: { backoffSeconds: 600, maxBackoffSeconds: 600 },
  });
  await Promise.all([broker.token('desk-a'), broker.token('leaving')]);
  site.sandbox.endpoints.token.fail({ kind: 'status', times: 1 });
  await broker.admin.post('/v1/accounts/leaving/renewal').expect(503);
  const before = await broker.metrics();
  const labelledByAccount = Object.entries(BROKER_CATALOGUE)
    .filter(([, metric]) => 'labels' in metric && 'account' in metric.labels)
    .map(([name]) => name);
  expect(namesWith('"leaving"', before)).toEqual(new Set(labelledByAccount));

  await broker.admin.delete('/v1/accounts/leaving').expect(204);

  const after = await broker.metrics();
  expect(after).not.toContain('"leaving"');
  expect(namesWith('"desk-a"', after)).toEqual(namesWith('"desk-a"', before));
  expect(await broker.metric('ready')).toBe(1);
});

test('a broker that waits for its store says so in its metrics and on its page', async () => {
  const [port, nobodysPort] = [await freePort(), await freePort()];
  const auth = { method: 'approle', roleId: 'broker', secretId: 'marker' };
  const credentials = {
    type: 'vault',
    url: `http://127.0.0.1:${nobodysPort}`,
    mount: 'secret',
    path: 'moex',
    auth,
  };
  const file = site.configure({ ops: { port }, credentials });
  await start(scratch, process.execPath, [CLI, 'serve', '--config', file]).printed(
    /waiting for the credential store/,
  );

  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  expect(metrics).toMatch(/^moex_broker_ready 0$/m);
  expect(metrics).toMatch(/^moex_broker_start_time_seconds \d{10}$/m);
  const page = await fetch(`http://127.0.0.1:${port}/`);
  expect([page.status, await page.text()]).toEqual([
    503,
    expect.stringContaining('The broker is starting'),
  ]);
});

test("a consumer's and a signing certificate come with their lifetimes, on the page too", async () => {
  const broker = await startReplica(site);
  const inHours = (hours: number) => new Date(Date.now() + hours * 3600_000);
  const reader = await site.certify('reader', { notBefore: inHours(-1), notAfter: inHours(23) });
  await broker.as(reader).get('/v1/tokens/desk-a').expect(200);

  const { validFrom, validTo } = new X509Certificate(site.gost['desk-a']!.certificate);
  expect(await broker.metric('signing_certificate_lifetime_seconds{account="desk-a"}')).toBe(
    (Date.parse(validTo) - Date.parse(validFrom)) / 1000,
  );
  const lifetime = await broker.metric('consumer_certificate_lifetime_seconds{consumer="reader"}');
  expect(lifetime).toBeCloseTo(86_400, -1);
  const page = await (await fetch(broker.opsUrl)).text();
  expect(page).toContain('Consumer: reader');
  expect(page).not.toContain('to renew');
});
