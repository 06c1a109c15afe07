import { cpSync, existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run } from '../support/child.js';
import { advanceTimeouts, freezeTimeouts } from '../support/frozen-timeouts.js';
import { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { account, failed, openStore, useSoftHsm } from './stores.js';

const scratch = new Scratch();
afterEach(scratch.dispose);
afterEach(() => jest.restoreAllMocks());

/** The session processes that stores start from now on. */
function watchSessions() {
  const fork = jest.spyOn(
    jest.requireActual<typeof import('node:child_process')>('node:child_process'),
    'fork',
  );
  return () => fork.mock.results.map(({ value }) => value);
}

it.each([
  [{ module: '/nowhere/hsm.so' }, /cannot be loaded.*credentials\.module/],
  [{ tokenLabel: 'mocks' }, /no token labelled "mocks"\. It shows: "moex"/],
  [{ keyLabel: 'store-9' }, /no key "store-9"/],
  [{ keyLabel: 'loose' }, /"loose" is extractable/],
  [{ keyLabel: 'reader' }, /"reader" cannot encrypt/],
])('refuses to start with %j', async (change, words) => {
  const hsm = await useSoftHsm(scratch);
  await hsm.keyTool('create-extractable', 'loose');
  await hsm.keyTool('create-decrypt-only', 'reader');
  await expect(openStore(scratch, { ...hsm.credentials, ...change })).rejects.toMatchObject(
    failed('UserError', words),
  );
});

it('tries a wrong PIN once, restarts included, and a corrected one at once', async () => {
  const { credentials, pin } = await useSoftHsm(scratch);
  const sessions = watchSessions();
  writeFileSync(credentials.pinFile, 'marker-wrong');
  for (let restart = 0; restart < 3; restart++) {
    const error = await openStore(scratch, credentials).catch((each: unknown) => each);
    expect(error).toMatchObject(failed('UserError', /^(?!.*marker).*refused this PIN/));
  }
  expect(sessions()).toHaveLength(1);

  writeFileSync(credentials.pinFile, pin);
  expect(await (await openStore(scratch, credentials)).list()).toEqual([]);
  expect(existsSync(join(credentials.directory, '.refused-pin'))).toBe(false);
});

it('reopens a lost session, and does not repeat a PIN that is refused then', async () => {
  const { credentials, pin } = await useSoftHsm(scratch);
  const sessions = watchSessions();
  const store = await openStore(scratch, credentials);
  await store.write('a', account(), 0);
  sessions()[0].kill('SIGKILL');
  expect((await store.read('a'))?.credentials).toEqual(account());

  writeFileSync(credentials.pinFile, 'wrong');
  sessions()[1].kill('SIGKILL');
  await Promise.allSettled([store.list(), store.list()]);
  await expect(store.list()).rejects.toMatchObject(failed('StoreSetupError', /refused this PIN/));
  expect(sessions()).toHaveLength(3);
  writeFileSync(credentials.pinFile, pin);
  expect(await store.list()).toHaveLength(1);
});

it('is an outage, not damage, while the HSM hangs or its token is away', async () => {
  const { credentials, env } = await useSoftHsm(scratch);
  const sessions = watchSessions();
  freezeTimeouts(scratch);
  const store = await openStore(scratch, { ...credentials, timeoutSeconds: 4 });
  await store.write('a', account(), 0);
  sessions()[0].kill('SIGSTOP');
  const asked = jest.spyOn(sessions()[0], 'send');
  void waitFor(() => asked.mock.calls.length > 0).then(() => advanceTimeouts(4000));
  await expect(store.list()).rejects.toMatchObject(failed('StoreUnavailableError', /no answer/));
  expect(await store.list()).toHaveLength(1);

  const tokens = join(dirname(env.SOFTHSM2_CONF), 'tokens');
  renameSync(tokens, `${tokens}.away`);
  await expect(store.list()).rejects.toMatchObject({ name: expect.stringMatching(/^Store/) });
  renameSync(`${tokens}.away`, tokens);
  expect((await store.list())[0]?.credentials).toEqual(account());
});

it('disables only the account whose record was swapped', async () => {
  const { credentials } = await useSoftHsm(scratch);
  const store = await openStore(scratch, credentials);
  await store.write('a', account(), 0);
  cpSync(join(credentials.directory, 'a.account'), join(credentials.directory, 'b.account'));
  expect(readFileSync(join(credentials.directory, 'a.account'), 'utf8')).not.toContain('marker');
  expect(await store.list()).toMatchObject([
    { id: 'a', credentials: account() },
    { id: 'b', damage: expect.stringMatching(/integrity check/) },
  ]);
});

it('rotates its key while a replica with the old setting keeps reading', async () => {
  const hsm = await useSoftHsm(scratch);
  const old = await openStore(scratch, hsm.credentials);
  await old.write('a', account(), 0);
  await hsm.keyTool('create', 'store-2');
  const renewed = await openStore(scratch, { ...hsm.credentials, keyLabel: 'store-2' });
  expect(await renewed.reseal!()).toEqual({ resealed: 1, alreadyCurrent: 0, damaged: [] });
  expect((await old.read('a'))?.credentials).toEqual(account());

  await old.write('late', account(), 0);
  await hsm.keyTool('destroy', 'store-1');
  expect(await renewed.list()).toMatchObject([
    { id: 'a', version: 1, credentials: account() },
    { id: 'late', damage: expect.stringMatching(/not among the configured/) },
  ]);
});

it('says what to install where pkcs11js is missing', async () => {
  const { credentials, pin } = await useSoftHsm(scratch);
  const bare = scratch.directory();
  for (const path of ['package.json', 'dist/libs'])
    cpSync(path, join(bare, path), { recursive: true });
  const script = `
    const { Hsm } = await import('./dist/libs/credentials/hsm/hsm.js');
    const settings = { ...${JSON.stringify(credentials)}, timeoutSeconds: 30, pin: { reveal: () => '${pin}' } };
    await new Hsm(settings).keys().catch((error) => console.log(error.message));`;
  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', script], {
    cwd: bare,
    env: {},
  });
  expect(stdout).toContain('npm install pkcs11js');
});
