import { loadCacheKeys } from '../../libs/credentials/cache-keys.js';
import { StoreUnavailableError } from '../../libs/credentials/credential-store.js';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { FakeKv } from '../fakes/vault-kv.js';
import { FakeVault } from '../fakes/vault.js';
import { capturedLog } from '../support/captured-log.js';
import { ManualClock } from '../support/manual-clock.js';
import { Scratch } from '../support/scratch.js';
import { account, failed, openStore } from './stores.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

async function opened(change = {}) {
  const [vault, clock, log] = [await FakeVault.start(scratch), new ManualClock(), capturedLog()];
  vault.put('a', account());
  const store = await openStore(
    scratch,
    { ...vault.credentials, ...change },
    { clock, logger: log.logger },
  );
  return { vault, store, clock, log };
}

it('follows what is written in Vault, and disables only a malformed record', async () => {
  const { vault, store, log } = await opened();
  vault.put('a', { ...account('changed'), scopes: 'spfi other', format: '1' });
  vault.put('later', { ...account(), format: 2 });
  vault.put('number', { ...account(), password: 7123 });
  for (const name of ['deleted', 'destroyed', 'team/b', 'Desk-B']) vault.put(name, account());
  vault.delete('deleted');
  vault.kv.handle('POST', 'destroy/moex/destroyed', { versions: [1] });

  await store.list();
  expect(await store.list()).toEqual([
    { id: 'a', version: 2, credentials: { ...account('changed'), scopes: ['spfi', 'other'] } },
    { id: 'later', version: 1, damage: expect.stringMatching(/"format" is not 1/) },
    { id: 'number', version: 1, damage: expect.stringMatching(/"password" must be text/) },
  ]);
  expect(log.entries()).toMatchObject([{ names: ['Desk-B'] }]);
  expect(await store.write('deleted', account(), 0)).toBe(2);
  expect(vault.get('deleted')).toEqual({ ...account(), scopes: 'spfi' });
});

it('removes an account from sight in Vault, and still removes it where it may not delete', async () => {
  const { vault, store, log } = await opened();
  await store.remove('a');
  expect(vault.get('a')).toBeUndefined();

  vault.put('b', account());
  vault.policy = vault.policy.replace(/.*delete.*/, '');
  await store.remove('b');
  expect(await (await openStore(scratch, vault.credentials)).list()).toEqual([]);
  expect(log.entries()).toMatchObject([{ account: 'b', level: 'warn' }]);
});

it.each<[string, (vault: FakeVault) => unknown, RegExp]>([
  ['sealed', (vault) => vault.seal(), /sealed/],
  ['down', (vault) => vault.down(), /cannot be reached/],
  ['hanging', (vault) => vault.hang(), /no answer within/],
  ['answering HTML', (vault) => vault.garbage(), /not Vault's/],
  ['answering other JSON', (vault) => vault.garbage(200, '{"data":{}}'), /not Vault's/],
  ['behind a proxy that says 404', (vault) => vault.garbage(404), /HTTP 404/],
  ['behind a proxy that says 403', (vault) => vault.garbage(403), /HTTP 403/],
  ['lagging', (vault) => vault.garbage(412, '{"errors":[]}'), /lags/],
  ['limiting', (vault) => vault.garbage(429, '{"errors":[]}'), /limiting/],
])('is an outage while Vault is %s, and recovers', async (_, breakIt, words) => {
  const { vault, store } = await opened({ timeoutSeconds: 2 });
  await breakIt(vault);
  const calls = [
    store.list(),
    store.read('a'),
    store.remove('a'),
    openStore(scratch, { ...vault.credentials, timeoutSeconds: 2 }),
  ];
  const outage = failed('StoreUnavailableError', words);
  await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(outage)));
  await vault.heal();
  expect(await store.list()).toHaveLength(1);
  expect(vault.auth.loginAttempts).toBe(1);
});

it.each<[string, (vault: FakeVault) => unknown, RegExp]>([
  ['is gone', (vault) => vault.mounts.clear(), /not a mount/],
  ['is version 1', (vault) => vault.mounts.set('secret', new FakeKv('1')), /not a KV version 2/],
  ['may not be listed', (vault) => (vault.policy = ''), /grant "list" on secret\/metadata\/moex/],
])('neither starts nor looks empty when the mount %s', async (_, breakIt, words) => {
  const { vault, store } = await opened();
  breakIt(vault);
  await expect(store.list()).rejects.toThrow(StoreUnavailableError);
  await expect(openStore(scratch, vault.credentials)).rejects.toMatchObject(
    failed('UserError', words),
  );
});

it('refuses a mount that has a path in it', async () => {
  await expect(opened({ mount: 'secret/moex' })).rejects.toThrow('goes past the mount');
});

it('works under the read-only policy, given a cache key, with no login for each refusal', async () => {
  const { vault, store } = await opened();
  vault.makeReadOnly();
  await expect(loadCacheKeys(store)).rejects.toMatchObject(
    failed('UserError', /vault kv put secret\/moex\/_notes\/cache-keys keys="\$\(openssl rand/),
  );
  const key = KeyRing.generateKey();
  vault.put('_notes/cache-keys', { keys: `${key}\n` });
  expect((await loadCacheKeys(store)).currentKeyId).toBe(KeyRing.parse(key, '').currentKeyId);
  for (let turn = 0; turn < 5; turn++) {
    await expect(store.write('a', account(), 1)).rejects.toMatchObject({
      name: 'StoreReadOnlyError',
    });
  }
  expect(await store.list()).toHaveLength(1);
  expect(vault.auth.loginAttempts).toBe(2);
});

it('sees its own writes on a standby that lags, and later believes Vault', async () => {
  const { vault, store, clock } = await opened();
  vault.put('gone', account());
  vault.kv.freezeReads();
  await store.write('a', account('new'), 1);
  await store.write('b', account('first'), 0);
  await store.remove('gone');
  expect((await store.list()).map((each) => each.credentials?.password)).toEqual(['new', 'first']);

  vault.kv.thawReads();
  vault.kv.handle('DELETE', 'metadata/moex/b');
  await clock.advance(5000);
  expect((await store.list()).map(({ id }) => id)).toEqual(['a']);
});

it('follows a redirect to a listed node only', async () => {
  const [active, standby] = [await FakeVault.start(scratch), await FakeVault.start(scratch)];
  standby.standByFor(active.url);
  const section = { ...active.credentials, url: standby.url };
  await expect(openStore(scratch, section)).rejects.toMatchObject(
    failed('UserError', /clusterUrls/),
  );
  expect(active.requests).toEqual([]);

  const store = await openStore(scratch, { ...section, clusterUrls: [active.url] });
  await store.write('a', account(), 0);
  expect(active.get('a').password).toBe(account().password);
  active.standByFor(standby.url);
  await expect(store.list()).rejects.toThrow('keep redirecting');
});
