import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { loadCacheKeys } from '../../libs/credentials/cache-keys.js';
import { Reloader } from '../../libs/config/reloader.js';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { systemClock } from '../../libs/runtime/clock.js';
import { capturedLog } from '../support/captured-log.js';
import { Scratch } from '../support/scratch.js';
import { account, failed, fileSection, openStore } from './stores.js';

const scratch = new Scratch();
afterEach(scratch.dispose);
afterEach(() => jest.restoreAllMocks());

async function storeWithTwoAccounts() {
  const section = fileSection(scratch);
  const reloader = new Reloader(capturedLog().logger);
  const store = await openStore(scratch, section, { reloader });
  await store.write('a', account(), 0);
  await store.write('b', account(), 0);
  // A listing trusts its memory only for files that have settled.
  jest.spyOn(systemClock, 'epochMs').mockImplementation(() => Date.now() + 60_000);
  await store.list();
  return {
    ...section,
    store,
    reloader,
    fileOf: (id: string) => join(section.directory, `${id}.account`),
  };
}

it('opens the records that the first release wrote', async () => {
  const key = createHash('sha256').update('format 1 fixture, not a secret').digest('base64');
  const section = fileSection(scratch, key);
  fs.cpSync('test/fixtures/stored/credentials-1', section.directory, { recursive: true });
  const store = await openStore(scratch, section);
  expect(await store.list()).toEqual([{ id: 'desk-a', version: 2, credentials: account() }]);
  expect(await store.readNote('example')).toEqual({ version: 1, fields: { count: '1' } });
  expect(await store.write('gone', account(), 0)).toBe(3);
});

it('writes private files with nothing readable in them', async () => {
  const { directory, fileOf } = await storeWithTwoAccounts();
  expect(fs.statSync(directory).mode & 0o777).toBe(0o700);
  expect(fs.statSync(fileOf('a')).mode & 0o777).toBe(0o600);
  const text = fs.readFileSync(fileOf('a'), 'utf8');
  expect(text + Buffer.from(JSON.parse(text).data, 'base64').toString()).not.toMatch(
    /marker|trader/,
  );
});

it.each<[string, (own: string, other: string) => string, RegExp]>([
  ['emptied', () => '', /cut short/],
  ['cut short', (own) => own.slice(0, 60), /cut short/],
  ['grown huge', (own) => own + ' '.repeat(2 ** 20), /not a record/],
  ["replaced by another account's", (_, other) => `${other} `, /integrity check/],
  ['given another version', (own) => own.replace('"version":1', '"version":10'), /integrity check/],
  ['under a lost key', (own) => own.replace('"key":"', '"key":"0'), /not among the configured/],
  ['from a later release', (own) => own.replace('"format":1', '"format":12'), /newer release/],
])(
  'disables only the account whose file is %s, until it is written anew',
  async (_, spoil, why) => {
    const { store, fileOf } = await storeWithTwoAccounts();
    const [own, other] = ['a', 'b'].map((id) => fs.readFileSync(fileOf(id), 'utf8'));
    fs.writeFileSync(fileOf('a'), spoil(own!, other!));

    const [a, b] = await store.list();
    expect(a).toMatchObject({ id: 'a', damage: expect.stringMatching(why) });
    expect(a!.credentials).toBeUndefined();
    expect(b?.credentials).toEqual(account());
    expect(await store.write('a', account('new'), a!.version)).toBeGreaterThan(1);
    expect((await store.read('a'))?.credentials).toEqual(account('new'));
  },
);

it('ignores stray files', async () => {
  const { store, directory, fileOf } = await storeWithTwoAccounts();
  for (const name of [
    'README',
    'a.account~',
    'a.account.bak',
    '._a.account',
    'Copy of a.account',
  ]) {
    fs.writeFileSync(join(directory, name), 'stray');
  }
  fs.mkdirSync(fileOf('folder'));
  fs.symlinkSync('nowhere', fileOf('dangling'));
  expect((await store.list()).map(({ id }) => id)).toEqual(['a', 'b']);
});

it.each(['gone', 'an empty mount point'])('is an outage while its folder is %s', async (state) => {
  const { store, directory } = await storeWithTwoAccounts();
  fs.renameSync(directory, `${directory}.away`);
  if (state !== 'gone') fs.mkdirSync(directory);
  const calls = [
    store.list(),
    store.read('a'),
    store.readNote('n'),
    store.remove('a'),
    store.write('c', account(), 0),
  ];
  const outage = failed('StoreUnavailableError', /is gone/);
  await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(outage)));

  fs.renameSync(`${directory}.away`, directory);
  expect(await store.list()).toHaveLength(2);
});

it('leaves an empty mount point empty, so that a running broker still sees an outage', async () => {
  const { store, directory, keyFile } = await storeWithTwoAccounts();
  fs.renameSync(directory, `${directory}.away`);
  const restarted = await openStore(scratch, { type: 'file', directory, keyFile });
  expect([await restarted.list(), fs.readdirSync(directory)]).toEqual([[], []]);
  await expect(store.list()).rejects.toThrow('is gone');

  fs.renameSync(`${directory}.away`, directory);
  expect(await restarted.list()).toHaveLength(2);
});

it('names a directory that is a file', async () => {
  const section = fileSection(scratch);
  await expect(
    openStore(scratch, { ...section, directory: section.keyFile }),
  ).rejects.toMatchObject(failed('UserError', /credentials\.directory/));
});

it('rotates its key with no restart, keeping versions', async () => {
  const { store, keyFile } = await storeWithTwoAccounts();
  const cacheKey = (await loadCacheKeys(store)).currentKeyId;
  const before = await store.list();
  const [oldKey, newKey] = [fs.readFileSync(keyFile, 'utf8'), KeyRing.generateKey()];

  fs.writeFileSync(keyFile, newKey);
  expect((await store.list())[0]?.damage).toMatch(/Put that key back/);
  await expect(loadCacheKeys(store)).rejects.toMatchObject(failed('UserError', /cannot be read/));

  fs.writeFileSync(keyFile, `\uFEFF${newKey}\r\n${oldKey}`, 'utf16le');
  expect(await store.reseal!()).toEqual({ resealed: 3, alreadyCurrent: 0, damaged: [] });
  expect(await store.reseal!()).toEqual({ resealed: 0, alreadyCurrent: 3, damaged: [] });
  fs.writeFileSync(keyFile, newKey);
  expect(await store.list()).toEqual(before);
  expect((await loadCacheKeys(store)).currentKeyId).toBe(cacheKey);
});

it('keeps its keys while the key file is half-written, and reports it', async () => {
  const { store, keyFile, reloader } = await storeWithTwoAccounts();
  fs.writeFileSync(keyFile, 'half');
  reloader.reloadAll();
  expect(reloader.status()).toEqual([{ name: 'store-key', failing: true, failures: 1 }]);
  expect((await store.read('a'))?.credentials).toEqual(account());
});
