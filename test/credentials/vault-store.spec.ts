import { loadCacheKeys } from '../../libs/credentials/cache-keys.js';
import { StoreUnavailableError } from '../../libs/credentials/credential-store.js';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { VaultFront } from '../fakes/vault-front.js';
import { capturedLog } from '../support/captured-log.js';
import { ManualClock } from '../support/manual-clock.js';
import { describeWith } from '../support/programs.js';
import { Scratch } from '../support/scratch.js';
import { documentedPolicy } from '../support/vault-policy.js';
import { VaultServer } from '../support/vault-server.js';
import { waitFor } from '../support/wait-for.js';
import { account, failed, openStore } from './stores.js';

const shared = new Scratch();
const scratch = new Scratch();
afterEach(scratch.dispose);
afterAll(shared.dispose);

describeWith('vault')('the Vault store', () => {
  let vault: VaultServer;
  beforeAll(async () => void (vault = await VaultServer.start(shared)));
  beforeEach(() => vault.reset());

  async function opened(change = {}) {
    const [clock, log] = [new ManualClock(), capturedLog()];
    await vault.put('a', account());
    const store = await openStore(
      scratch,
      { ...vault.credentials, ...change },
      { clock, logger: log.logger },
    );
    return { store, clock, log };
  }

  it('follows what is written in Vault, and disables only a malformed record', async () => {
    const { store, log } = await opened();
    await vault.put('a', { ...account('changed'), scopes: 'spfi other', format: '1' });
    await vault.put('later', { ...account(), format: 2 });
    await vault.put('number', { ...account(), password: 7123 });
    for (const name of ['deleted', 'destroyed', 'team/b', 'Desk-B'])
      await vault.put(name, account());
    await vault.delete('deleted');
    await vault.call('POST', 'secret/destroy/moex/destroyed', { versions: [1] });

    await store.list();
    expect(await store.list()).toEqual([
      { id: 'a', version: 2, credentials: { ...account('changed'), scopes: ['spfi', 'other'] } },
      { id: 'later', version: 1, damage: expect.stringMatching(/"format" is not 1/) },
      { id: 'number', version: 1, damage: expect.stringMatching(/"password" must be text/) },
    ]);
    expect(log.entries()).toMatchObject([{ names: ['Desk-B'] }]);
    expect(await store.write('deleted', account(), 0)).toBe(2);
    expect(await vault.get('deleted')).toEqual({ ...account(), scopes: 'spfi' });
  });

  it('reports a record or a note that the policy denies, and reads the others', async () => {
    const { store } = await opened();
    await vault.put('b', account());
    await loadCacheKeys(store);
    await vault.deny('a', '_notes/cache-keys');

    const damage = expect.stringMatching(/must grant "read" on secret\/data\/moex\/a/);
    expect(await store.list()).toMatchObject([{ id: 'a', damage }, { credentials: account() }]);
    await expect(loadCacheKeys(store)).rejects.toMatchObject(
      failed('StoreSetupError', /must grant "read" on .*cache-keys/),
    );
    for (const change of [store.write('a', account(), 0), store.remove('a')])
      await expect(change).rejects.toMatchObject({ name: 'StoreReadOnlyError' });
  });

  it('removes an account from sight in Vault, and still removes it where it may not delete', async () => {
    const { store, log } = await opened();
    await store.remove('a');
    expect(await vault.get('a')).toBeUndefined();

    await vault.put('b', account());
    await vault.setPolicy(documentedPolicy('Read-write').replace(/.*delete.*/, ''));
    await store.remove('b');
    expect(await (await openStore(scratch, vault.credentials)).list()).toEqual([]);
    expect(log.entries()).toMatchObject([{ account: 'b', level: 'warn' }]);
  });

  it.each<[string, () => unknown, RegExp]>([
    ['sealed', () => vault.seal(), /sealed/],
    ['down', () => vault.down(), /cannot be reached/],
    ['frozen', () => vault.hang(), /no answer within/],
    ['behind a proxy that answers HTML', () => vault.garbage(), /not Vault's/],
    ['behind one that answers other JSON', () => vault.garbage(200, '{"data":{}}'), /not Vault's/],
    ['behind one that says 404', () => vault.garbage(404), /HTTP 404/],
    ['behind one that says 403', () => vault.garbage(403), /HTTP 403/],
    ['lagging', () => vault.garbage(412, '{"errors":[]}'), /lags/],
    ['limiting without end', () => vault.garbage(429, '{"errors":[]}'), /limiting/],
  ])('is an outage while Vault is %s, and recovers', async (_, breakIt, words) => {
    const { store } = await opened();
    const [token] = await vault.liveTokens();
    await breakIt();
    const calls = [
      store.list(),
      store.read('a'),
      store.remove('a'),
      openStore(scratch, vault.credentials),
    ];
    const outage = failed('StoreUnavailableError', words);
    await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(outage)));
    await vault.heal();
    expect(await store.list()).toHaveLength(1);
    expect((await vault.liveTokens()).map(({ accessor }) => accessor)).toContain(token.accessor);
  });

  it('reads everything under a rate quota', async () => {
    for (let index = 0; index < 50; index++) await vault.put(`desk-${index}`, account());
    await vault.limitRate(20);
    const store = await openStore(scratch, { ...vault.credentials, timeoutSeconds: 30 });
    expect(await store.list()).toHaveLength(50);
  });

  it.each<[string, () => unknown, RegExp]>([
    ['is gone', () => vault.call('DELETE', 'sys/mounts/secret'), /not a mount/],
    ['is version 1', () => vault.mount('1'), /not a KV version 2/],
    [
      'may not be listed',
      () => vault.setPolicy(documentedPolicy('Read-write').replace(/.*"list".*/, '')),
      /grant "list" on secret\/metadata\/moex/,
    ],
  ])('neither opens nor looks empty when the mount %s', async (_, breakIt, words) => {
    const { store } = await opened();
    await breakIt();
    await expect(store.list()).rejects.toThrow(StoreUnavailableError);
    await expect(openStore(scratch, vault.credentials)).rejects.toMatchObject(
      failed('UserError', words),
    );
  });

  it('refuses a mount that has a path in it', async () => {
    await expect(opened({ mount: 'secret/moex' })).rejects.toThrow('goes past the mount');
  });

  it('works under the read-only policy, given a cache key, with no login for each refusal', async () => {
    const requests = await vault.recordRequests();
    const { store } = await opened();
    await vault.makeReadOnly();
    await expect(loadCacheKeys(store)).rejects.toThrow(
      /vault kv put secret\/moex\/_notes\/cache-keys keys="\$\(openssl rand/,
    );
    const key = KeyRing.generateKey();
    await vault.put('_notes/cache-keys', { keys: `${key}\n` });
    expect((await loadCacheKeys(store)).currentKeyId).toBe(KeyRing.parse(key, '').currentKeyId);
    const refusal = { name: 'StoreReadOnlyError' };
    for (let left = 5; left > 0; left--)
      await expect(store.write('a', account(), 1)).rejects.toMatchObject(refusal);
    expect(await store.list()).toHaveLength(1);
    expect(requests().filter((each) => each.endsWith('/login'))).toHaveLength(2);
    await waitFor(async () => (await vault.liveTokens()).length === 1);
  });

  it('keeps its notes on a mount with delete_version_after, and warns of the accounts', async () => {
    await vault.call('POST', 'secret/config', { delete_version_after: '6s' });
    const writer = await openStore(scratch, vault.credentials);
    await writer.writeNote('inherited', { count: '1' }, 0);
    await writer.close();
    const log = capturedLog();
    const store = await openStore(scratch, vault.credentials, { logger: log.logger });
    await store.readNote('inherited');
    const { currentKeyId } = await loadCacheKeys(store);
    await vault.put('a', account());
    await store.list();

    await waitFor(async () => (await vault.get('a')) === undefined);
    expect(await vault.get('_notes/inherited')).toEqual({ count: '1' });
    const other = await openStore(scratch, vault.credentials);
    expect((await loadCacheKeys(other)).currentKeyId).toBe(currentKeyId);
    expect(log.lines.join()).toMatch(/delete_version_after/);
  });

  it('sees its own writes on a standby that lags, and later believes Vault', async () => {
    const front = await VaultFront.start(scratch, vault);
    await vault.put('gone', account());
    const { store, clock } = await opened({ url: front.url });
    await Promise.all([store.list(), store.read('b')]);
    front.lag(true);
    await store.write('a', account('new'), 1);
    await store.write('b', account('first'), 0);
    await store.remove('gone');
    const passwords = (await store.list()).map((each) => each.credentials?.password);
    expect(passwords).toEqual(['new', 'first']);

    front.lag(false);
    await vault.call('DELETE', 'secret/metadata/moex/b');
    await clock.advance(5000);
    expect((await store.list()).map(({ id }) => id)).toEqual(['a']);
  });

  it('follows a redirect to a listed node only', async () => {
    const standby = await VaultFront.start(scratch, vault);
    const redirectTo = (origin: string) => {
      standby.intercept = ({ url }) => ({ status: 307, headers: { location: origin + url! } });
    };
    redirectTo(vault.url);
    const requests = await vault.recordRequests();
    await expect(openStore(scratch, standby.credentials)).rejects.toMatchObject(
      failed('UserError', /clusterUrls/),
    );
    expect(requests()).toEqual([]);

    const store = await openStore(scratch, { ...standby.credentials, clusterUrls: [vault.url] });
    await store.write('a', account(), 0);
    expect((await vault.get('a')).password).toBe(account().password);
    redirectTo(standby.url);
    await expect(store.list()).rejects.toThrow('keep redirecting');
  });
});
