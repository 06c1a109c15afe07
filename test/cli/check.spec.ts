import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { parse, stringify } from 'yaml';
import { PROGRAMS } from '../../apps/cli/check/programs.js';
import { AbsentFiles } from '../../libs/config/absent-files.js';
import { bindSettings } from '../../libs/config/bind-settings.js';
import { onLoopback } from '../support/loopback.js';
import { Scratch } from '../support/scratch.js';
import { command } from './command-line.js';

const scratch = new Scratch();
afterAll(scratch.dispose);

const NAMES = ['broker', 'signer', 'sandbox'] as const;
const folder = scratch.directory();
beforeAll(async () => expect((await command(['init', folder, '--sandbox'])).code).toBe(0));

const documentOf = (name: string) => parse(readFileSync(join(folder, `${name}.yaml`), 'utf8'));

function check(document: object, { into = folder, flags = [] as string[], env = {} } = {}) {
  writeFileSync(join(into, 'some.yaml'), stringify(document));
  return command(['check', '--config', join(into, 'some.yaml'), ...flags], env);
}
const inPipeline = (document: object) =>
  check(document, { into: scratch.directory(), flags: ['--no-files'] });

test.each(NAMES)(
  "a %s's file is known by its sections, with or without the files it names",
  async (name) => {
    const valid = { code: 0, stdout: expect.stringContaining(`is a valid ${name} configuration`) };
    expect(await check(documentOf(name))).toMatchObject(valid);
    expect(await check(documentOf(name), { into: scratch.directory() })).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/tls.cert: .* does not exist[^]*add --no-files/),
    });
    const withoutFiles = await inPipeline(documentOf(name));
    expect(withoutFiles).toMatchObject(valid);
    expect(withoutFiles.stdout).toContain('Not checked: tls.key');
  },
);

test('no server that the file names is called', async () => {
  let connections = 0;
  const address = await onLoopback(
    scratch,
    createServer(() => connections++),
  );
  const broker = documentOf('broker');
  const result = await check({
    ...broker,
    moex: { passportUrl: `https://${address}`, tokenUrl: `https://${address}` },
    signer: { ...broker.signer, url: `https://${address}` },
    credentials: {
      type: 'vault',
      url: `http://${address}`,
      auth: { method: 'token', token: 'marker-1' },
    },
    redis: { url: `redis://${address}` },
  });
  expect([result.code, connections]).toEqual([0, 0]);
});

test('--no-files still finds every other mistake, in a file that is there too', async () => {
  const broker = documentOf('broker');
  const redis = { urlFile: 'redis.url', passwordFile: 'redis.password' };
  expect((await inPipeline({ ...broker, redis })).code).toBe(0);

  const { code, stderr } = await inPipeline({
    ...broker,
    tls: { ...broker.tls, clientCa: 'some.yaml' },
    moex: { ...broker.moex, tokenUrl: 'http://moex.example' },
    redis: { ...redis, cluster: ['a:1'] },
    renewl: {},
  });
  expect(code).toBe(2);
  expect(stderr.match(/(?<=^ {2}- )[\w.]+/gm)).toEqual([
    'renewl',
    'tls.clientCa',
    'moex.tokenUrl',
    'redis',
  ]);
});

test('the environment counts, and --as overrules the guess with no far-fetched hint', async () => {
  const env = { MOEX_SIGNER__LISTEN__PORT: 'x' };
  expect((await check(documentOf('signer'), { env })).stderr).toContain('listen.port: must be');
  const { stderr } = await check(documentOf('signer'), { flags: ['--as', 'broker'] });
  expect(stderr).toContain('keys: is not a setting.');
  expect(stderr).not.toContain('Did you mean');
});

describe('the shipped JSON Schemas', () => {
  const ajv = new Ajv({ allowUnionTypes: true, strictTypes: false });
  const accepts = (name: string, document: object) =>
    ajv.validate(JSON.parse(readFileSync(`schemas/${name}.schema.json`, 'utf8')), document);
  const vault = (auth: object) => ({ credentials: { type: 'vault', url: 'https://v', auth } });
  const consumer = { name: 7, identity: { dns: 'a' }, accounts: 'desk-a' };

  test.each(NAMES)("accept the %s's file, which names its schema", (name) => {
    expect(accepts(name, documentOf(name))).toBe(true);
    expect(readFileSync(join(folder, `${name}.yaml`), 'utf8')).toMatch(
      new RegExp(`^# yaml-language-server: \\$schema=file:.*/schemas/${name}.schema.json\n`),
    );
  });

  test.each<[keyof typeof PROGRAMS, object, boolean]>([
    ['broker', { consumers: consumer, redis: null }, true],
    ['broker', vault({ method: 'approle', roleId: 1, secretIdFile: 'a' }), true],
    ['broker', { signer: { url: ['https://a'], tls: { cert: 'a', key: 'b' } } }, true],
    ['broker', vault({ method: 'approle', roleId: 'a' }), false],
    ['broker', vault({ method: 'token', token: 'a', tokenFile: 'a' }), false],
    ['broker', vault({ method: 'token', token: 'a', role: 'a' }), false],
    ['broker', { consumers: [{ ...consumer, can: ['write'] }] }, false],
    ['broker', { consumers: [{ ...consumer, accounts: ['Desk A'] }] }, false],
    ['broker', { listen: { port: 70000 } }, false],
    ['broker', { listen: { port: 1.5 } }, false],
    ['broker', { moex: undefined }, false],
    ['signer', { keys: { a: { backend: 'validata', profile: 'Стол' } } }, true],
    ['signer', { keys: { a: { backend: 'validata' } } }, false],
    ['signer', { keys: { a: { profile: 'a' } } }, false],
    ['sandbox', { lifetime: 1 }, false],
  ])('agree with the loader on a %s with %j', (name, change, isValid) => {
    const document = { ...documentOf(name), ...change };
    const load = () =>
      bindSettings<object>(PROGRAMS[name].settings, document, {
        directory: folder,
        absentFiles: new AbsentFiles(),
      });
    expect(accepts(name, document)).toBe(isValid);
    if (isValid) load();
    else expect(load).toThrow('mistake');
  });
});
