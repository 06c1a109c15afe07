import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { Scratch } from '../../test/support/scratch.js';
import { bindSettings, SettingsError } from './bind-settings.js';
import { applyEnvironment } from './environment.js';
import { loadSettings } from './load-settings.js';
import type { Secret } from './secret.js';
import { flag, integer, path, secret, section, sectionList } from './setting.js';
import { text, textList, textMap, url } from './setting.js';

class Disk {
  @path('Where.') directory!: string;
}
class Remote {
  @url('Where.', ['https']) baseUrl!: string;
}
class Client {
  @text('Who.') name!: string;
  @textList('What.', { choices: ['read', 'call'] }) can = ['read'];
}
class Example {
  @text('An id.') id!: string;
  @integer('A port.', { max: 65535 }) port = 80;
  @flag('A flag.') verbose = false;
  @secret('A PIN.', { optional: true }) pin?: Secret;
  @textMap('Fields.') fields = new Map<string, string>();
  @sectionList('Clients.', Client) clients: Client[] = [];
  @section('A store.', { key: 'type', classes: { disk: Disk, remote: Remote } }, { optional: true })
  store?: object;
}

const scratch = new Scratch();
afterAll(scratch.dispose);
const directory = scratch.directory();
const write = (name: string, content: string) => writeFileSync(join(directory, name), content);
beforeEach(() => write('pin.txt', '\uFEFFfrom file\r\n'));

function load(yaml: string, variables: Record<string, string> = {}) {
  write('a.yaml', yaml);
  const environment = Object.entries(variables).map(([name, value]) => [`APP__${name}`, value]);
  const unrelated = { APP_PORT: 'tcp://10.0.0.1:1' };
  const file = join(directory, 'a.yaml');
  return loadSettings(Example, file, 'APP', { ...Object.fromEntries(environment), ...unrelated });
}
const plain = (settings: Example) => ({
  ...Object.fromEntries(Object.entries(settings)),
  pin: settings.pin?.reveal(),
  fields: Object.fromEntries(settings.fields),
});

test.each(['007123', '1e3', 'no', 'null'])(
  '%s stays the id and the PIN that was typed',
  (value) => {
    expect(plain(load(`id: ${value}\npin: ${value}`))).toMatchObject({ id: value, pin: value });
  },
);

test.each<[string, Record<string, string>, object]>([
  ['', {}, { port: 80, verbose: false, clients: [], pin: undefined }],
  ['port: 0443\nverbose: True', {}, { port: 443, verbose: true }],
  ['port: null\nstore: null\npinFile: null\nclients: ~', {}, { port: 80, clients: [] }],
  ['pinFile: pin.txt', {}, { pin: 'from file' }],
  ['pin: |\n  block\n', {}, { pin: 'block' }],
  ['store: { type: disk, directory: d }', {}, { store: { directory: join(directory, 'd') } }],
  ['clients: { name: a, can: call }', {}, { clients: [{ name: 'a', can: ['call'] }] }],
  ['port: 1', { PORT: '2' }, { port: 2 }],
  ['port: 1', { PORT: '' }, { port: 80 }],
  ['pinFile: gone.txt', { PIN: '007\r\n' }, { pin: '007' }],
  ['pin: old', { PIN_FILE: 'pin.txt' }, { pin: 'from file' }],
  ['', { PIN: 'kept', PIN_FILE: '' }, { pin: 'kept' }],
  ['', { STORE__BASE_URL: '' }, { port: 80 }],
  [
    '',
    { STORE__TYPE: 'remote', STORE__BASE_URL: 'https://a' },
    { store: { baseUrl: 'https://a' } },
  ],
  [
    'fields: { Re-alm: a }',
    { FIELDS__REALM: 'b', FIELDS__X: 'c' },
    { fields: { 'Re-alm': 'b', x: 'c' } },
  ],
  [
    '',
    { CLIENTS__0__CAN: 'call', CLIENTS: '[{"name":"a"}]' },
    { clients: [{ name: 'a', can: ['call'] }] },
  ],
])('reads %j under %j', (yaml, variables, expected) => {
  expect(plain(load(`id: x\n${yaml}`, variables))).toMatchObject(expected);
});

test.each<[string, Record<string, string>, string]>([
  ['prot: marker', {}, 'prot: is not a setting. Did you mean "port"?'],
  ['keys: marker', {}, 'keys: is not a setting. Known here: id, port, verbose'],
  ['', { KEYS: 'marker' }, 'APP__KEYS: is not a setting. Known here: id, port'],
  ['PINFILE: marker', {}, 'Did you mean "pinFile"?'],
  ['port: marker', {}, 'port: must be a plain number'],
  ['port: 1e3', {}, 'port: must be a plain number'],
  ['port: 1.5', {}, 'port: must be a whole number'],
  ['port: 70000', {}, 'port: must be at most 65535'],
  ['verbose: no', {}, 'verbose: must be true or false'],
  ['pin: [marker]', {}, 'pin: must be a single value'],
  ['pin: ""', {}, 'pin: is empty'],
  ['pin: marker\npinFile: pin.txt', {}, 'pin: is also given as pinFile'],
  ['pinFile: gone.txt', {}, `pinFile: ${join(directory, 'gone.txt')} does not exist`],
  ['pinFile: |\n  -----BEGIN KEY-----\n  marker', {}, "pinFile: must be a file's path"],
  ['pinFile: "C:\\new\\table"', {}, 'Put a Windows path in single quotes'],
  ['clients: [{ name:marker }]', {}, 'clients[0]: has a key that is not a setting'],
  ['clients: [{ name: a,marker }]', {}, 'quotes around a value with a comma'],
  ['"\\e[2Jmarker": a', {}, 'the document: has a key that is not a setting'],
  ['fields: { a:marker }', {}, 'fields: has a name with no value'],
  ['clients: [{ name: a }, { name: b, can: marker }]', {}, 'clients[1].can: must be one of'],
  ['store: { type: constructor }', {}, 'store.type: must be one of: disk, remote'],
  ['store: { type: remote, baseUrl: "ftp://u:marker@a" }', {}, 'store.baseUrl: must be a URL'],
  ['store: marker', {}, 'store: must be a section'],
  ['', { PROT: 'marker' }, 'APP__PROT: is not a setting. Did you mean "port"?'],
  ['', { PORT__X: 'marker' }, 'APP__PORT__X: goes inside a setting that is a single value'],
  ['', { CLIENTS__1__NAME: 'marker' }, 'needs a list index up to 0'],
  ['', { STORE: '{"marker' }, 'APP__STORE: its value, line 1'],
])('names the mistake in %j under %j, and not the value', (yaml, variables, mistake) => {
  expect(() => load(`id: x\n${yaml}`, variables)).toThrow(mistake);
  expect(() => load(`id: x\n${yaml}`, variables)).not.toThrow('marker');
});

test('lists every mistake at once', () => {
  expect(() => load('port: x\nclients: [{}]\nstor: {}', { X: '1' })).toThrow(
    /has 5 mistakes:\n {2}- APP__X: .*\n {2}- stor: .*\n {2}- id: .*\n {2}- port: .*\n {2}- clients\[0\]\.name: /,
  );
});

test('a secret file that ends in a space is refused', () => {
  write('pin.txt', '1234 \r\n');
  expect(() => load('id: x\npinFile: pin.txt')).toThrow('has a space before or after the secret');
});

test('a secret never prints, follows its file, and outlasts it', () => {
  const settings = load('id: x\npinFile: pin.txt');
  const shown = [String(settings.pin), JSON.stringify(settings), inspect(settings, true, 9)];
  expect(shown.join()).not.toContain('from file');
  write('pin.txt', 'rotated');
  expect(settings.pin!.reveal()).toBe('rotated');
  rmSync(join(directory, 'pin.txt'));
  expect(settings.pin!.reveal()).toBe('rotated');
});

test('a list of any length arrives from the environment as it was written', () => {
  const names = fc.array(fc.string({ minLength: 1 }), { maxLength: 25, size: 'max' });
  const property = fc.property(names, (list) => {
    const variables = list.map((name, index) => [`CLIENTS__${index}__NAME`, name]);
    const { clients } = load('id: x', Object.fromEntries(variables));
    expect(clients.map(({ name }) => name)).toEqual(list);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('any document under any variables gives settings or a list of mistakes', () => {
  const words = ['id', 'port', 'pin', 'fields', 'clients', 'store', 'type', '0', '__proto__', ''];
  const word = fc.constantFrom(...words);
  const document = fc.anything({ key: word, values: [word, fc.constantFrom(null, undefined, 1)] });
  const variable = fc.array(word, { maxLength: 3 }).map((parts) => `APP__${parts.join('__')}`);
  const variables = fc.dictionary(variable, fc.oneof(word, fc.json()));
  const property = fc.property(document, variables, (original, environment) => {
    const laid = applyEnvironment(Example, original, 'APP', environment);
    expect(laid.mistakes.join()).not.toMatch(/undefined|function/);
    try {
      return bindSettings(Example, laid.document) instanceof Example;
    } catch (error) {
      return error instanceof SettingsError;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
