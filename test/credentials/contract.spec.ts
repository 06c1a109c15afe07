import { loadCacheKeys, rotateCacheKeys } from '../../libs/credentials/cache-keys.js';
import { ABSENT, VersionConflictError } from '../../libs/credentials/credential-store.js';
import type { CredentialStore } from '../../libs/credentials/credential-store.js';
import { UnknownKeyError } from '../../libs/credentials/key-ring.js';
import { describeWith } from '../support/programs.js';
import { Scratch } from '../support/scratch.js';
import { LOGIN_METHODS, type VaultWithLogin } from '../support/vault-logins.js';
import { account, failed, fileSection, openStore, useSoftHsm } from './stores.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

describe('the store contract: file', () => contract(() => fileSection(scratch)));

describe('the store contract: pkcs11 on SoftHSM', () =>
  contract(async () => (await useSoftHsm(scratch)).credentials));

for (const [method, programs, start] of LOGIN_METHODS) {
  describeWith(...programs)(`the store contract: vault, by ${method} login`, () => {
    const shared = new Scratch();
    let started: VaultWithLogin;
    beforeAll(async () => void (started = await start(shared)), 180_000);
    afterAll(shared.dispose);
    contract(async () => {
      await started.vault.reset();
      return { ...started.vault.credentials, ...started.login };
    });
  });
}

function contract(makeSection: () => object | Promise<object>) {
  let section: object;
  let store: CredentialStore;
  const twoReplicas = async () => [store, await openStore(scratch, section)];

  beforeEach(async () => {
    section = await makeSection();
    store = await openStore(scratch, section);
  });

  it('starts empty, and shows another replica what was written', async () => {
    expect(await store.list()).toEqual([]);
    expect(await store.read('desk-a')).toBeUndefined();
    const credentials = { ...account(), scopes: ['spfi', 'other'] as [string, string] };
    const version = await store.write('desk-a', credentials, ABSENT);

    const other = await openStore(scratch, section);
    expect(await other.read('desk-a')).toEqual({ id: 'desk-a', version, credentials });
    expect(await other.list()).toEqual([{ id: 'desk-a', version, credentials }]);
  });

  it('changes and removes only the version that was expected', async () => {
    await expect(store.write('a', account(), 1)).rejects.toThrow(VersionConflictError);
    const first = await store.write('a', account('one'), ABSENT);
    const second = await store.write('a', account('two'), first);
    expect(second).toBeGreaterThan(first);
    for (const stale of [ABSENT, first, second + 1]) {
      await expect(store.write('a', account('lost'), stale)).rejects.toThrow(VersionConflictError);
      await expect(store.remove('a', stale)).rejects.toThrow(VersionConflictError);
    }
    expect((await store.read('a'))?.credentials?.password).toBe('two');
  });

  it('removes, and never gives out a version again', async () => {
    const first = await store.write('a', account(), ABSENT);
    await store.remove('a', first);
    await store.remove('a');
    await store.remove('never-there');
    const other = await openStore(scratch, section);
    expect([await store.list(), await other.list()]).toEqual([[], []]);
    await expect(other.remove('a', first)).rejects.toThrow(VersionConflictError);
    for (const stale of [first, first + 1]) {
      await expect(other.write('a', account(), stale)).rejects.toThrow(VersionConflictError);
    }
    expect(await other.write('a', account(), ABSENT)).toBeGreaterThan(first);
  });

  it('lets one of many concurrent writers and removers win', async () => {
    const replicas = await twoReplicas();
    const version = await store.write('a', account(), ABSENT);
    const results = await Promise.allSettled(
      Array.from({ length: 12 }, (_, index) => {
        const replica = replicas[index % 2]!;
        return index % 3 === 2
          ? replica.remove('a', version)
          : replica.write('a', account(`by ${index}`), version);
      }),
    );
    const winner = results.findIndex(({ status }) => status === 'fulfilled');
    const losses = results.flatMap((each) =>
      each.status === 'rejected' ? [each.reason.name] : [],
    );
    expect(losses).toEqual(Array(11).fill('VersionConflictError'));
    const password = (await store.read('a'))?.credentials?.password;
    expect(password).toBe(winner % 3 === 2 ? undefined : `by ${winner}`);
  });

  it('says that it would take a write, and changes nothing by it', async () => {
    const version = await store.write('a', account(), ABSENT);
    await store.checkWritable('a');
    await store.checkWritable('b');
    expect(await store.list()).toEqual([{ id: 'a', version, credentials: account() }]);
    expect(await store.write('b', account(), ABSENT)).toBe(1);
  });

  it('keeps notes apart from accounts', async () => {
    const version = await store.writeNote('a', { count: '1' }, ABSENT);
    await expect(store.writeNote('a', {}, ABSENT)).rejects.toThrow(VersionConflictError);
    expect(await store.list()).toEqual([]);
    await store.write('a', account(), ABSENT);
    await store.write('b', account(), ABSENT);
    expect(await store.listNotes()).toEqual(['a']);
    expect(await store.readNote('a')).toEqual({ version, fields: { count: '1' } });
    expect(await store.readNote('b')).toBeUndefined();
  });

  it('refuses a name that is not an id, and an account that could not be read back', async () => {
    for (const name of ['../a', 'a/b', '_notes', 'A', '', 'a?b']) {
      const refusal = failed('UserError', /lower-case Latin/);
      await expect(store.read(name)).rejects.toMatchObject(refusal);
      await expect(store.write(name, account(), ABSENT)).rejects.toMatchObject(refusal);
      await expect(store.writeNote(name, {}, ABSENT)).rejects.toMatchObject(refusal);
    }
    await expect(store.write('a', account(''), ABSENT)).rejects.toThrow('"password" is required');
  });

  it('gives racing replicas one cache key, and keeps it through two rotations', async () => {
    const replicas = await twoReplicas();
    const rings = await Promise.all([...replicas, ...replicas].map(loadCacheKeys));
    expect(new Set(rings.map((ring) => ring.currentKeyId)).size).toBe(1);

    const sealed = rings[0]!.seal(Buffer.from('token'), 'here');
    await Promise.all(replicas.map(rotateCacheKeys));
    const rotated = await loadCacheKeys(store);
    expect(rotated.currentKeyId).not.toBe(sealed.keyId);
    expect(rotated.open(sealed, 'here').toString()).toBe('token');
    const third = await rotateCacheKeys(store);
    expect(() => third.open(sealed, 'here')).toThrow(UnknownKeyError);
  });

  it('never replaces a cache key that it cannot read', async () => {
    const version = await store.writeNote('cache-keys', { keys: 'too-short' }, ABSENT);
    await expect(loadCacheKeys(store)).rejects.toMatchObject(failed('UserError', /not 32 bytes/));
    await expect(rotateCacheKeys(store)).rejects.toMatchObject(failed('UserError', /not 32 bytes/));
    await store.writeNote('cache-keys', { key: 'misnamed' }, version);
    await expect(loadCacheKeys(store)).rejects.toMatchObject(
      failed('UserError', /no "keys" field/),
    );
  });
}
