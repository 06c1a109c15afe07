import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { CLI, run } from '../support/child.js';
import { startRedis } from '../support/redis.js';
import { startReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const PATH = '/v1/accounts/desk-a';
const { login } = credentialsOf('desk-a');

async function running() {
  const site = await startSite(scratch, { spares: ['desk-b'] });
  const broker = await startReplica(site);
  const first = await broker.token();
  return { site, broker, admin: broker.admin, logins: site.sandbox.records.logins, first };
}

/** Reads without pause. The result stops that, and gives the count of replies by status. */
function readConstantly(replicas: readonly Replica[]) {
  const counts: Record<number, number> = {};
  const state = { stopped: false };
  const loops = replicas.map(async ({ reader }) => {
    while (!state.stopped) {
      const { status } = await reader.get('/v1/tokens/desk-a');
      counts[status] = (counts[status] ?? 0) + 1;
    }
  });
  const stop = async () => {
    state.stopped = true;
    await Promise.all(loops);
    return counts;
  };
  scratch.defer(stop);
  return stop;
}

test("a new account is proven before it is stored, and the proof's token is served", async () => {
  const { site, broker, admin, logins } = await running();

  const reply = await admin.put('/v1/accounts/desk-b').send(credentialsOf('desk-b')).expect(201);

  expect(reply.body).toMatchObject({ id: 'desk-b', state: 'healthy', version: 1 });
  expect(reply.headers.etag).toBe('"1"');
  expect((await broker.token('desk-b')).access_token).toBe(site.sandbox.records.tokens[1]!.token);
  expect((await site.store.read('desk-b'))?.credentials).toEqual(credentialsOf('desk-b'));
  expect(logins).toHaveLength(2);
});

test.each([
  [{ password: 'wrong' }, 'passport_rejected'],
  [{ client_secret: 'wrong' }, 'token_rejected'],
  [{ signing_key: 'desk-b' }, 'token_rejected'],
  [{ signing_key: 'unknown' }, 'signer_rejected'],
])('a change to %j is 422 %s, and the old credentials and token stay', async (change, code) => {
  const { site, broker, admin, first } = await running();

  expect((await admin.patch(PATH).send(change).expect(422)).body.code).toBe(code);

  expect((await site.store.read('desk-a'))?.credentials).toEqual(credentialsOf('desk-a'));
  expect(await broker.status()).toMatchObject({ state: 'healthy', version: 1 });
  expect((await broker.token()).token_id).toBe(first.token_id);
});

test('a job that loops on wrong passwords cannot lock the user out', async () => {
  const { site, admin, logins } = await running();
  const statuses = [];
  for (let round = 0; round < 8; round++) {
    // A new account name each time: the budget belongs to the login.
    const guess = { ...credentialsOf('desk-a'), password: `guess-${round}` };
    statuses.push((await admin.put(`/v1/accounts/new-${round}`).send(guess)).status);
  }

  expect(statuses).toEqual([422, 422, 422, 429, 429, 429, 429, 429]);
  expect(logins.filter(({ ok }) => !ok)).toHaveLength(3);
  expect(site.sandbox.users.locked()).toEqual([]);
  await admin.post(`${PATH}/renewal`).expect(200);
});

test('If-Match is honoured, and of two changes based on one version, one wins', async () => {
  const { admin, logins } = await running();
  const change = (version: string, scopes: string) =>
    admin.patch(`${PATH}?verify=false`).set('if-match', version).send({ scopes });

  await admin.patch(PATH).set('if-match', '"7"').send({ password: 'x' }).expect(412);
  await admin.delete(PATH).set('if-match', '"7"').expect(412);
  await admin.put(PATH).set('if-none-match', '*').send(credentialsOf('desk-a')).expect(412);
  const both = await Promise.all([change('"1"', 'spfi'), change('"1"', 'spfi spfi')]);

  expect(both.map(({ status }) => status).sort()).toEqual([200, 412]);
  expect(logins).toHaveLength(1);
});

test.each([{ login: 'someone-else' }, { signing_key: 'desk-b' }])(
  'a change of %j withdraws the tokens',
  async (change) => {
    const { broker, admin } = await running();
    await admin.patch(`${PATH}?verify=false`).send(change).expect(200);
    await broker.reader.get('/v1/tokens/desk-a').expect(503);
  },
);

test('removal withdraws the tokens, from Redis too', async () => {
  const redis = await startRedis(scratch);
  const broker = await startReplica(await startSite(scratch), { redis: { url: redis.url } });
  await broker.token();

  await broker.admin.delete(PATH).expect(204);

  await broker.reader.get('/v1/tokens/desk-a').expect(404);
  await waitFor(async () => (await redis.call('KEYS', '*desk-a*')).length === 0);
});

test('an account saved as UTF-16 with a BOM is read like a clean one', async () => {
  const { admin } = await running();
  const body = Buffer.from(`\uFEFF${JSON.stringify(credentialsOf('desk-a'))}\r\n`, 'utf16le');
  await admin.put(PATH).type('application/octet-stream').send(body).expect(200);
});

test('under constant reads, rotating a password and each key costs no failed read', async () => {
  const site = await startSite(scratch, { sandbox: { lifetimeSeconds: 8 } });
  const redis = await startRedis(scratch);
  const credentials = { ...site.config.credentials, refreshSeconds: 1 };
  const changes = { redis: { url: redis.url }, credentials };
  const replicas = [await startReplica(site, changes), await startReplica(site, changes)] as const;
  const [{ admin, file }, other] = replicas;
  await other.token();
  const stop = readConstantly(replicas);
  const store = async (command: string) =>
    expect(await run(process.execPath, [CLI, 'store', command, '-c', file])).toMatchObject({
      code: 0,
    });

  await admin.patch(PATH).send({ password: 'wrong' }).expect(422);
  site.sandbox.users.update(login, { password: 'the new one' });
  await admin.patch(PATH).send({ password: 'the new one' }).expect(200);

  const [oldKey, newKey] = [
    readFileSync(join(site.directory, 'store.key'), 'utf8'),
    KeyRing.generateKey(),
  ];
  site.write('store.key', `${newKey}\n${oldKey}`);
  await store('reseal');
  site.write('store.key', newKey);

  const cacheKeyId = async () =>
    (await redis.call('GET', 'moex-broker:{account:desk-a}:v:token:spfi')).split('.')[1];
  const before = await cacheKeyId();
  await store('rotate-cache-key');
  await waitFor(async () => (await cacheKeyId()) !== before);
  const issued = site.sandbox.records.tokens.length;
  await waitFor(() => site.sandbox.records.tokens.length > issued);

  expect(Object.keys(await stop())).toEqual(['200']);
  for (const replica of [...replicas, await startReplica(site, changes)]) {
    expect(await replica.reaches('healthy')).toMatchObject({ version: 2 });
    expect(await replica.metric('redis_damaged_values_total')).toBe(0);
  }
});
