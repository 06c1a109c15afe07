import { diagnose } from '../../apps/cli/doctor/diagnose.js';
import { command, environmentFor } from '../cli/command-line.js';
import { ManualClock } from '../support/manual-clock.js';
import { startRedis } from '../support/redis.js';
import { startReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const PAUSE = '/v1/accounts/desk-a/pause';
const TOKEN = '/v1/tokens/desk-a';
const REASON = 'Отпуск <b>до января</b>\n"soon"';

test('a paused account makes no login and gives no token by any route, and says who paused it', async () => {
  const site = await startSite(scratch, { accounts: ['desk-a', 'desk-b'] });
  const broker = await startReplica(site);
  const { admin, reader } = broker;
  const { token_id } = await broker.token();
  await broker.token('desk-b');
  const stream = Promise.resolve(reader.get(`${TOKEN}/events`).buffer(true));
  await waitFor(async () => (await broker.metric('event_streams{consumer="reader"}')) === 1);

  await reader.put(PAUSE).expect(403);
  const { body } = await admin.put(PAUSE).send({ reason: REASON }).expect(200);
  expect(body).toMatchObject({ state: 'paused', next_attempt_at: null, last_error: null });
  expect(body.pause).toMatchObject({ by: 'admin', reason: REASON, until: null });
  expect((await stream).text).toMatch(/event: end\ndata: .*account_paused/);
  for (const request of [
    reader.get(TOKEN),
    reader.get(`${TOKEN}?min_ttl=5`),
    reader.get(`${TOKEN}/events`),
    reader.post(`${TOKEN}/rejections`).send({ token_id }),
    reader.post('/v1/gateway/desk-a/orders').send('35=D'),
    admin.post('/v1/accounts/desk-a/renewal?force=true'),
    admin.patch('/v1/accounts/desk-a').send({ password: 'another' }),
  ])
    expect((await request.expect(503)).body.code).toBe('account_paused');
  await reader
    .post('/v1/oauth/desk-a/token')
    .type('form')
    .send({ grant_type: 'client_credentials' })
    .expect(503);
  const findings = await diagnose({ config: broker.file, account: 'desk-a', environment: {} });
  expect(findings).toContainEqual(
    expect.objectContaining({ status: 'skip', code: 'account_paused' }),
  );
  expect(site.sandbox.records.logins).toHaveLength(2);
  await broker.token('desk-b');

  expect(await broker.metric('account_state{account="desk-a",state="paused"}')).toBe(1);
  expect(await broker.metrics()).not.toMatch(/(token_\w+|account_error)\{account="desk-a"/);
  const page = await (await fetch(broker.opsUrl)).text();
  expect(page).toMatch(/1 account paused, 1 healthy[^]*Paused by admin[^]*Отпуск/);
  expect(page).not.toContain('<b>до');

  expect((await admin.delete(PAUSE).expect(200)).body).toMatchObject({
    state: 'healthy',
    pause: null,
  });
  await admin.delete(PAUSE).expect(200);
  await broker.token();
  expect(
    broker.audit().filter(({ event }) => /^account_(pause|resume)$/.test(event)),
  ).toMatchObject([
    {
      event: 'account_pause',
      consumer: 'admin',
      account: 'desk-a',
      reason: REASON,
      outcome: 'done',
    },
    { event: 'account_resume' },
    { event: 'account_resume' },
  ]);
});

test('it holds on every replica, through a restart and a flush of Redis, and so does its end', async () => {
  const site = await startSite(scratch);
  const redis = await startRedis(scratch);
  const start = () => startReplica(site, { redis: { url: redis.url } });
  const [first, second] = [await start(), await start()];
  await first.token();
  await first.admin.put(PAUSE).expect(200);
  await second.reaches('paused');

  await Promise.all([first.close(), second.close()]);
  await redis.call('FLUSHALL');
  const [third, fourth] = [await start(), await start()];
  await third.reader.get(TOKEN).expect(503);
  expect(site.sandbox.records.logins).toHaveLength(1);

  await redis.child.stop();
  await third.admin.delete(PAUSE).expect(200);
  await fourth.reaches('healthy');
});

test('it ends by itself at the time given, with a renewal', async () => {
  const clock = new ManualClock();
  const site = await startSite(scratch, { sandbox: { lifetimeSeconds: 100 } });
  const broker = await startReplica(site, {}, { clock });
  await clock.advance(0);
  await broker.reaches('healthy');
  const { body } = await broker.admin
    .put(PAUSE)
    .send({ until: '2030-01-01T03:05+03:00' })
    .expect(200);
  expect([body.next_attempt_at, body.pause.until]).toEqual(
    Array(2).fill('2030-01-01T00:05:00.000Z'),
  );

  await clock.advance(290_000);
  await broker.reader.get(TOKEN).expect(503).expect('retry-after', '10');
  expect(site.sandbox.records.logins).toHaveLength(1);
  await clock.advance(10_000);
  expect((await broker.reaches('healthy')).pause).toBeNull();
});

test('bad input is named, and a later account with the same id starts unpaused', async () => {
  const site = await startSite(scratch);
  const { admin, reaches } = await startReplica(site);
  for (const [body, words] of [
    [{ until: '2099-01-09' }, 'with its zone'],
    [{ until: '2099-01-09T09:00:00' }, 'with its zone'],
    [{ until: '2099-02-30T09:00:00Z' }, 'with its zone'],
    [{ until: 4e12 }, 'with its zone'],
    [{ until: '2001-01-09T09:00:00Z' }, 'has passed'],
    [{ reason: 'x'.repeat(501) }, 'at most 500'],
    [{ reason: ['x'] }, 'must be text'],
    [{ untill: '2099-01-09T09:00:00Z' }, 'only "reason" and "until"'],
  ] as const)
    expect((await admin.put(PAUSE).send(body).expect(400)).body.detail).toContain(words);
  await admin.put('/v1/accounts/desk-z/pause').expect(404);
  await reaches('healthy');

  await admin.put(PAUSE).expect(200);
  await admin.patch('/v1/accounts/desk-a?verify=false').send({ password: 'x' }).expect(200);
  await reaches('paused');
  await admin.delete('/v1/accounts/desk-a').expect(204);
  expect(
    (await admin.put('/v1/accounts/desk-a').send(credentialsOf('desk-a')).expect(201)).body.state,
  ).toBe('healthy');
});

test('accounts pause and accounts resume do the same', async () => {
  const site = await startSite(scratch);
  const broker = await startReplica(site);
  const accounts = (...args: string[]) =>
    command(['accounts', ...args], environmentFor(site, broker.url));

  const paused = await accounts(
    'pause',
    'desk-a',
    '--reason',
    'holiday\u001b[2J',
    '--until',
    '10d',
  );
  expect(paused.stdout).toMatch(/State +paused\nPaused +by admin.*\nReason +holiday.*\nUntil +20/);
  expect(paused.stdout).not.toContain('\u001b');
  const { at, until } = (await broker.status()).pause;
  expect(Math.round((Date.parse(until) - Date.parse(at)) / 86_400_000)).toBe(10);
  expect((await accounts('pause', 'desk-a', '--until', '7200s')).code).toBe(0);
  const shorter = (await broker.status()).pause;
  expect(Math.round((Date.parse(shorter.until) - Date.now()) / 3_600_000)).toBe(2);
  expect(await accounts('pause', 'desk-a', '--until', 'tomorrow')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('or a length such as'),
  });
  expect((await accounts('resume', 'desk-a')).stdout).toMatch(/State +healthy/);
});
