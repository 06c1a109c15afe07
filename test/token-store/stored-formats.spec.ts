// Replicas of two releases share these during an upgrade. Never edit a fixture: add a version.
import { createDecipheriv, createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fingerprint, loginKeyOf } from '../../apps/broker/core/logins/refusal-history.js';
import { CACHE_KEYS_NOTE } from '../../libs/credentials/cache-keys.js';
import { ABSENT } from '../../libs/credentials/credential-store.js';
import { SecretIdGuard } from '../../libs/credentials/vault/secret-id-guard.js';
import { startRedis } from '../support/redis.js';
import { startReplica, type Replica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { openRedisStore } from './open-store.js';

const KEY = createHash('sha256').update('the fixture key').digest();
const fixture = (path: string) => JSON.parse(readFileSync(`test/fixtures/stored/${path}`, 'utf8'));
const VALUES: Record<string, string> = fixture('redis-1/values.json');
const NOTE = fixture('refusal-note-1/note.json');

const scratch = new Scratch();
let site: Site, replica: Replica, redis: Awaited<ReturnType<typeof startRedis>>;

beforeAll(async () => {
  site = await startSite(scratch, { accounts: ['desk-a', 'desk-b', 'desk-c', 'desk-d'] });
  redis = await startRedis(scratch);
  await site.store.writeNote(CACHE_KEYS_NOTE, { keys: KEY.toString('base64') }, ABSENT);
  await site.store.writeNote(NOTE.name, NOTE.fields, ABSENT);
  await redis.call('MSET', ...Object.entries(VALUES).flat());
  replica = await startReplica(site, { redis: { url: redis.url, timeoutSeconds: 20 } });
});
afterAll(scratch.dispose);

/** Opens a value by the manual's description, with none of the broker's code. */
function opened(key: string, text: string) {
  const [format, keyId, encoded] = text.split('.');
  const data = Buffer.from(encoded!, 'base64url');
  const decipher = createDecipheriv('aes-256-gcm', KEY, data.subarray(0, 12))
    .setAAD(Buffer.from(`redis value 1 ${key}`))
    .setAuthTag(data.subarray(-16));
  const plain = Buffer.concat([decipher.update(data.subarray(12, -16)), decipher.final()]);
  return { format, keyId, contents: shapeOf(JSON.parse(plain.toString(), withoutAdditions)) };
}

/** Optional fields that version 1 has gained, which its first readers ignore. */
function withoutAdditions(name: string, value: any) {
  if (name === 'signingCertificate') delete value.lifetimeMs;
  return ['probes', 'reportsInARow', 'status'].includes(name) ? undefined : value;
}

/** Field names and types, with a list's first item standing for all. */
function shapeOf(value: any): unknown {
  if (Array.isArray(value)) return [shapeOf(value[0])];
  if (typeof value !== 'object') return typeof value;
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, shapeOf(each)]));
}

it('reads a token and health of version 1', async () => {
  expect(await replica.token()).toMatchObject({ access_token: 'stored-token' });
  expect(await replica.status()).toMatchObject({
    state: 'degraded',
    last_error: { code: 'signer_unavailable', at: '2026-01-01T00:00:00.000Z' },
    signing_certificate_expires_at: '2126-01-01T00:00:00.000Z',
    recent_renewals: [{ outcome: 'signer_unavailable', duration_ms: 40 }],
  });
});

it.each([
  ['Redis', 'desk-b'],
  ['a note', 'desk-c'],
])('obeys refusals of version 1 in %s', async (_, id) => {
  expect(await replica.reaches('blocked', id)).toMatchObject({ next_attempt_at: null });
  const logins = site.sandbox.records.logins.map(({ login }) => login);
  expect(logins).not.toContain(credentialsOf(id).login);
});

it('writes what version 1 wrote', async () => {
  const renew = () => replica.admin.post('/v1/accounts/desk-d/renewal');
  const { loginId } = loginKeyOf(credentialsOf('desk-d'));
  await replica.reaches('healthy', 'desk-d');
  site.sandbox.endpoints.token.fail({ kind: 'status', retryAfterSeconds: 3600 });
  await renew().expect(503);
  const withFailure = await redis.dump();
  // No login is made while the token endpoint is down.
  site.sandbox.endpoints.token.clear();
  site.sandbox.users.update(credentialsOf('desk-d').login, { password: 'another' });
  await renew().expect(422);

  const written = { ...(await redis.dump()), ...withFailure };
  for (const [pinnedKey, pinned] of Object.entries(VALUES)) {
    const key = pinnedKey.replace('desk-a', 'desk-d').replace(/login:\w+/, `login:${loginId}`);
    expect(opened(key, written[key]!)).toEqual(opened(pinnedKey, pinned));
  }
  await waitFor(async () => {
    const { refusals, ...rest } = (await site.store.readNote(`refusals-${loginId}`))!.fields;
    expect(rest).toEqual({ format: NOTE.fields.format });
    expect(shapeOf(JSON.parse(refusals!, withoutAdditions))).toEqual(
      shapeOf(JSON.parse(NOTE.fields.refusals)),
    );
  });
});

describe('what the whole fleet shares', () => {
  const FLEET: Record<string, string> = fixture('fleet-1/values.json');
  const NOTES: Record<string, Record<string, string>> = fixture('fleet-1/notes.json');
  const RECOVERY: Record<string, string> = fixture('recovery-1/values.json');
  const own = new Scratch();
  afterEach(own.dispose);

  async function fleetWith(values: Record<string, string>) {
    const site = await startSite(own, { accounts: ['desk-a', 'desk-b', 'desk-c'] });
    const server = await startRedis(own);
    await site.store.writeNote(CACHE_KEYS_NOTE, { keys: KEY.toString('base64') }, ABSENT);
    for (const pair of Object.entries(values)) await server.call('SET', ...pair);
    const recoveryKeyFile = site.write('recovery.key', KEY.toString('base64'));
    // Each Passport URL has its own id.
    const { origin, pathname } = new URL(site.sandbox.passportUrl);
    const here = (name: string) =>
      name.replace(fingerprint('https://passport.test', '/'), fingerprint(origin, pathname));
    return { site, server, here, redis: { url: server.url, timeoutSeconds: 20, recoveryKeyFile } };
  }

  it('obeys pauses, the control answer and a login lock of version 1', async () => {
    const { site, here, redis } = await fleetWith(FLEET);
    for (const [name, fields] of Object.entries(NOTES))
      await site.store.writeNote(here(name), fields, ABSENT);
    const replica = await startReplica(site, { redis });

    await replica.token();
    for (const id of ['desk-b', 'desk-c'])
      expect((await replica.status(id)).pause).toMatchObject({ by: 'admin', reason: 'stored' });
    // Logins confirm a new answer. It is dated just after the stored one, which lies in the future.
    const name = Object.keys(NOTES).find((each) => each.startsWith('control-'))!;
    await waitFor(async () => {
      await replica.admin.post('/v1/accounts/desk-a/renewal');
      const { control } = (await site.store.readNote(here(name)))!.fields;
      expect(JSON.parse(control!).atEpochMs).toBe(JSON.parse(NOTES[name]!.control!).atEpochMs + 1);
    });
  });

  it('starts from a recovery copy of version 1', async () => {
    const { site, redis } = await fleetWith({ ...VALUES, ...FLEET, ...RECOVERY });
    const credentials = { ...site.config.credentials, directory: own.directory() };
    const replica = await startReplica(site, { redis, credentials });
    expect(await replica.token()).toMatchObject({ access_token: 'stored-token' });
    expect(await replica.status('desk-b')).toMatchObject({ state: 'paused' });
  });

  it("obeys a count of a secret id's refusals of version 1", async () => {
    const { marks } = await openRedisStore(own, { url: (await fleetWith(RECOVERY)).server.url });
    const guard = new SecretIdGuard('the role', marks);
    expect([await guard.allows('the proof'), await guard.allows('another')]).toEqual([false, true]);
  });

  it('writes what version 1 wrote', async () => {
    const { site, server, here, redis } = await fleetWith({});
    // With no Redis to give a lease, a login takes the lock in the store.
    const alone = await startReplica(site, {
      redis: { url: `redis://127.0.0.1:${await freePort()}` },
    });
    await alone.token();
    await alone.close();
    const replica = await startReplica(site, { redis });
    const pause = { reason: 'now', until: new Date(Date.now() + 3600_000).toISOString() };
    await replica.admin.put('/v1/accounts/desk-b/pause').send(pause).expect(200);

    const parsed = (fields: object) =>
      Object.entries(fields).map(([name, text]) => [
        name,
        /^[[{]/.test(text) ? shapeOf(JSON.parse(text)) : text,
      ]);
    await waitFor(async () => {
      const written = await server.dump();
      for (const [key, pinned] of Object.entries(FLEET))
        expect(opened(here(key), written[here(key)]!)).toEqual(opened(key, pinned));
      const [copy, mark] = ['moex-broker:recovery', 'moex-broker:has-accounts'];
      expect(opened('recovery', written[copy]!)).toEqual(opened('recovery', RECOVERY[copy]!));
      expect(written[mark]).toBe(RECOVERY[mark]);
      for (const [name, fields] of Object.entries(NOTES))
        expect(parsed((await site.store.readNote(here(name)))!.fields)).toEqual(parsed(fields));
    });
  });
});
