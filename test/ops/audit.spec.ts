import { mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { startReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
let site: Site;

beforeAll(async () => {
  site = await startSite(scratch, { spares: ['desk-new'] });
});
afterAll(scratch.dispose);

const parseLines = (text: string): any[] =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

test.each<[string, string, (broker: Replica, token_id: string) => any]>([
  [
    'a report of 401',
    'token_delivered',
    ({ reader }, token_id) => reader.post('/v1/tokens/desk-a/rejections').send({ token_id }),
  ],
  [
    'a gateway call that meets 401',
    'gateway_call',
    ({ reader }) => reader.get('/v1/gateway/desk-a/trades'),
  ],
  [
    "an operator's renewal",
    'account_renew',
    ({ admin }) => admin.post('/v1/accounts/desk-a/renewal'),
  ],
  [
    'a rotation',
    'account_put',
    ({ admin }) => admin.put('/v1/accounts/desk-a').send(credentialsOf('desk-a')),
  ],
])("the id of %s runs through to the signer's audit line", async (_, event, request) => {
  const broker = await startReplica(site);
  const { token_id, access_token } = await broker.token();
  site.sandbox.tokens.revoke(access_token);
  const id = `trace-${event}`;

  await request(broker, token_id).set('x-request-id', id).expect(200);

  const traced = (lines: any[]) => lines.filter(({ request_id }) => request_id === id);
  const ahead = event.startsWith('account_') ? [{ event: 'change_started' }] : [];
  await waitFor(() =>
    expect(traced(broker.audit())).toMatchObject([...ahead, { event, account: 'desk-a' }]),
  );
  expect(traced(broker.log())).toMatchObject([{ msg: 'token renewed' }]);
  expect(traced(parseLines(site.signer.output()))).toMatchObject([
    { event: 'signed', client: 'broker', key: 'desk-a' },
  ]);
});

test('a replica notes the first delivery of a token to each certificate, and no repeat', async () => {
  const broker = await startReplica(site);
  const second = broker.as(await site.certify('reader'));
  for (const client of [broker.reader, second, broker.admin, broker.reader, second])
    await client.get('/v1/tokens/desk-a').expect(200);

  const { token_id } = await broker.token();
  expect(broker.audit()).toMatchObject(
    ['reader', 'reader', 'admin'].map((consumer) => ({
      event: 'token_delivered',
      consumer,
      token_id,
    })),
  );
  expect(new Set(broker.audit().map(({ serial }) => serial)).size).toBe(3);
});

test('the manual lists every event with every field, and a silent log hides none', async () => {
  const file = join(scratch.directory(), 'audit.log');
  const broker = await startReplica(site, { audit: { file }, log: { level: 'silent' } });
  const { reader, admin } = broker;
  await broker.token();
  await reader.post('/v1/gateway/desk-a/trades?secret=marker').expect(200);
  await admin.put('/v1/accounts/desk-new').send(credentialsOf('desk-new')).expect(201);
  await admin.patch('/v1/accounts/desk-new').send({ client_secret: 'marker-wrong' }).expect(422);
  await admin.post('/v1/accounts/desk-new/renewal').expect(200);
  const pause = { reason: 'On holiday', until: '2099-01-09T09:00:00Z' };
  await admin.put('/v1/accounts/desk-new/pause').send(pause).expect(200);
  await admin.delete('/v1/accounts/desk-new/pause').expect(200);
  await admin.delete('/v1/accounts/desk-new').expect(204);
  for (let repeat = 0; repeat < 5; repeat++) await reader.get('/v1/accounts').expect(403);
  await expect(broker.as({}).get('/v1/accounts')).rejects.toThrow();
  await waitFor(() => readFileSync(file, 'utf8').includes('tls_handshake'));
  await broker.close();

  const lines = parseLines(readFileSync(file, 'utf8'));
  const manual = readFileSync('docs/audit.md', 'utf8').split('\n## ')[1]!;
  const rows = manual.split('\n').filter((row) => /^\| `(?!event)/.test(row));
  const events = rows.flatMap((row) => row.split('|')[1]!.match(/\w+/g)!);
  expect(new Set([...lines.map(({ event }) => event), 'audit_lost'])).toEqual(new Set(events));
  for (const line of lines) {
    const common = [
      'stream',
      'time',
      'event',
      'consumer',
      'serial',
      'request_id',
      'v',
      'chain',
      'seq',
      'prev',
      'hash',
    ];
    const row = rows.find((each) => each.includes(`\`${line.event}\``))!;
    expect(
      Object.keys(line).filter((field) => !common.includes(field) && !row.includes(`\`${field}\``)),
    ).toEqual([]);
  }
  expect(lines.find(({ event }) => event === 'account_patch')).toMatchObject({
    fields: ['client_secret'],
    outcome: 'token_rejected',
  });
  const counts = lines.filter(({ reason }) => reason === 'forbidden').map(({ count }) => count);
  expect(counts.reduce((sum, count) => sum + count)).toBe(5);
  expect(counts.length).toBeLessThan(5);
  expect(JSON.stringify(lines)).not.toContain('marker');
  expect(broker.output()).toBe('');
});

test('a line that cannot be written is counted and logged, and the file resumes by itself', async () => {
  const folder = join(scratch.directory(), 'audit');
  mkdirSync(folder);
  const broker = await startReplica(site, { audit: { file: join(folder, 'audit.log') } });
  renameSync(folder, `${folder}-away`);

  const { token_id } = await broker.token();
  await waitFor(async () => (await broker.metric('audit_write_failures_total')) === 1);
  expect(broker.log().find(({ msg }) => msg === 'audit line not written').audit).toMatchObject({
    token_id,
  });

  mkdirSync(folder);
  await waitFor(() => readFileSync(join(folder, 'audit.log'), 'utf8') !== '');
  await broker.admin.get('/v1/tokens/desk-a').expect(200);
  await broker.close();
  expect(parseLines(readFileSync(join(folder, 'audit.log'), 'utf8'))).toMatchObject([
    { event: 'audit_lost', count: 1, cause: 'ENOENT' },
    { consumer: 'admin' },
    { event: 'audit_closed' },
  ]);
});
