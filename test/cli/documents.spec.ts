import { readFileSync } from 'node:fs';
import { parseImportFile } from '../../apps/cli/accounts/import-file.js';
import { ExitCode } from '../../apps/cli/exit-code.js';
import { generate } from '../../scripts/generate/configuration.generator.js';
import { command } from './command-line.js';

const goingLive = readFileSync('docs/going-live.md', 'utf8');
const commands = readFileSync('docs/commands.md', 'utf8');
let reference: string;

beforeAll(async () => {
  reference = (await generate())['docs/configuration.md']!;
});

const blocks = (page: string, language: string) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, 'g'))].map(([, text]) => text!);

/** The row of a setting in the first table under a heading that starts as given. */
const rowOf = (heading: string, name: string) =>
  reference
    .slice(reference.indexOf(`\n${heading}`))
    .split(/\n#/)[1]!
    .split('\n')
    .find((line) => line.startsWith(`| \`${name}\``));

describe('going live', () => {
  test('each setting in the table of what is unconfirmed exists', () => {
    const table = goingLive.slice(goingLive.indexOf('## What is unconfirmed'));
    const settings = [...table.matchAll(/`([\w.]+)\.(\w+)`/g)];
    expect(settings.length).toBeGreaterThan(15);
    for (const [, section, name] of settings) {
      const variant = section === 'keys.NAME' ? ' with `backend: validata`' : '';
      expect(rowOf(`### \`${section}\`${variant}`, name!)).toContain(name);
    }
  });
});

describe('commands', () => {
  test('lists every command and exit code', async () => {
    const namesIn = async (...args: string[]) =>
      (await command([...args, '--help'])).stdout.match(/(?<=^ {2})(?!help)[a-z]+/gm)!;
    for (const name of [...(await namesIn()), ...(await namesIn('accounts'))]) {
      expect(commands).toMatch(new RegExp(`^\\| \\[?\`${name}\\b`, 'm'));
    }
    for (const group of ['store', 'audit'])
      for (const name of await namesIn(group)) expect(commands).toContain(`\n| \`${group} ${name}`);
    for (const code of Object.values(ExitCode)) expect(commands).toContain(`\n| ${code} `);
  });

  test.each([
    ['yaml', 'quote #anything with punctuation'],
    ['csv', 'quote ; and " so'],
  ])('its %s example imports', (language, secret) => {
    const bytes = Buffer.from(blocks(commands, language)[0]!);
    expect(parseImportFile({ bytes, source: 'example' })).toMatchObject([
      { id: 'desk-a', credentials: { password: '007123', client_secret: secret } },
    ]);
  });
});

test.each([
  ['### `moex`', 'timeoutSeconds', '| number, 0.1 to 120 | `10` |'],
  ['### `moex`', 'tokenUrl', '| URL: https or http | **required** |'],
  ['### `redis`', 'password', '`passwordFile` | secret | none |'],
  ['### `consumers[]`', 'can', '`rotate` | `["read"]` |'],
  ['### `keys.NAME` with `backend: validata`', 'concurrency', '| integer, 1 to 64 | `1` |'],
  ['## Sandbox', 'newTokenCancelsOld', '| `true`, `false` | `false` |'],
])('the configuration reference has %s %s', (heading, name, cells) => {
  expect(rowOf(heading, name)).toContain(cells);
});
