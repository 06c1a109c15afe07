import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { Reloader } from '../../libs/config/reloader.js';
import { FakeVault } from '../fakes/vault.js';
import { capturedLog } from '../support/captured-log.js';
import { ManualClock } from '../support/manual-clock.js';
import { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { failed, openStore } from './stores.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

function fileWith(text: string) {
  const path = join(scratch.directory(), 'file');
  writeFileSync(path, text);
  return path;
}

async function started() {
  const clock = new ManualClock();
  const vault = await FakeVault.start(scratch, { clock });
  const timers = jest.spyOn(clock, 'after');
  /** Moves to the next renewal, and waits until the one after it is planned. */
  const passRenewal = async () => {
    const planned = timers.mock.calls.length;
    await clock.advance(timers.mock.lastCall![0]);
    await waitFor(() => timers.mock.calls.length > planned);
  };
  const open = (auth: object = vault.credentials.auth) =>
    openStore(scratch, { ...vault.credentials, auth }, { clock });
  return { vault, clock, open, passRenewal };
}

it('renews its token while idle, and logs in again near its maximum life', async () => {
  const { vault, open, passRenewal } = await started();
  vault.auth.maxTtlSeconds = 1200;
  const store = await open();
  await passRenewal();
  await passRenewal();
  await store.list();
  expect(vault.auth.loginAttempts).toBe(1);
  await passRenewal();
  expect(vault.auth.loginAttempts).toBe(2);
});

it('tries a renewal again after an outage', async () => {
  const { vault, clock, open, passRenewal } = await started();
  const store = await open();
  vault.seal();
  await passRenewal();
  await vault.heal();
  await passRenewal();
  await clock.advance(299_000);
  await store.list();
  expect(vault.auth.loginAttempts).toBe(1);
});

it('logs in once for many calls after each revocation', async () => {
  const { vault, open } = await started();
  const store = await open();
  for (const logins of [2, 3]) {
    vault.auth.revokeTokens();
    await Promise.all(Array.from({ length: 20 }, () => store.list()));
    expect(vault.auth.loginAttempts).toBe(logins);
  }
});

it('offers a refused secret id once in 16 minutes, a new one at once, and quotes neither', async () => {
  const { vault, clock, open } = await started();
  const { roleId, secretId } = vault.auth;
  const secretIdFile = fileWith(`${secretId}\r\n`);
  const store = await open({ method: 'approle', roleId, secretIdFile });
  Object.assign(vault.auth, { secretId: 'rotated', echoesSecretId: true });
  vault.auth.revokeTokens();

  for (let minute = 0; minute <= 16; minute++) {
    const refusal = new RegExp(`^(?!.*${secretId})Vault refused the approle login`);
    await expect(store.list()).rejects.toMatchObject(failed('StoreSetupError', refusal));
    expect(vault.auth.loginAttempts).toBe(minute < 16 ? 2 : 3);
    await clock.advance(60_000);
  }
  writeFileSync(secretIdFile, 'rotated');
  expect(await store.list()).toEqual([]);
});

it('takes a new token from its file when the old one ends', async () => {
  const { vault, open } = await started();
  await expect(open({ method: 'token', token: 'wrong' })).rejects.toThrow('refused the token');
  await expect(open({ method: 'token', token: 'токен' })).rejects.toThrow('has a character');
  const tokenFile = fileWith(vault.auth.issueToken());
  const store = await open({ method: 'token', tokenFile });
  vault.auth.revokeTokens();
  await expect(store.list()).rejects.toThrow('refused the token');
  writeFileSync(tokenFile, vault.auth.issueToken());
  expect(await store.list()).toEqual([]);
});

it("reads the service account's token at each login", async () => {
  const { vault, open } = await started();
  const jwtFile = fileWith(vault.auth.kubernetes.jwt);
  const auth = { method: 'kubernetes', role: 'broker', jwtFile };
  await expect(open({ ...auth, jwtFile: `${jwtFile}.absent` })).rejects.toMatchObject(
    failed('UserError', /jwtFile.*does not exist/),
  );
  const store = await open(auth);
  writeFileSync(jwtFile, (vault.auth.kubernetes.jwt = 'projected-anew'));
  vault.auth.revokeTokens();
  expect(await store.list()).toEqual([]);
});

it('sends its namespace', async () => {
  const vault = await FakeVault.start(scratch, { namespace: 'clearing/spfi' });
  await expect(openStore(scratch, vault.credentials)).rejects.toMatchObject(
    failed('UserError', /namespace/),
  );
  const store = await openStore(scratch, { ...vault.credentials, namespace: 'clearing/spfi' });
  expect(await store.list()).toEqual([]);
});

it('logs in by certificate under a private CA, and reloads the certificate', async () => {
  const ca = await CertificateAuthority.create('Vault CA');
  const server = await ca.issue({ commonName: 'vault', ip: ['127.0.0.1'] });
  const vault = await FakeVault.start(scratch, { tls: { ...server, ca: ca.cert } });
  await expect(openStore(scratch, vault.credentials)).rejects.toMatchObject(
    failed('UserError', /add its CA/),
  );

  const client = await ca.issue({ commonName: 'broker' });
  const tls = { ca: fileWith(ca.cert), cert: fileWith(client.cert), key: fileWith(client.key) };
  const reloader = new Reloader(capturedLog().logger);
  const section = { ...vault.credentials, tls, auth: { method: 'cert' } };
  const store = await openStore(scratch, section, { reloader });
  expect(await store.list()).toEqual([]);

  const stranger = await (await CertificateAuthority.create('Other')).issue({ commonName: 'x' });
  writeFileSync(tls.cert, stranger.cert);
  writeFileSync(tls.key, stranger.key);
  reloader.reloadAll();
  vault.auth.revokeTokens();
  await expect(store.list()).rejects.toThrow('refused the cert login');
});
