// Replicas of two releases share these during an upgrade. Never edit a fixture: add a version.
import { createDecipheriv, createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { loginKeyOf } from '../../apps/broker/core/logins/refusal-history.js';
import { CACHE_KEYS_NOTE } from '../../libs/credentials/cache-keys.js';
import { ABSENT } from '../../libs/credentials/credential-store.js';
import { startRedis } from '../support/redis.js';
import { startReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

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
  return value;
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
    expect(shapeOf(JSON.parse(refusals!))).toEqual(shapeOf(JSON.parse(NOTE.fields.refusals)));
  });
});
