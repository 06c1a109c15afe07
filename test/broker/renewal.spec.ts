import { ManualClock } from '../support/manual-clock.js';
import { startReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const PATH = '/v1/tokens/desk-a';
const { login, password } = credentialsOf('desk-a');

/** Tokens of 100 seconds, on a clock that the test moves. */
async function onManualClock(accounts = ['desk-a']) {
  const clock = new ManualClock();
  const site = await startSite(scratch, { accounts, sandbox: { lifetimeSeconds: 100 } });
  const start = async (changes = {}) => {
    const broker = await startReplica(site, changes, { clock });
    // Shutdown waits on this clock too.
    const stop = () => Promise.all([broker.close(), clock.advance(0)]);
    await clock.advance(0);
    return { ...broker, stop };
  };
  /** Moves the clock, and goes on firing what is due until a condition holds. */
  const pass = async (seconds: number, until: () => unknown = () => true) => {
    await clock.advance(seconds * 1000);
    await waitFor(async () => (await clock.advance(0), Boolean(await until())));
  };
  return { clock, site, start, pass, logins: site.sandbox.records.logins };
}

test('an unread account is renewed between 60% and 75% of the lifetime', async () => {
  const { clock, start, pass, logins } = await onManualClock();
  const broker = await start();
  const { next_attempt_at: next } = await broker.reaches('healthy');

  const dueInSeconds = (Date.parse(next) - clock.epochMs()) / 1000;
  expect(dueInSeconds).toBeGreaterThanOrEqual(60);
  expect(dueInSeconds).toBeLessThanOrEqual(75);
  await pass(dueInSeconds - 1);
  expect(logins).toHaveLength(1);
  await pass(1.01, () => logins.length === 2);
});

test('through an outage the token is served until its margin, and never after', async () => {
  const { clock, site, start, pass } = await onManualClock();
  const broker = await start();
  const first = await broker.token();
  site.sandbox.endpoints.token.fail({ kind: 'status', retryAfterSeconds: 500 });

  await pass(75, async () => (await broker.status()).state === 'degraded');
  clock.wallClockErrorMs = -400_000;
  await pass(19.9);
  expect(await broker.token()).toMatchObject({ token_id: first.token_id, expires_in: 0 });
  await pass(0.1);
  expect((await broker.reader.get(PATH).expect(503)).body.code).toBe('token_unavailable');
  expect((await fetch(`${broker.opsUrl}/readyz`)).status).toBe(200);

  clock.wallClockErrorMs = 0;
  site.sandbox.endpoints.token.clear();
  await pass(460);
  expect(site.sandbox.endpoints.token.requests).toBe(2);
  await pass(21, async () => (await broker.status()).state === 'healthy');
});

test('life counts from when the token request was sent', async () => {
  const { site, start, pass } = await onManualClock();
  const reply = site.sandbox.endpoints.token.hold('reply');
  const broker = await start();
  await reply.arrived;
  await pass(7);
  reply.release();

  expect((await broker.token()).expires_in).toBe(100 - 5 - 7);
});

test('min_ttl renews first if less is left, and above 80% of the lifetime is 400', async () => {
  const { start, pass, logins } = await onManualClock();
  const broker = await start();
  const first = await broker.token();
  await pass(30);

  const { body } = await broker.reader.get(`${PATH}?min_ttl=81`).expect(400);
  expect(body.code).toBe('min_ttl_too_long');
  await broker.reader.get(`${PATH}?min_ttl=65`).expect(200, { ...first, expires_in: 65 });
  expect(logins).toHaveLength(1);
  const read = Promise.resolve(broker.reader.get(`${PATH}?min_ttl=80`));
  await pass(0, () => logins.length === 2);
  expect((await read).body.expires_in).toBe(95);
});

test('a refused password is tried at once, after 15 minutes and after 2 hours, restarts included', async () => {
  const { site, start, pass, logins } = await onManualClock();
  site.sandbox.users.update(login, { password: 'another' });
  const quiet = { credentials: { ...site.config.credentials, refreshSeconds: 3600 } };
  const refusedTimes = async (times: string, afterSeconds: number) => {
    const broker = await start(quiet);
    await broker.reaches('blocked');
    const before = logins.length;
    await pass(afterSeconds - 1);
    expect(logins).toHaveLength(before);
    await pass(1, async () => (await broker.status()).last_error.detail.includes(times));
    await broker.stop();
  };

  await refusedTimes('2 times', 15 * 60);
  await refusedTimes('3 times', 2 * 3600);
  const broker = await start(quiet);
  expect(await broker.reaches('blocked')).toMatchObject({ next_attempt_at: null });
  expect(logins).toHaveLength(3);

  site.sandbox.users.update(login, { password });
  const { body } = await broker.admin.post('/v1/accounts/desk-a/renewal').expect(200);
  expect(body).toMatchObject({ state: 'healthy', last_error: null });
});

test('resumes stop short of a lockout, and a new password waits unless it is forced', async () => {
  const site = await startSite(scratch);
  site.sandbox.users.update(login, { password: 'another' });
  const broker = await startReplica(site);
  await broker.reaches('blocked');

  const statuses = [];
  for (let round = 0; round < 5; round++)
    statuses.push((await broker.admin.post('/v1/accounts/desk-a/renewal')).status);
  expect(statuses).toEqual([422, 422, 422, 429, 429]);

  const { body } = await broker.admin
    .patch('/v1/accounts/desk-a?verify=false')
    .send({ password: 'another' });
  expect(body.last_error.detail).toContain(`will be tried at ${body.next_attempt_at}`);
  await broker.admin.post('/v1/accounts/desk-a/renewal?force=true').expect(200);
  await broker.reaches('healthy');
});

test('a block is known from the start, before any renewal has asked the store', async () => {
  const { clock, site, start } = await onManualClock();
  site.sandbox.users.update(login, { password: 'another' });
  const first = await start();
  await first.reaches('blocked');
  await first.stop();

  // Its clock stands still, so no renewal starts.
  const second = await startReplica(site, {}, { clock });
  expect(await second.status()).toMatchObject({ state: 'blocked' });
});

test("Passport's Retry-After holds for every scope of the account", async () => {
  const { site, start, pass } = await onManualClock();
  await site.store.write('desk-a', { ...credentialsOf('desk-a'), scopes: ['spfi', 'b', 'c'] }, 1);
  site.sandbox.endpoints.passport.fail({ kind: 'status', status: 429, retryAfterSeconds: 60 });
  const broker = await start();

  await pass(0, async () => (await broker.status()).recent_renewals.length === 3);
  expect(site.sandbox.endpoints.passport.requests).toBe(1);
});
