/** The answers that the sandbox gives when it is told to be less tidy, over real connections. */
import { PASSPORT_REFUSALS } from '../../apps/sandbox/policy.js';
import { ABSENT } from '../../libs/credentials/credential-store.js';
import { startRedis } from '../support/redis.js';
import { spawnReplica, startReplica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { credentialsOf, startSite } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const { login } = credentialsOf('desk-a');
const RENEWAL = '/v1/accounts/desk-a/renewal';
const QUICK = { renewal: { backoffSeconds: 0.01, maxBackoffSeconds: 0.02 } };

test.each(PASSPORT_REFUSALS)(
  'three spellings of a login make one attempt when Passport refuses as "%s"',
  async (passportRefusal) => {
    const site = await startSite(scratch, { sandbox: { passportRefusal } });
    await site.store.write(
      'desk-b',
      { ...credentialsOf('desk-a'), login: login.toUpperCase() },
      ABSENT,
    );
    await site.store.write(
      'desk-c',
      { ...credentialsOf('desk-a'), login: 'Desk-A@example.org' },
      ABSENT,
    );
    site.sandbox.users.update(login, { password: 'another' });
    const broker = await startReplica(site, QUICK);

    for (const id of ['desk-a', 'desk-b', 'desk-c']) {
      const { next_attempt_at: next, last_error: error } = await broker.reaches('blocked', id);
      expect(error.code).toBe('passport_rejected');
      expect(Date.parse(next) - Date.parse(error.at)).toBeCloseTo(900_000, -3);
    }
    expect(site.sandbox.users.wrongPasswords(login)).toBe(1);
    await broker.admin.patch('/v1/accounts/desk-b').send({ password: 'another' }).expect(200);
  },
);

test('12 wrong passwords stored with verify=false stop at the ceiling, and force gives one more', async () => {
  const site = await startSite(scratch);
  site.sandbox.users.update(login, { password: 'another' });
  const broker = await startReplica(site);
  let status = await broker.reaches('blocked');
  for (let round = 0; round < 12; round++) {
    ({ body: status } = await broker.admin
      .patch('/v1/accounts/desk-a?verify=false')
      .send({ password: `typo-${round}` })
      .expect(200));
    await broker.reaches('blocked');
  }
  expect(site.sandbox.records.logins).toHaveLength(4);
  expect(Date.parse(status.next_attempt_at) - Date.parse(status.last_error.at)).toBeCloseTo(
    7200_000,
    -3,
  );

  await broker.admin.post(`${RENEWAL}?force=true`).expect(422);
  const { body, headers } = await broker.admin.post(`${RENEWAL}?force=true`).expect(429);
  expect([body.code, Math.round(Number(headers['retry-after']) / 3600)]).toEqual([
    'login_budget_spent',
    2,
  ]);
  expect(site.sandbox.records.logins).toHaveLength(5);
});

test('every replica says that Passport is refusing everyone, and recovers with no operator', async () => {
  const site = await startSite(scratch, { sandbox: { lifetimeSeconds: 2 } });
  const redis = await startRedis(scratch);
  const brokers = [
    await startReplica(site, { redis: { url: redis.url } }),
    await startReplica(site, { redis: { url: redis.url } }),
  ];
  await waitFor(async () =>
    Object.keys(await redis.dump()).some((key) => key.endsWith(':control')),
  );
  site.sandbox.endpoints.passport.fail({ kind: 'edge' });

  for (const broker of brokers) {
    await waitFor(async () => (await broker.metric('passport_refusing_everyone')) === 1);
    expect((await broker.reaches('degraded')).last_error.detail).toContain(
      'Passport is refusing everyone',
    );
    expect(await (await fetch(broker.opsUrl)).text()).toContain(
      '>Passport is refusing everyone</h1>',
    );
  }
  site.sandbox.endpoints.passport.clear();
  for (const broker of brokers) {
    await broker.reaches('healthy');
    await waitFor(async () => (await broker.metric('passport_refusing_everyone')) === 0);
  }
});

test.each(['signer', 'token'])(
  'three replicas make one login while the %s step is down',
  async (step) => {
    const site = await startSite(scratch);
    const changes = { ...QUICK, redis: { url: (await startRedis(scratch)).url } };
    if (step === 'signer') await site.signer.stop();
    else site.sandbox.endpoints.token.fail({ kind: 'status' });
    const brokers = await Promise.all([1, 2, 3].map(() => startReplica(site, changes)));

    const failures = () =>
      brokers.map((each) => each.log().filter(({ msg }) => msg === 'renewal failed').length);
    await waitFor(() => failures().filter((count) => count >= 3).length >= 2);
    expect(site.sandbox.records.logins).toHaveLength(1);
  },
);

test('six replicas that have lost Redis make one attempt with a wrong password', async () => {
  const site = await startSite(scratch);
  site.sandbox.users.update(login, { password: 'another' });
  site.sandbox.endpoints.passport.delay(2500);
  const changes = { redis: { url: `redis://127.0.0.1:${await freePort()}`, timeoutSeconds: 0.2 } };
  const brokers = await Promise.all([1, 2, 3, 4, 5, 6].map(() => startReplica(site, changes)));

  for (const broker of brokers) await broker.reaches('blocked');
  expect(site.sandbox.records.logins).toHaveLength(1);
});

test('a Redis that drops every lease costs one login, and a token is still had', async () => {
  const site = await startSite(scratch);
  const redis = await startRedis(scratch);
  // As an eviction policy does when memory is short: the key with the least life goes first.
  const { RedisTokenStore } = await import('../../libs/token-store/redis/redis-token-store.js');
  const lease = Reflect.get(RedisTokenStore.prototype, 'lease');
  const spy = jest.spyOn(RedisTokenStore.prototype, 'lease').mockImplementation(async function (
    this: any,
    subject,
    ttlMs,
  ) {
    const handle = await lease.call(this, subject, ttlMs);
    await this.voidLease(subject);
    return handle;
  });
  scratch.defer(() => spy.mockRestore());
  const broker = await startReplica(site, { redis: { url: redis.url } });

  expect(await site.apiStatus((await broker.token()).access_token)).toBe(200);
  expect(site.sandbox.records.logins).toHaveLength(1);
});

test('an OAuth error code reaches the account and its readers, and its description does not', async () => {
  const site = await startSite(scratch, { sandbox: { oauthErrors: true, compression: 'br' } });
  site.sandbox.users.update(login, { clientSecret: 'another' });
  const broker = await startReplica(site);

  const { body } = await broker.reader.get('/v1/tokens/desk-a').expect(503);
  expect(body).toMatchObject({
    code: 'token_rejected',
    detail: expect.stringContaining('HTTP 401, invalid_client'),
  });
  expect(body.detail + broker.output()).not.toContain('sandbox refuses');
});

test('a token that the sandbox issues again is served, and replaced when it ends', async () => {
  const site = await startSite(scratch, {
    sandbox: { sameTokenWhileValid: true, lifetimeSeconds: 4 },
  });
  const broker = await startReplica(site);
  const first = await broker.token();
  await waitFor(async () => (await broker.token()).token_id !== first.token_id);
  expect(site.sandbox.records.logins.length).toBeLessThanOrEqual(4);
});

test("a report never gets another scope's token, even from a replica that has restarted", async () => {
  const site = await startSite(scratch);
  const scopes: [string, string] = ['spfi', 'reports'];
  site.sandbox.users.update(login, { scopes });
  await site.store.write('desk-a', { ...credentialsOf('desk-a'), scopes }, 1);
  const first = await startReplica(site);
  const { token_id } = (await first.reader.get('/v1/tokens/desk-a?scope=reports').expect(200)).body;
  await first.close();
  const { reader } = await spawnReplica(site);
  const report = (fields: object, query = '') =>
    reader.post(`/v1/tokens/desk-a/rejections${query}`).send({ token_id, ...fields });

  expect((await report({}).expect(400)).body).toMatchObject({
    code: 'invalid_scope',
    detail: expect.stringContaining('spfi or reports'),
  });
  const { body: current } = await report({ scope: 'reports' }).expect(200);
  expect(current.scope).toBe('reports');
  expect((await report({}, '?scope=reports').expect(200)).body.scope).toBe('reports');
  await report({ scope: 'other' }).expect(400);
  await report({ scope: 7 }).expect(400);
  await report({ token_id: current.token_id, scope: 'spfi' }).expect(400);
  expect((await report({ token_id: current.token_id }).expect(200)).body.scope).toBe('reports');
});

test('serve gets a token and calls the API with Redis, the OpenSSL signer and a sandbox under a private root', async () => {
  const { CertificateAuthority } = await import('../../libs/tls/certificate-authority.js');
  const root = await CertificateAuthority.create('Private Root');
  const tls = await root.issue({ commonName: 'sandbox', ip: ['127.0.0.1'] });
  const sandbox = { tls, passportRefusal: 'redirect', compression: 'gzip' } as const;
  const site = await startSite(scratch, { signer: 'process', sandbox });
  const moex = { ...site.config.moex, ca: site.write('moex-root.crt', root.cert) };
  const broker = await spawnReplica(site, {
    moex,
    redis: { url: (await startRedis(scratch)).url },
  });

  expect(site.sandbox.tokens.valid((await broker.token()).access_token)?.login).toBe(login);
  expect((await broker.reader.get('/v1/gateway/desk-a/reports').expect(200)).body.login).toBe(
    login,
  );
  site.sandbox.users.update(login, { password: 'another' });
  await broker.admin.post(RENEWAL).expect(422);
  await broker.reaches('blocked');
  expect(site.sandbox.users.wrongPasswords(login)).toBe(1);
});
