import { mkdirSync, readdirSync, renameSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { CLI, run, start } from '../support/child.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { spawnReplica, startReplica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { createSoftHsm } from '../support/softhsm.js';
import { VaultServer } from '../support/vault-server.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const BOTH = ['desk-a', 'desk-b'];
const newKey = (site: Site, name = 'recovery.key') => site.write(name, KeyRing.generateKey());
const serve = (file: string, env = {}) =>
  run(process.execPath, [CLI, 'serve', '--config', file], { env: { ...process.env, ...env } });

/** A `serve` process that has said that it waits for its store. */
async function waitingReplica(site: Site, changes = {}, env = {}) {
  const port = await freePort();
  const file = site.configure({ ...changes, ops: { port } });
  const child = start(scratch, process.execPath, [CLI, 'serve', '--config', file], {
    env: { ...process.env, ...env },
  });
  await child.printed(/waiting for the credential store/);
  const ops = async (path: string) => {
    const reply = await fetch(`http://127.0.0.1:${port}${path}`);
    return `${reply.status} ${await reply.text()}`;
  };
  const becomesReady = () => waitFor(async () => (await ops('/readyz')) === '200 ready\n');
  return { child, file, ops, becomesReady };
}

describeWith('vault')('a replica that starts on Vault', () => {
  const shared = new Scratch();
  let vault: VaultServer;
  beforeAll(async () => void (vault = await VaultServer.start(shared)));
  beforeEach(() => vault.reset());
  afterAll(shared.dispose);

  const siteOnVault = (options = {}) =>
    startSite(scratch, { accounts: BOTH, credentials: vault.credentials, ...options });

  it('serves the other accounts when the policy denies one record', async () => {
    const site = await siteOnVault();
    await vault.deny('desk-b');
    const credentials = { ...vault.credentials, refreshSeconds: 0.2 };
    const broker = await startReplica(site, { credentials });

    expect(await site.apiStatus((await broker.token()).access_token)).toBe(200);
    expect((await broker.reaches('degraded', 'desk-b')).last_error.detail).toMatch(
      /must grant "read" on secret\/data\/moex\/desk-b/,
    );
    await vault.makeWritable();
    await broker.reaches('healthy', 'desk-b');
  });

  it('keeps the token of a record that becomes unreadable, and not of one that was changed', async () => {
    const site = await siteOnVault();
    const credentials = { ...vault.credentials, refreshSeconds: 0.2 };
    const broker = await startReplica(site, { credentials });
    const { token_id } = await broker.token();
    await broker.token('desk-b');

    await vault.deny('desk-a');
    await vault.put('desk-b', { login: 'someone-else' });
    for (const id of BOTH) await broker.reaches('degraded', id);
    expect(await broker.token()).toMatchObject({ token_id });
    await broker.reader.get('/v1/tokens/desk-b').expect(503);

    await vault.makeWritable();
    await broker.reaches('healthy');
    expect(await broker.token()).toMatchObject({ token_id });
  });

  it('under a quota of 20 a second, serves one of 80 accounts before it has read the rest', async () => {
    const site = await siteOnVault({ accounts: ['zz-last'] });
    // Malformed, so that each is read and none asks for a token.
    for (let index = 10; index < 89; index++) await vault.put(`desk-${index}`, { login: 'x' });
    await vault.limitRate(20);
    const requests = await vault.recordRequests();
    const broker = await startReplica(site, {
      credentials: { ...vault.credentials, refreshSeconds: 3600 },
    });
    const readsOf = (pattern: RegExp) => requests().filter((line) => pattern.test(line));

    expect(await site.apiStatus((await broker.token('zz-last')).access_token)).toBe(200);
    await broker.reaches('degraded', 'desk-88');
    await waitFor(() => new Set(readsOf(/moex\/desk-/)).size === 79);
    expect(readsOf(/moex\/desk-/)).toHaveLength(79);
    const order = readsOf(/moex\/(desk-88|zz-last)/);
    expect(order[0]).toMatch(/zz-last/);
  });

  it.each(['one pod', 'new pods with Redis'])(
    'with a wrong secret id, stays up through 7 restarts of %s and locks no role',
    async (kind) => {
      const site = await siteOnVault();
      const redis = kind === 'one pod' ? undefined : { url: (await startRedis(scratch)).url };
      const secretIdFile = site.write('secret-id', 'marker-wrong');
      const auth = { method: 'approle', roleId: vault.roleId, secretIdFile };
      const changes = { credentials: { ...vault.credentials, auth }, redis };
      const requests = await vault.recordRequests();
      const podTmp = scratch.directory();

      for (let restarts = 0; ; restarts++) {
        const TMPDIR = redis ? scratch.directory() : podTmp;
        const { child, ops, becomesReady } = await waitingReplica(site, changes, { TMPDIR });
        expect(await ops('/healthz')).toBe('200 ok\n');
        expect(await ops('/readyz')).toMatch(/^503 not ready: Vault refused the approle login/);
        expect(await ops('/')).toMatch(/^503 .*Vault refused the approle login/s);
        expect(child.output).not.toContain('marker-');
        if (restarts < 7) {
          await child.stop();
          continue;
        }
        expect(requests().filter((line) => line.endsWith('approle/login'))).toHaveLength(2);
        site.write('secret-id', vault.secretId);
        await becomesReady();
        break;
      }
    },
    180_000,
  );

  it.each<[string, () => Promise<unknown>, RegExp]>([
    ['is sealed', () => vault.seal(), /sealed/],
    ['grants nothing', () => vault.setPolicy('path "x" { capabilities = ["read"] }'), /policy/],
    ['denies the cache key', () => vault.deny('_notes/cache-keys'), /must grant "read"/],
  ])('waits while Vault %s, and then gets ready', async (_, breakIt, cause) => {
    const site = await siteOnVault();
    const redis = { url: (await startRedis(scratch)).url };
    await breakIt();
    const { ops, becomesReady } = await waitingReplica(site, { redis });
    expect(await ops('/readyz')).toMatch(cause);
    await vault.heal();
    await vault.makeWritable();
    await becomesReady();
  });

  it('revokes its token if it is stopped while it waits', async () => {
    const site = await siteOnVault();
    await vault.setPolicy('path "x" { capabilities = ["read"] }');
    const before = (await vault.liveTokens()).length;
    const { child } = await waitingReplica(site);
    expect(await child.stop('SIGTERM')).toBe(0);
    expect(await vault.liveTokens()).toHaveLength(before);
  });

  it('exits with 2 on a KV version 1 mount', async () => {
    const site = await siteOnVault();
    await vault.mount('1');
    expect(await serve(site.configure())).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is not a KV version 2 engine'),
    });
  });

  it('spends no login on a change that a read-only policy would refuse', async () => {
    const site = await siteOnVault({ accounts: [], spares: ['desk-a'] });
    await vault.makeReadOnly();
    const broker = await startReplica(site);
    const { body } = await broker.admin.put('/v1/accounts/desk-a').send(credentialsOf('desk-a'));
    expect(body).toMatchObject({ status: 409, code: 'store_read_only' });
    expect(site.sandbox.records.logins).toEqual([]);
  });

  it('has doctor warn of a mount with delete_version_after', async () => {
    await vault.call('POST', 'secret/config', { delete_version_after: '1h' });
    const site = await siteOnVault();
    const { stdout } = await run(process.execPath, [CLI, 'doctor', '--config', site.configure()]);
    expect(stdout).toMatch(/^WARN +store .*delete_version_after/m);
  });

  describe('with a recovery key', () => {
    async function runningFleet() {
      const credentials = { ...vault.credentials, timeoutSeconds: 2 };
      const site = await siteOnVault({ credentials });
      const server = await startRedis(scratch);
      const redis = { url: server.url, timeoutSeconds: 10, recoveryKeyFile: newKey(site) };
      const older = await startReplica(site, { redis });
      for (const id of BOTH) await older.token(id);
      await waitFor(async () => (await server.call('EXISTS', 'moex-broker:recovery')) === 1);
      return { site, server, redis, older };
    }

    it('serves what the others renew while Vault is frozen, keeps pauses, and then joins', async () => {
      const { site, server, redis, older } = await runningFleet();
      await older.admin.put('/v1/accounts/desk-b/pause').send({}).expect(200);
      vault.hang();
      const broker = await spawnReplica(site, { redis });

      const paused = await broker.reader.get('/v1/tokens/desk-b').expect(503);
      expect(paused.body.code).toBe('account_paused');
      expect((await broker.token()).token_id).toBe((await older.token()).token_id);
      expect((await fetch(`${broker.opsUrl}/readyz`)).status).toBe(200);
      expect(await broker.status()).toMatchObject({
        state: 'degraded',
        last_error: { code: 'store_unavailable' },
      });
      await broker.admin.post('/v1/accounts/desk-a/renewal').expect(503);
      await older.admin.post('/v1/accounts/desk-a/renewal').expect(200);
      const { token_id } = await older.token();
      await waitFor(async () => (await broker.token()).token_id === token_id);

      const ring = KeyRing.read(redis.recoveryKeyFile);
      const [, keyId, data] = (await server.call('GET', 'moex-broker:recovery')).split('.');
      const sealed = { keyId, data: Buffer.from(data, 'base64url') };
      const copy = ring.open(sealed, 'redis value 1 recovery').toString();
      expect(copy).toContain('desk-a');
      expect(copy).not.toMatch(/marker-|example\.org/);

      const logins = site.sandbox.records.logins.length;
      await vault.heal();
      await broker.reaches('healthy');
      expect(await broker.token()).toMatchObject({ token_id });
      expect(site.sandbox.records.logins).toHaveLength(logins);
      await broker.admin.post('/v1/accounts/desk-a/renewal').expect(200);
      await broker.reaches('paused', 'desk-b');
    });

    it('stays not ready with another key, or with a secret id that Vault refuses', async () => {
      const { site, redis } = await runningFleet();
      const auth = { ...vault.credentials.auth, secretId: 'wrong' };
      const credentials = { ...vault.credentials, auth };
      const TMPDIR = scratch.directory();
      const refused = await waitingReplica(site, { redis, credentials }, { TMPDIR });
      await vault.seal();
      const recoveryKeyFile = newKey(site, 'another.key');
      const stranger = await waitingReplica(site, { redis: { ...redis, recoveryKeyFile } });

      await stranger.child.printed(/no recovery copy/);
      await refused.child.printed(/(waiting for the credential store[^]*){2}/);
      for (const { ops } of [refused, stranger]) expect(await ops('/readyz')).toMatch(/^503/);
    });

    it('writes the copy again after a flush of Redis during the outage', async () => {
      const { site, server, redis, older } = await runningFleet();
      await vault.seal();
      await server.call('FLUSHALL');
      const broker = await spawnReplica(site, { redis });
      const { token_id } = await older.token();
      await waitFor(async () => (await broker.token()).token_id === token_id);
    });
  });
});

describe('a replica whose accounts volume is not mounted', () => {
  async function unmounted(withRecoveryKey = false) {
    const site = await startSite(scratch);
    const recoveryKeyFile = withRecoveryKey ? newKey(site) : undefined;
    const redis = { url: (await startRedis(scratch)).url, timeoutSeconds: 10, recoveryKeyFile };
    const first = await startReplica(site, { redis });
    const { token_id } = await first.token();
    await first.close();
    const folder = join(site.directory, 'accounts');
    renameSync(folder, `${folder}.volume`);
    mkdirSync(folder);
    const mount = () => {
      rmdirSync(folder);
      renameSync(`${folder}.volume`, folder);
    };
    return { site, redis, folder, mount, token_id };
  }

  it('names an outage, writes nothing, and gets ready when the volume is back', async () => {
    const { site, redis, folder, mount } = await unmounted();
    const { ops, becomesReady } = await waitingReplica(site, { redis });
    expect(await ops('/readyz')).toMatch(/^503 .*outage. Mount its volume.*rotate-cache-key/);
    expect(readdirSync(folder)).toEqual([]);
    mount();
    await becomesReady();
  });

  it('starts afresh after the command that it names', async () => {
    const { site, redis } = await unmounted();
    const { file, becomesReady } = await waitingReplica(site, { redis });
    const command = [CLI, 'store', 'rotate-cache-key', '--config', file];
    expect(await run(process.execPath, command)).toMatchObject({ code: 0 });
    await becomesReady();
  });

  it('serves from the recovery copy, and takes no change meanwhile', async () => {
    const { site, redis, folder, mount, token_id } = await unmounted(true);
    const broker = await startReplica(site, { redis });
    expect(await broker.token()).toMatchObject({ token_id });
    await broker.admin.put('/v1/accounts/desk-a').send(credentialsOf('desk-a')).expect(503);
    expect(readdirSync(folder)).toEqual([]);
    mount();
    await broker.reaches('healthy');
  });
});

it('exits with 2 on an HSM key that cannot encrypt', async () => {
  const site = await startSite(scratch);
  const { credentials, env, keyTool } = await createSoftHsm(scratch);
  await keyTool('create-decrypt-only', 'old');
  const file = site.configure({ credentials: { ...credentials, keyLabel: 'old' } });
  expect(await serve(file, env)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('cannot encrypt'),
  });
});

it('takes a Redis database that does not exist for an outage, and writes to no other', async () => {
  const site = await startSite(scratch);
  const redis = await startRedis(scratch);
  const broker = await startReplica(site, { redis: { url: `${redis.url}/99` } });
  await broker.token();
  await waitFor(() => /database in redis.url cannot be selected/.test(broker.output()));
  expect(await broker.metrics()).toMatch(/dependency_up\{dependency="redis".*\} 0/);
  expect(await redis.dump()).toEqual({});
});

it('uses its Redis database as soon as the user may select it', async () => {
  const site = await startSite(scratch);
  const redis = await startRedis(scratch);
  await redis.call('ACL', 'SETUSER', 'default', '-select');
  const broker = await startReplica(site, { redis: { url: `${redis.url}/3` } });
  await waitFor(() => /cannot be selected/.test(broker.output()));
  await redis.call('ACL', 'SETUSER', 'default', '+select');
  await waitFor(async () => /db3:keys/.test(await redis.call('INFO', 'keyspace')));
  expect(await redis.dump()).toEqual({});
});
