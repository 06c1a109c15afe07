import { writeFileSync } from 'node:fs';
import { Reloader } from '../../libs/config/reloader.js';
import { VaultFront } from '../fakes/vault-front.js';
import { capturedLog } from '../support/captured-log.js';
import { KUBERNETES_PROGRAMS } from '../support/kubernetes.js';
import { ManualClock } from '../support/manual-clock.js';
import { describeWith } from '../support/programs.js';
import { Scratch } from '../support/scratch.js';
import * as logins from '../support/vault-logins.js';
import { ROLE, VaultServer } from '../support/vault-server.js';
import { waitFor } from '../support/wait-for.js';
import { account, failed, openStore, useOwnTemporaryFolder } from './stores.js';

const shared = new Scratch();
const scratch = new Scratch();
afterEach(scratch.dispose);
afterAll(shared.dispose);

const fileWith = (text: string) => logins.fileWith(scratch, text);

describeWith('vault')('logging in to Vault', () => {
  let vault: VaultServer;
  beforeAll(async () => void (vault = await VaultServer.start(shared)));
  beforeEach(() => vault.reset());
  beforeEach(() => useOwnTemporaryFolder(scratch));

  async function started() {
    const clock = new ManualClock();
    const timers = jest.spyOn(clock, 'after');
    /** Moves to the next renewal, and waits until the one after it is planned. */
    const passRenewal = async () => {
      const planned = timers.mock.calls.length;
      await clock.advance(timers.mock.lastCall![0]);
      await waitFor(() => timers.mock.calls.length > planned);
    };
    const open = (auth: object = vault.credentials.auth) =>
      openStore(scratch, { ...vault.credentials, auth }, { clock });
    const requests = await vault.recordRequests();
    const count = (ending: string) => requests().filter((each) => each.endsWith(ending)).length;
    return { clock, open, passRenewal, count };
  }

  it('renews its token while idle, and near its maximum life replaces and revokes it', async () => {
    const { open, passRenewal, count } = await started();
    const store = await open();
    await passRenewal();
    await passRenewal();
    await store.list();
    expect([count('/login'), count('/renew-self')]).toEqual([1, 2]);

    const [old] = await vault.liveTokens();
    await vault.call('POST', ROLE, { token_ttl: '5m', token_max_ttl: '5m' });
    await passRenewal();
    expect(count('/login')).toBe(2);
    await waitFor(async () => (await vault.liveTokens()).length === 1);
    expect((await vault.liveTokens())[0].accessor).not.toBe(old.accessor);
  });

  it('tries a renewal again after an outage', async () => {
    const { open, passRenewal, count } = await started();
    const store = await open();
    await vault.seal();
    await passRenewal();
    await vault.heal();
    await passRenewal();
    await store.list();
    expect([count('/login'), count('/renew-self')]).toEqual([1, 1]);
  });

  it('logs in once for many calls after each revocation', async () => {
    const { open, count } = await started();
    const store = await open();
    for (const expected of [2, 3]) {
      await vault.revokeTokens();
      await Promise.all(Array.from({ length: 20 }, () => store.list()));
      expect(count('/login')).toBe(expected);
    }
  });

  it.each([1, 3, 10])('works under a role with token_num_uses=%i', async (uses) => {
    await vault.call('POST', ROLE, { token_num_uses: uses });
    for (let index = 0; index < 30; index++) await vault.put(`desk-${index}`, account());
    const store = await openStore(scratch, vault.credentials);
    const records = await store.list();
    expect(records.map(({ credentials }) => credentials)).toEqual(Array(30).fill(account()));
    expect(await store.write('desk-0', account('new'), 1)).toBe(2);
    await store.close();
    await waitFor(async () => (await vault.liveTokens()).length === 0);
  });

  it.each([{ token_type: 'batch' }, { token_no_default_policy: true }])(
    'works and closes under a role whose tokens it cannot revoke: %j',
    async (terms) => {
      await vault.call('POST', ROLE, terms);
      const store = await openStore(scratch, vault.credentials);
      expect(await store.write('a', account(), 0)).toBe(1);
      await expect(store.close()).resolves.toBeUndefined();
    },
  );

  it('revokes its token when it closes or fails to open, and never one that it was given', async () => {
    await (await openStore(scratch, vault.credentials)).close();
    await expect(openStore(scratch, { ...vault.credentials, mount: 'other' })).rejects.toThrow();
    expect(await vault.liveTokens()).toEqual([]);

    const auth = { method: 'token', token: await vault.issueToken() };
    await (await openStore(scratch, { ...vault.credentials, auth })).close();
    expect(await vault.liveTokens()).toHaveLength(1);
  });

  it('offers a refused secret id once in 16 minutes, and a new one at once', async () => {
    const { clock, open, count } = await started();
    const { roleId, secretId } = vault;
    const secretIdFile = fileWith(`${secretId}\r\n`);
    const store = await open({ method: 'approle', roleId, secretIdFile });
    await vault.call('POST', `${ROLE}/secret-id/destroy`, { secret_id: secretId });
    await vault.revokeTokens();

    for (let minute = 0; minute <= 16; minute++) {
      await expect(store.list()).rejects.toMatchObject(
        failed('StoreSetupError', /^Vault refused the approle login/),
      );
      expect(count('/login')).toBe(minute < 16 ? 2 : 3);
      await clock.advance(60_000);
    }
    writeFileSync(secretIdFile, await vault.newSecretId());
    expect(await store.list()).toEqual([]);
  });

  it('logs in within 30 s of the unlocking of a role that someone else has locked', async () => {
    const { clock, open } = await started();
    const store = await open();
    const guess = { role_id: vault.roleId, secret_id: 'wrong' };
    for (let left = 5; left > 0; left--) await vault.node.send('POST', 'auth/approle/login', guess);
    await vault.revokeTokens();
    await expect(store.list()).rejects.toThrow(/HTTP 403.*locked/);

    const { accessor } = (await vault.call('GET', 'sys/auth')).data['approle/'];
    await vault.call('POST', `sys/locked-users/${accessor}/unlock/${vault.roleId}`);
    await clock.advance(30_000);
    expect(await store.list()).toEqual([]);
  });

  it.each([400, 500])("does not quote an older Vault's refusal with HTTP %i", async (status) => {
    const front = await VaultFront.start(scratch, vault);
    const body = JSON.stringify({ errors: [`invalid secret id "${vault.secretId}"`] });
    front.intercept = () => ({ status, body });
    await expect(openStore(scratch, front.credentials)).rejects.toThrow(
      new RegExp(`^(?!.*${vault.secretId})Vault refused the approle login`),
    );
  });

  it('takes a new token from its file when the old one ends', async () => {
    const { open } = await started();
    await expect(open({ method: 'token', token: 'wrong' })).rejects.toThrow('refused the token');
    await expect(open({ method: 'token', token: 'токен' })).rejects.toThrow('has a character');
    const tokenFile = fileWith(await vault.issueToken());
    const store = await open({ method: 'token', tokenFile });
    await vault.revokeTokens();
    await expect(store.list()).rejects.toThrow('refused the token');
    writeFileSync(tokenFile, await vault.issueToken());
    expect(await store.list()).toEqual([]);
  });

  it('sends its namespace', async () => {
    const front = await VaultFront.start(scratch, vault);
    const namespace = 'clearing/spfi';
    const noRoute = { status: 404, body: '{"errors":["no handler for route"]}' };
    front.intercept = ({ headers }) =>
      headers['x-vault-namespace'] === namespace ? undefined : noRoute;
    await expect(openStore(scratch, front.credentials)).rejects.toMatchObject(
      failed('UserError', /namespace/),
    );
    expect(await (await openStore(scratch, { ...front.credentials, namespace })).list()).toEqual(
      [],
    );
  });

  it('logs in by certificate under a private CA, and reloads the certificate', async () => {
    const { vault: secured, ca, login } = await logins.startVaultForCertificates(scratch);
    await expect(
      openStore(scratch, { ...secured.credentials, tls: undefined }),
    ).rejects.toMatchObject(failed('UserError', /CA/));

    const reloader = new Reloader(capturedLog().logger);
    const store = await openStore(scratch, { ...secured.credentials, ...login }, { reloader });
    expect(await store.list()).toEqual([]);

    const stranger = await ca.issue({ commonName: 'x' });
    writeFileSync(login.tls.cert, stranger.cert);
    writeFileSync(login.tls.key, stranger.key);
    reloader.reloadAll();
    await secured.revokeTokens();
    await expect(store.list()).rejects.toThrow('refused the cert login');
  });
});

describeWith('vault', ...KUBERNETES_PROGRAMS)('logging in to Vault from Kubernetes', () => {
  it("reads the service account's token at each login, and names a wrong one", async () => {
    const vault = await VaultServer.start(scratch);
    const tokenOf = await logins.bindServiceAccount(scratch, vault);
    const jwtFile = fileWith(await tokenOf());
    const auth = { method: 'kubernetes', role: 'moex-broker', jwtFile };
    const open = (change = {}) =>
      openStore(scratch, { ...vault.credentials, auth: { ...auth, ...change } });
    await expect(open({ jwtFile: `${jwtFile}.absent` })).rejects.toMatchObject(
      failed('UserError', /jwtFile.*does not exist/),
    );
    const refusal = /refused the kubernetes login.*service account/;
    await expect(open({ role: 'other' })).rejects.toThrow(refusal);

    const store = await open();
    await vault.revokeTokens();
    for (const wrong of [await tokenOf('stranger'), await tokenOf('broker', 'other'), 'a.b.c']) {
      writeFileSync(jwtFile, wrong);
      await expect(store.list()).rejects.toThrow(refusal);
    }
    writeFileSync(jwtFile, await tokenOf());
    expect(await store.list()).toEqual([]);
  }, 180_000);
});
