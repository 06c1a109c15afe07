import { copyFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { commandsIn, freePortFlags, paste } from '../cli/pasting.js';
import { run } from '../support/child.js';
import { Scratch } from '../support/scratch.js';
import { openWorkspace, STEP_LIMIT_MS, type Workspace } from './workspace.js';

jest.setTimeout(STEP_LIMIT_MS);

const scratch = new Scratch();
let workspace: Workspace;
beforeAll(async () => (workspace = await openWorkspace(scratch)));
afterAll(scratch.dispose);

const CONSUMER = `
  import { BrokerClient, UsageError, type Token } from 'moex-token-broker/client';
  export const read = (client: BrokerClient): Promise<Token> => client.getToken();
  try {
    // @ts-expect-error: it compiles only if the real types were found.
    new BrokerClient({ account: 7 });
  } catch (error) {
    console.log(error instanceof UsageError && error.code);
  }`;

async function install(source: string, env = {}) {
  const folder = scratch.directory();
  writeFileSync(join(folder, 'package.json'), '{}');
  await workspace.inside(folder, ['npm', 'install', source], env);
  return folder;
}

const hasPkcs11 = (folder: string) =>
  existsSync(join(folder, 'node_modules/pkcs11js/build/Release/pkcs11.node'));

async function expectToWork(folder: string) {
  const { inside } = workspace;
  await inside(folder, ['node_modules/.bin/moex-token-broker', 'demo', '--once']);

  const tsc = ['node', resolve('node_modules/typescript/bin/tsc'), '--strict'];
  for (const name of ['esm.mts', 'cjs.cts', 'old.ts']) writeFileSync(join(folder, name), CONSUMER);
  await inside(folder, [...tsc, '--module', 'node16', 'esm.mts', 'cjs.cts']);
  // As many NestJS services still resolve modules: with no regard for "exports".
  const node10 = '--module commonjs --moduleResolution node10 --ignoreDeprecations 6.0';
  await inside(folder, [...tsc, ...node10.split(' '), 'old.ts']);
  for (const name of ['esm.mjs', 'cjs.cjs', 'old.js'])
    expect(await inside(folder, ['node', name])).toBe('invalid_option\n');
}

describe('the tarball', () => {
  let copy: string;
  let tarball: string;
  let files: string[];

  beforeAll(async () => {
    copy = await workspace.copyProject();
    symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
    mkdirSync(join(copy, 'dist/libs'), { recursive: true });
    writeFileSync(join(copy, 'dist/libs/stale.js'), '');
    const [packed] = JSON.parse(
      await workspace.inside(copy, ['npm', 'pack', '--json', '--silent']),
    );
    tarball = join(copy, packed.filename);
    files = packed.files.map(({ path }: any) => path);
  });

  it('holds only the compiled form of what is in apps/ and libs/ today', () => {
    const sourceOf = (file: string) =>
      file.replace('dist/commonjs', 'dist/libs').replace(/^dist\/(.*)\.(js|d\.ts)$/, '$1.ts');
    const isCompiled = (file: string) =>
      /^dist\/(apps|libs|commonjs)\/.*(?<!\.spec)\.(js|d\.ts)$/.test(file) &&
      existsSync(join(copy, sourceOf(file)));

    expect(files.filter((file) => !isCompiled(file) && !file.startsWith('README')).sort()).toEqual([
      'LICENSE',
      'dist/commonjs/package.json',
      'package.json',
      'schemas/broker.schema.json',
      'schemas/sandbox.schema.json',
      'schemas/signer.schema.json',
    ]);
  });

  it("holds the declarations that the client's entry point needs, and no others", () => {
    const needed = new Set(['dist/commonjs/client/index.d.ts']);
    for (const file of needed)
      for (const [, name] of readFileSync(join(copy, file), 'utf8').matchAll(/from '(.*)\.js'/g))
        needed.add(join(file, '..', `${name}.d.ts`));
    expect(new Set(files.filter((file) => file.endsWith('.d.ts')))).toEqual(needed);
  });

  it('works in an empty folder, with the PKCS#11 module (packages: g++, make)', async () => {
    const folder = await install(tarball);
    expect(hasPkcs11(folder)).toBe(true);
    await expectToWork(folder);
  });

  it('gives a token from the sandbox in five commands, the install among them', async () => {
    const options = {
      cwd: scratch.directory(),
      env: { ...workspace.env, ...workspace.noCompiler },
    };
    const ports = (await freePortFlags()).join(' ');
    const first = `npx --yes --package ${tarball} moex-token-broker init trial --sandbox ${ports}`;
    const { code, stdout, stderr } = await paste(scratch, first, options);
    expect(`${stderr}exit ${code}`).toMatch(/exit 0$/);
    expect(commandsIn(stdout)).toHaveLength(4);
    expect(await paste(scratch, stdout, options)).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^\S{16,}\n$/),
      stderr: '',
    });
  });

  it('runs where the PKCS#11 module cannot be compiled', async () => {
    const folder = await install(tarball, workspace.noCompiler);
    expect(hasPkcs11(folder)).toBe(false);
    await workspace.inside(folder, ['node_modules/.bin/moex-token-broker', 'demo', '--once']);
  });
});

async function gitUrl() {
  const copy = await workspace.copyProject();
  const git = ['git', '-c', 'user.name=Test', '-c', 'user.email=test@example.org'];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Snapshot']])
    await workspace.inside(copy, [...git, ...args]);
  return `git+file://${copy}`;
}

test('a git URL builds and works where the PKCS#11 module cannot be compiled', async () => {
  const folder = await install(await gitUrl(), workspace.noCompiler);
  expect(hasPkcs11(folder)).toBe(false);
  await expectToWork(folder);
});

test('a global install from a git URL stops with advice, and leaves no link', async () => {
  const prefix = scratch.directory();
  const globally = ['npm', 'install', '--global', '--prefix', prefix, await gitUrl()];
  await expect(workspace.inside(prefix, globally, workspace.noCompiler)).rejects.toThrow(
    'npm cannot build a package that it installs globally',
  );
  expect((await run('find', [prefix, '-type', 'l'])).stdout).toBe('');
});

describe('"prepare" stands aside', () => {
  test('in a production-only install from the lock file', async () => {
    const copy = await workspace.copyProject();
    await workspace.inside(copy, ['npm', 'ci', '--omit=dev'], workspace.noCompiler);
    const present = ['node_modules/fastify', 'node_modules/typescript', 'dist'].filter((path) =>
      existsSync(join(copy, path)),
    );
    expect(present).toEqual(['node_modules/fastify']);
  });

  test('before the sources are copied, as in a container build', async () => {
    const folder = scratch.directory();
    copyFileSync('package.json', join(folder, 'package.json'));
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
    await workspace.inside(folder, ['npm', 'run', 'prepare']);
    expect(existsSync(join(folder, 'dist'))).toBe(false);
  });
});
