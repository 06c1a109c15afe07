import fc from 'fast-check';
import { stringify } from 'yaml';
import { loadBrokerSettings } from '../../apps/broker/settings/broker-settings.js';
import { changedFields } from '../../apps/cli/accounts/account-fields.js';
import { parseImportFile } from '../../apps/cli/accounts/import-file.js';
import { Scratch } from '../support/scratch.js';
import { startSite, type Site } from '../support/site.js';
import { SAVED_AS, windows1251 } from './command-line.js';

const scratch = new Scratch();
let site: Site;
beforeAll(async () => void (site = await startSite(scratch, { accounts: [], spares: ['desk-a'] })));
afterAll(scratch.dispose);

const FIELDS = {
  login: 'иванов',
  password: '007123',
  client_id: '1e3',
  client_secret: 'true',
  signing_key: '0x1F',
};
const IMPORTED = [{ id: '0042', credentials: { ...FIELDS, scopes: ['spfi'] } }];
const HEADER = 'id;login;password;client_id;client_secret;signing_key';
const ROW = '0042;иванов;007123;1e3;true;0x1F';
const CSV = `${HEADER}\n${ROW}\n`;

const unquoted = (indent = '') =>
  Object.entries(FIELDS)
    .map(([name, value]) => `${indent}${name}: ${value}\n`)
    .join('');
const importOf = (content: string | Buffer, encoding?: string) =>
  parseImportFile({ bytes: Buffer.from(content), source: 'FILE' }, encoding);
const accountOf = (content: string | Buffer) =>
  changedFields('desk-a', { file: site.write('account.yaml', content) });
const secretOf = async (content: string | Buffer) =>
  (await changedFields('desk-a', { passwordFile: site.write('password', content) })).password;
const configuration = () =>
  `${stringify(site.config)}# Кеш\nredis:\n  url: redis://127.0.0.1\n  password: 007123\n`;
const redisPasswordOf = (content: Buffer) =>
  loadBrokerSettings(site.write('broker.yaml', content), {}).redis?.password?.reveal();

test.each(SAVED_AS)('every kind of file reads the same with %s', async (_, save) => {
  expect(redisPasswordOf(save(configuration()))).toBe('007123');
  expect(await accountOf(save(unquoted()))).toEqual(FIELDS);
  expect(await secretOf(save('Пароль 007123\n'))).toBe('Пароль 007123');
  expect(importOf(save(`- id: 0042\n${unquoted('  ')}`))).toEqual(IMPORTED);
  expect(importOf(save(CSV), 'windows-1251')).toEqual(IMPORTED);
});

test('Windows-1251 is refused by name, and read in an import that says so', async () => {
  expect(() => redisPasswordOf(windows1251(configuration()))).toThrow('Windows-1251');
  await expect(accountOf(windows1251(unquoted()))).rejects.toThrow('Windows-1251');
  await expect(secretOf(windows1251('Пароль'))).rejects.toThrow('Windows-1251');
  expect(() => importOf(windows1251(CSV))).toThrow('--encoding windows-1251');
  expect(importOf(windows1251(CSV), 'windows-1251')).toEqual(IMPORTED);
  const mixed = Buffer.concat([Buffer.from(CSV), windows1251(ROW)]);
  expect(() => importOf(mixed, 'windows-1251')).toThrow('mixes UTF-8');
});

test("a space at a secret's end is kept, with a warning", async () => {
  const warn = jest.spyOn(console, 'error').mockImplementation(() => undefined);
  expect(await secretOf('007123 \r\n')).toBe('007123 ');
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('ends with a space'));
  warn.mockRestore();
});

test.each([
  ['an account for a secret', () => secretOf('{"password":"marker-1"}'), /use --file/],
  ['a secret with a comment', () => accountOf('password: marker #1\n'), /line 1: .*" #"/],
  ["another account's file", () => accountOf(`id: desk-b\n${unquoted()}`), /another account's/],
  ['an empty file', () => accountOf(''), /must hold one account/],
  ['a huge file', () => accountOf('#'.repeat(3 << 20)), /over 2 MiB/],
])('refuses %s', (_, read, cause) => expect(read()).rejects.toThrow(cause));

test('a field with no value is sent as one, and not left out', async () => {
  expect(await accountOf('login: a\npassword:\n')).toEqual({ login: 'a', password: null });
});

describe('an import file', () => {
  test.each([
    ['a map by id', `0042:\n${unquoted('  ')}`],
    ['a map under "accounts"', `accounts:\n  0042:\n${unquoted('    ')}`],
    ['a list under "accounts"', JSON.stringify({ accounts: [{ id: '0042', ...FIELDS }] })],
    ['one account', `id: 0042\n${unquoted()}`],
    ['JSON with bare numbers', JSON.stringify([{ id: '0042', ...FIELDS }]).replace('"1e3"', '1e3')],
    ['commas', CSV.replaceAll(';', ',')],
    ['tabs', CSV.replaceAll(';', '\t')],
    ['every cell quoted', CSV.replace(/[^;\n]+/g, '"$&"')],
    ['a title, a "sep" line and empty rows', `sep=;\nСчета;;\n\n${HEADER}\n;;;;;\n${ROW}\n;;;;;\n`],
    ['an empty last column', CSV.replaceAll('\n', ';\n')],
    [
      'titles as people write them',
      `ID; Login;Password;Client ID;Client secret;Signing-key\n${ROW}`,
    ],
  ])('may be %s', (_, text) => expect(importOf(text)).toEqual(IMPORTED));

  test.each([
    ['no rows', HEADER, /has no accounts/],
    ['no header', ROW, /CSV with the columns id, login/],
    ['an unknown column', `${HEADER};scope\n${ROW};a`, /column 7 .*"scopes"/],
    ['a column twice', `${HEADER};login\n${ROW};a`, /repeats "login"/],
    ['a separator in a bare cell', CSV.replace('007123', '007;123'), /line 2, column 7/],
    ['an open quote', CSV.replace('007123', '"007123'), /line 2: .*stray quote/],
    ['a formula', CSV.replace('007123', '="007123"'), /formula/],
    ["Excel's exponent", CSV.replace('007123', '1,23457E+11'), /spreadsheet has changed/],
    ["Excel's error", CSV.replace('007123', '#ИМЯ?'), /spreadsheet has changed/],
    ['a padded secret', CSV.replace('007123', ' 007123'), /starts or ends with a space/],
    [
      'one login with two passwords',
      CSV + ROW.replace('0042;иванов;0', 'b;ИВАНОВ;'),
      /another password/,
    ],
    ['a wrong id', CSV.replace('0042', 'Desk A'), /line 2: "id" must be/],
    ['a workbook', 'PK\x03\x04\x14\0\0\0\x08', /Save the sheet as "CSV UTF-8"/],
  ])('is refused with %s', (_, text, cause) => {
    expect(() => importOf(text)).toThrow(cause);
    expect(() => importOf(text)).not.toThrow('007');
  });

  test('gives back any password that a spreadsheet quotes', () => {
    const unit = fc.constantFrom(...'a0;,|" \'#:=\\я'.split(''));
    const passwords = fc.string({ unit, minLength: 1 }).filter((text) => text.trim() !== '');
    const roundTrip = fc.property(passwords, (password) => {
      const text = CSV.replace('007123', `"${password.replaceAll('"', '""')}"`);
      expect(importOf(text)[0]!.credentials.password).toBe(password);
    });
    fc.assert(roundTrip, { seed: 1, numRuns: 300 });
  });
});
