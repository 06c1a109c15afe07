import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { stringify } from 'yaml';
import { loadBrokerSettings } from '../../apps/broker/settings/broker-settings.js';
import { changedFields } from '../../apps/cli/accounts/account-fields.js';
import { parseImportFile } from '../../apps/cli/accounts/import-file.js';
import { readStoreSettings } from '../../apps/cli/store/configured-store.js';
import { freePort, Scratch } from '../support/scratch.js';
import { startSite, type Site } from '../support/site.js';
import { command, environmentFor, SAVED_AS, savedIn, windows1251 } from './command-line.js';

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

test('a Russian comment in Windows-1251 changes nothing, in any kind of file', async () => {
  const commented = (text: string) => windows1251(`# Счёт отдела\n${text.replace('иванов', 'a')}`);
  expect(redisPasswordOf(commented(configuration()))).toBe('007123');
  expect(await accountOf(commented(unquoted()))).toEqual({ ...FIELDS, login: 'a' });
  expect(importOf(commented(`id: a\n${unquoted()}`))[0]!.credentials.login).toBe('a');

  const store = 'credentials: { type: file, directory: a, keyFile: commented.key }';
  const { keyFile } = loadBrokerSettings(site.write('b.yaml', configuration()), {})
    .credentials as any;
  site.write('commented.key', commented(readFileSync(keyFile, 'utf8')));
  expect(readStoreSettings(site.write('store.yaml', commented(store))).type).toBe('file');
});

test('a configuration in Windows-1251 may have Russian values, but no such secret', () => {
  const consumers = [{ name: 'Отдел №1', identity: { commonName: 'Пётр' }, accounts: ['a'] }];
  const text = stringify({ ...site.config, consumers });
  const load = (bytes: Buffer, env = {}) => loadBrokerSettings(site.write('b.yaml', bytes), env);
  expect(load(windows1251(text)).consumers).toMatchObject(consumers);
  expect(() => load(savedIn('ibm866', text))).toThrow('Save it as UTF-8');

  const withSecret = windows1251(configuration().replace('007123', 'пароль'));
  expect(() => load(withSecret)).toThrow(/redis.password: .*Windows-1251.*Save it as UTF-8/);
  expect(() => load(withSecret)).not.toThrow('пароль');
  const overridden = load(withSecret, { MOEX_BROKER__REDIS__PASSWORD: 'другой' });
  expect(overridden.redis!.password!.reveal()).toBe('другой');
});

test("credentials whose letters depend on the code page need the user's word for it", async () => {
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

test.each(['\u00A0', '\u200B', '\u00AD'])('a pasted %j is kept, with a warning', async (sign) => {
  const [password, words] = [`007${sign}abc`, '"password" has a no-break space or an invisible'];
  const warn = jest.spyOn(console, 'error').mockImplementation(() => undefined);
  expect(await secretOf(password)).toBe(password);
  expect(await accountOf(`password: ${password}`)).toEqual({ password });
  for (const text of [CSV, `id: a\n${unquoted()}`]) {
    const bytes = Buffer.from(text.replace('007123', password));
    parseImportFile({ bytes, source: 'FILE' }, undefined, (each) => console.error(each.text));
  }
  expect(warn.mock.calls.flat()).toEqual(Array(4).fill(expect.stringContaining(words)));
  warn.mockRestore();
});

test.each([
  ['a Markdown code block', () => accountOf('```yaml\nlogin: a\n```'), /Markdown code block/],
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
    ['a space after every separator', CSV.replaceAll(';', ', ')],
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
    ['a Markdown fence', `\`\`\`csv\n${CSV}\`\`\``, /Markdown code block/],
    ['a comment above JSON', '// exported\n[]', /"\/\/" or "\/\*" comment/],
    ['colour codes', CSV.replace('true', '\x1b[0m'), /control characters, first in line 2/],
    ['no header', ROW, /CSV with the columns id, login/],
    ['an unknown column', `${HEADER};scope\n${ROW};a`, /column 7 .*"scopes"/],
    ['a column missing', CSV.replace('client_id', 'ФИО'), /no column is titled "client_id"/],
    ['a misspelt Russian title', CSV.replace('password', 'Парль'), /did you mean "Пароль"/],
    [
      'cells pushed into an ignored column',
      `${HEADER};ФИО\n${ROW.replace('007', '007;')};`,
      /more cells/,
    ],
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

  test.each([
    ['UTF-8', (text: string) => Buffer.from(text)],
    ['Windows-1251', windows1251],
    ['MS-DOS text', (text: string) => savedIn('ibm866', text)],
    ['Macintosh text', (text: string) => savedIn('x-mac-cyrillic', text)],
    ['KOI8-R', (text: string) => savedIn('koi8-r', text)],
  ])('may have Russian titles in %s, which settle the encoding', (_, save) => {
    for (const header of [
      'Счёт;Логин;Пароль;client_id;client_secret;signing_key',
      'СЧЕТ;Логин (почта);Пароль:;Идентификатор клиента;Секрет клиента;"Ключ\nподписи"',
      'Учётная запись;Пользователь;пароль;ID клиента;Секрет;Ключ',
    ]) {
      expect(importOf(save(`${header}\n${ROW}\n`))).toEqual(IMPORTED);
    }
  });

  test('takes no region for a scope, and warns of a typed row whose cells may have shifted', () => {
    const warnings: string[] = [];
    const bytes = Buffer.from(`${HEADER};Область;Отдел\n${ROW};Тверская\n`);
    const accounts = parseImportFile({ bytes, source: 'f' }, undefined, ({ text }) =>
      warnings.push(text),
    );
    expect(accounts).toEqual(IMPORTED);
    expect(warnings.at(-1)).toContain('line 2: the row has fewer cells');
  });

  test('names the columns that it ignores', async () => {
    const text = `#,${HEADER.replaceAll(';', ',')},"ФИО, отдел",Пользователь\n1,a,b,c,d,e,f,Иванов,12.янв`;
    const file = site.write('extra.csv', windows1251(text));
    const { code, stdout, stderr } = await command(['accounts', 'import', file, '--dry-run']);
    expect([code, stdout]).toEqual([0, expect.stringMatching(/\na +b +d +f +spfi/)]);
    expect(stderr.match(/column .* ignored/g)).toEqual(
      ['1, "#"', '8, "ФИО, отдел"', '9, "Пользователь"'].map(
        (column) => `column ${column}, is no field, and is ignored`,
      ),
    );
  });

  const warningsFor = (password: string) => {
    const warnings: string[] = [];
    const bytes = Buffer.from(CSV.replace('007123', password));
    parseImportFile({ bytes, source: 'FILE' }, undefined, ({ text }) => warnings.push(text));
    return warnings;
  };

  test.each(
    '12.янв;01.фев.24;май.98;12-Jan;Mar-01;12.01.2026;1/12/2026;12:30:00;ИСТИНА;TRUE;1234567890123450;1,5;1,2E-05;????1'.split(
      ';',
    ),
  )('warns that %s may be the work of a spreadsheet', (password) => {
    expect(warningsFor(password)).toEqual([expect.stringMatching(/line 2, column 3: "password"/)]);
    expect(warningsFor(password)[0]).not.toContain(password);
  });

  test.each(['007123', '7123', 'Март2024', 'may-2024!', 'true', '1.2.3', 'Jan'])(
    'has no warning for %s',
    (password) => expect(warningsFor(password)).toEqual([]),
  );

  test('with a password that became a date passes a dry run, and is sent only on request', async () => {
    const args = ['accounts', 'import', site.write('date.csv', CSV.replace('007123', '12.янв'))];
    const dryRun = await command([...args, '--dry-run', '--json']);
    expect(dryRun).toMatchObject({ code: 0, stderr: expect.stringContaining('looks like a date') });
    expect(JSON.parse(dryRun.stdout).warnings).toHaveLength(1);

    // No broker listens here, so exit code 3 shows that the account was about to be sent.
    const env = environmentFor(site, `https://127.0.0.1:${await freePort()}`);
    expect(await command(args, env)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Nothing was imported'),
    });
    expect((await command([...args, '--trust-cells'], env)).code).toBe(3);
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
