import { createHash } from 'node:crypto';
import { startRedis } from '../support/redis.js';
import { startReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const PATH = '/v1/tokens/desk-a';

async function running(options = {}, changes = {}) {
  const site = await startSite(scratch, options);
  const broker = await startReplica(site, changes);
  return { site, broker, logins: site.sandbox.records.logins, first: await broker.token() };
}

test('a token reply has the documented fields, and is not to be cached', async () => {
  const { site, broker } = await running();
  const { body, headers } = await broker.reader.get(PATH).expect(200);

  const { token, expiresAtMs } = site.sandbox.records.tokens[0]!;
  expect(headers['cache-control']).toBe('no-store');
  expect(body).toEqual({
    access_token: token,
    token_type: 'bearer',
    expires_in: expect.any(Number),
    scope: 'spfi',
    expires_at: expect.stringMatching(/^\d{4}-.*\.\d{3}Z$/),
    token_id: createHash('sha256').update(token).digest('hex'),
  });
  expect(body.expires_in).toBeLessThan(3595);
  expect(Date.parse(body.expires_at)).toBeLessThanOrEqual(expiresAtMs - 4990);
});

test.each(['memory', 'Redis'])('200 concurrent cold reads cause one login, in %s', async (kind) => {
  const site = await startSite(scratch);
  const login = site.sandbox.endpoints.passport.hold();
  const broker = await startReplica(site, {
    redis: kind === 'Redis' ? { url: (await startRedis(scratch)).url } : undefined,
    moex: { ...site.config.moex, timeoutSeconds: 60 },
    limits: { waitSeconds: 60, headerSeconds: 60, requestSeconds: 60 },
  });
  const reads = Promise.all(Array.from({ length: 200 }, () => broker.token()));
  await waitFor(async () => (await broker.metric('waiting_readers')) === 200);
  login.release();

  expect(new Set((await reads).map((reply) => reply.access_token)).size).toBe(1);
  expect(site.sandbox.records.logins).toHaveLength(1);
});

test('with 3-second tokens, constant reads never get an expired token or an error', async () => {
  const { site, broker } = await running({ sandbox: { lifetimeSeconds: 3 } });
  const seen = new Set<string>();
  while (seen.size < 6) {
    const askedAtMs = Date.now();
    const reply = await broker.token();
    const issued = site.sandbox.records.tokens.find(({ token }) => token === reply.access_token)!;
    expect(askedAtMs + reply.expires_in * 1000).toBeLessThan(issued.expiresAtMs);
    seen.add(issued.token);
  }
});

test('with a wrong password, 1,000 reads cause one Passport attempt', async () => {
  const site = await startSite(scratch);
  site.sandbox.users.update(credentialsOf('desk-a').login, { password: 'another' });
  const broker = await startReplica(site);

  for (let round = 0; round < 100; round++) {
    const reads = Array.from({ length: 10 }, () => broker.reader.get(PATH).expect(503));
    for (const { body, headers } of await Promise.all(reads)) {
      expect([body.code, headers['retry-after']]).toEqual(['passport_rejected', '60']);
    }
  }
  expect(site.sandbox.records.logins).toHaveLength(1);
  expect(await broker.status()).toMatchObject({ state: 'blocked' });
});

test('a warm read calls neither Redis, the signer nor MOEX', async () => {
  const redis = await startRedis(scratch, ['--slowlog-log-slower-than', '0']);
  const { site, broker } = await running({}, { redis: { url: redis.url } });
  await waitFor(async () => (await redis.call('KEYS', '*:lease')).length === 0);
  const commands = async () => JSON.stringify(await redis.call('SLOWLOG', 'GET', -1));
  expect(await commands()).toContain('desk-a');
  await redis.call('SLOWLOG', 'RESET');
  const signed = site.signer.output();

  for (let read = 0; read < 100; read++) await broker.token();

  expect(await commands()).not.toContain('desk-a');
  expect([site.sandbox.records.logins.length, site.signer.output()]).toEqual([1, signed]);
});

test('each scope has its own token, and the first is the default', async () => {
  const site = await startSite(scratch);
  const scopes = ['reports', 'spfi'];
  site.sandbox.users.update(credentialsOf('desk-a').login, { scopes });
  await site.store.write('desk-a', { ...credentialsOf('desk-a'), scopes: ['reports', 'spfi'] }, 1);
  const broker = await startReplica(site);

  const tokens = [await broker.token(), (await broker.reader.get(`${PATH}?scope=spfi`)).body];
  expect(tokens.map(({ scope }) => scope)).toEqual(scopes);
  expect(tokens.map((each) => site.sandbox.tokens.valid(each.access_token)?.scope)).toEqual(scopes);
  const { body } = await broker.reader.get(`${PATH}?scope=other`).expect(400);
  expect(body).toMatchObject({ code: 'invalid_scope', detail: expect.stringMatching(/reports/) });
});

test('a damaged record disables that account only, and says so', async () => {
  const site = await startSite(scratch, { accounts: ['desk-a', 'desk-b'] });
  site.write('accounts/desk-b.account', 'torn');
  const broker = await startReplica(site);

  expect(await site.apiStatus((await broker.token()).access_token)).toBe(200);
  const { body } = await broker.reader.get('/v1/tokens/desk-b').expect(503);
  expect(body.code).toBe('account_damaged');
  expect(await broker.status('desk-b')).toMatchObject({ last_error: { step: 'store' } });
  await broker.admin.put('/v1/accounts/desk-b').send(credentialsOf('desk-b')).expect(200);
  expect(await site.apiStatus((await broker.token('desk-b')).access_token)).toBe(200);
});

describe('rejections', () => {
  test('many reports of one token cost one renewal, and a late one costs none', async () => {
    const { site, broker, logins, first } = await running();
    site.sandbox.tokens.revokeAll();
    const report = () =>
      broker.reader.post(`${PATH}/rejections`).send({ token_id: first.token_id }).expect(200);

    const replies = [...(await Promise.all(Array.from({ length: 20 }, report))), await report()];

    const tokens = new Set(replies.map(({ body }) => body.access_token));
    expect([...tokens]).toEqual([site.sandbox.records.tokens[1]!.token]);
    expect(logins).toHaveLength(2);
  });

  test('a report of the replacement, too soon, is 429', async () => {
    const { broker, logins, first } = await running(
      {},
      { renewal: { reportIntervalSeconds: 600 } },
    );
    const report = ({ token_id }: any) =>
      broker.reader.post(`${PATH}/rejections`).send({ token_id });

    const refused = await report((await report(first).expect(200)).body).expect(429);

    expect(refused.body.code).toBe('renewed_too_recently');
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(500);
    expect(logins).toHaveLength(2);
  });

  test('a failed replacement names its step, and costs no good token', async () => {
    const { site, broker, first } = await running();
    site.sandbox.endpoints.token.fail({ kind: 'status' });

    const report = broker.reader.post(`${PATH}/rejections`).send({ token_id: first.token_id });

    expect((await report.expect(503)).body.code).toBe('token_unavailable');
    expect((await broker.token()).token_id).toBe(first.token_id);
  });
});
