import { fileSection, useSoftHsm } from '../credentials/stores.js';
import { FakeDss } from '../fakes/dss/fake-dss.js';
import { run } from '../support/child.js';
import { startRedis } from '../support/redis.js';
import { spawnReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { describeWith } from '../support/programs.js';
import { LOGIN_METHODS } from '../support/vault-logins.js';
import { VaultServer } from '../support/vault-server.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

test('curl gets a token that the API accepts from the built commands, with Redis and OpenSSL', async () => {
  const site = await startSite(scratch, { signer: 'process' });
  const redis = await startRedis(scratch);
  const broker = await spawnReplica(site, { redis: { url: redis.url } });

  const { cert, key, ca } = site.identities.reader.files;
  const tls = ['--cert', cert, '--key', key, '--cacert', ca, '--noproxy', '*'];
  const { stdout } = await run('curl', ['-sS', ...tls, `${broker.url}/v1/tokens/desk-a`]);

  expect(await site.apiStatus(JSON.parse(stdout).access_token)).toBe(200);
  expect(Object.keys(await redis.dump())).toContain('moex-broker:{account:desk-a}:v:token:spfi');
  expect(await broker.child.stop('SIGTERM')).toBe(0);
});

function eachSignerGetsToken(makeSection: () => object | Promise<object>) {
  test.each(['service', 'cryptopro-dss'])('a %s signer gets a token', async (type) => {
    const site = await startSite(scratch, { credentials: await makeSection() });
    const signer =
      type === 'service' ? site.config.signer : (await FakeDss.start(scratch, site.gost)).section;
    const broker = await spawnReplica(site, { signer });

    expect(await site.apiStatus((await broker.token()).access_token)).toBe(200);
    const { signing_certificate_expires_at: expiry } = await broker.status();
    expect(Date.parse(expiry)).toBeGreaterThan(Date.now());
    expect(
      await broker.metric('signing_certificate_expiry_timestamp_seconds{account="desk-a"}'),
    ).toBe(Date.parse(expiry) / 1000);
  });
}

describe('with the file store', () => eachSignerGetsToken(() => fileSection(scratch)));
describe('with the pkcs11 store', () =>
  eachSignerGetsToken(async () => (await useSoftHsm(scratch)).credentials));
describeWith('vault')('with the vault store', () =>
  eachSignerGetsToken(async () => (await VaultServer.start(scratch)).credentials),
);

for (const [method, programs, start] of LOGIN_METHODS) {
  describeWith(...programs)(`logged in to Vault by ${method}`, () => {
    test('it serves and rotates, and leaves no token of its own behind', async () => {
      const { vault, login } = await start(scratch);
      const site = await startSite(scratch, { credentials: { ...vault.credentials, ...login } });
      const before = await vault.liveTokens();
      const broker = await spawnReplica(site, { redis: { url: (await startRedis(scratch)).url } });
      expect(await site.apiStatus((await broker.token()).access_token)).toBe(200);

      const password = 'marker-rotated';
      site.sandbox.users.update(credentialsOf('desk-a').login, { password });
      await broker.admin.patch('/v1/accounts/desk-a').send({ password }).expect(200);
      expect(await vault.get('desk-a')).toMatchObject({ password });
      expect(await broker.child.stop('SIGTERM')).toBe(0);
      expect(await vault.liveTokens()).toHaveLength(before.length);
    }, 180_000);
  });
}

describeWith('vault')('on Vault', () => {
  test('a record written, changed or deleted in Vault takes effect, and an outage removes none', async () => {
    const vault = await VaultServer.start(scratch);
    const credentials = { ...vault.credentials, refreshSeconds: 0.2 };
    const site = await startSite(scratch, { spares: ['desk-b'], credentials });
    const broker = await spawnReplica(site);

    await site.store.write('desk-b', credentialsOf('desk-b'), 0);
    await broker.reaches('healthy', 'desk-b');
    await site.store.write('desk-b', { ...credentialsOf('desk-b'), login: 'nobody' }, 1);
    await broker.reaches('blocked', 'desk-b');
    await site.store.remove('desk-b');
    await waitFor(() => broker.reader.get('/v1/tokens/desk-b').expect(404));

    await vault.seal();
    await waitFor(async () =>
      /dependency_up\{dependency="store".*\} 0/.test(await broker.metrics()),
    );
    await broker.admin.post('/v1/accounts/desk-a/renewal').expect(200);
    expect((await fetch(`${broker.opsUrl}/readyz`)).status).toBe(200);
  });
});
