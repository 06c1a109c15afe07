import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { loadCacheKeys } from '../../libs/credentials/cache-keys.js';
import type { CredentialStore } from '../../libs/credentials/credential-store.js';
import { CLI, run } from '../support/child.js';
import { Scratch } from '../support/scratch.js';
import { describeWith } from '../support/programs.js';
import { VaultServer } from '../support/vault-server.js';
import { account, fileSection, openStore, useSoftHsm } from './stores.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

function configOf(credentials: object) {
  const path = join(scratch.directory(), 'broker.yaml');
  writeFileSync(path, stringify({ tls: { cert: 'not-on-this-host.crt' }, credentials }));
  return path;
}

const command = (args: string[], env = {}) =>
  run(process.execPath, [CLI, 'store', ...args], { env: { ...process.env, ...env } });

const move = (from: object, to: object, ...flags: string[]) =>
  command(['move', '--from', configOf(from), '--to', configOf(to), ...flags]);

const passwords = async (store: CredentialStore) =>
  Object.fromEntries((await store.list()).map((each) => [each.id, each.credentials?.password]));

async function filled(accounts: Record<string, string>) {
  const section = fileSection(scratch);
  const store = await openStore(scratch, section);
  for (const [id, password] of Object.entries(accounts))
    await store.write(id, account(password), 0);
  return { section, store };
}

it('rotates the store key, and reports what it could not reseal', async () => {
  const { section, store } = await filled({ a: 'one', b: 'two' });
  const key = (await command(['new-key'])).stdout;
  writeFileSync(section.keyFile, key + readFileSync(section.keyFile, 'utf8'));
  writeFileSync(join(section.directory, 'b.account'), 'spoilt');

  expect(await command(['reseal', '--config', configOf(section)])).toEqual({
    code: 1,
    stdout: 'Resealed: 1. Already current: 0. Damaged: 1.\n',
    stderr: expect.stringMatching(/^b\.account is cut short/),
  });
  writeFileSync(section.keyFile, key);
  expect(await passwords(store)).toEqual({ a: 'one', b: undefined });
});

it('takes overrides of the credentials section, and ignores the others', async () => {
  const { section, store } = await filled({});
  const before = await loadCacheKeys(store);
  const { code, stdout } = await command(
    ['rotate-cache-key', '--config', configOf({ ...section, keyFile: 'absent' })],
    { MOEX_BROKER__CREDENTIALS__KEY_FILE: section.keyFile, MOEX_BROKER__LISTEN__PORT: '1' },
  );
  const { currentKeyId } = await loadCacheKeys(store);
  expect([code, stdout]).toEqual([0, `The cache key is now ${currentKeyId}.\n`]);
  expect(currentKeyId).not.toBe(before.currentKeyId);
});

describeWith('vault')('with Vault', () => {
  it('tells a mistake, a refusal and an outage apart by exit code', async () => {
    const vault = await VaultServer.start(scratch);
    const config = ['--config', configOf(vault.credentials)];
    expect(await command(['reseal', ...config])).toMatchObject({ code: 2 });
    expect(await command(['new-key', ...config])).toMatchObject({ code: 2, stdout: '' });
    await vault.makeReadOnly();
    expect(await command(['rotate-cache-key', ...config])).toMatchObject({ code: 4 });
    expect(await vault.liveTokens()).toEqual([]);
    await vault.seal();
    expect(await command(['rotate-cache-key', ...config])).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/^Vault answered .* sealed.*\n$/),
    });
  });

  it('moves from files through Vault into an HSM, under a key that it made there', async () => {
    const { section, store } = await filled({ a: 'пароль', b: '007123' });
    const cacheKey = (await loadCacheKeys(store)).currentKeyId;
    const vault = await VaultServer.start(scratch);
    const hsm = { ...(await useSoftHsm(scratch)).credentials, keyLabel: 'made-here' };
    expect(await command(['new-key', '--config', configOf(hsm)])).toMatchObject({ code: 0 });
    expect(await command(['new-key', '--config', configOf(hsm)])).toMatchObject({ code: 2 });

    expect(await move(section, vault.credentials)).toMatchObject({ code: 0, stderr: '' });
    expect(await move(vault.credentials, hsm, '--remove-source')).toMatchObject({ code: 0 });
    const moved = await openStore(scratch, hsm);
    expect(await passwords(moved)).toEqual({ a: 'пароль', b: '007123' });
    expect((await loadCacheKeys(moved)).currentKeyId).toBe(cacheKey);
    expect(await store.list()).toHaveLength(2);
    expect([await vault.get('a'), await vault.get('b')]).toEqual([undefined, undefined]);
    expect(await vault.liveTokens()).toEqual([]);
  });
});

it('overwrites a differing account only when asked, and reports a damaged one', async () => {
  const from = await filled({ a: 'source', b: 'same', c: 'new' });
  const to = await filled({ a: 'destination', b: 'same' });
  expect(await move(from.section, to.section, '--remove-source')).toMatchObject({
    code: 7,
    stderr: expect.stringMatching(/account a: differs/),
  });
  expect(await passwords(from.store)).toEqual({ a: 'source' });
  expect(await passwords(to.store)).toEqual({ a: 'destination', b: 'same', c: 'new' });

  writeFileSync(join(from.section.directory, 'd.account'), 'spoilt');
  expect(await move(from.section, to.section, '--overwrite')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/account d: is damaged/),
  });
  expect(await passwords(to.store)).toEqual({ a: 'source', b: 'same', c: 'new' });
});

it('loses nothing when both files name one store', async () => {
  const { section, store } = await filled({ a: 'only copy' });
  expect(await move(section, section, '--remove-source')).toMatchObject({ code: 7 });
  expect(await passwords(store)).toEqual({ a: 'only copy' });
});
