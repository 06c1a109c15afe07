import { CLI, run } from '../support/child.js';
import type { Site } from '../support/site.js';

/** Only what a test names: the developer's own MOEX_BROKER_URL must never be called. */
export function environmentFor(site: Site, url: string, who: 'admin' | 'reader' = 'admin') {
  const { cert, key, ca } = site.identities[who].files;
  return { MOEX_BROKER_URL: url, MOEX_BROKER_CERT: cert, MOEX_BROKER_KEY: key, MOEX_BROKER_CA: ca };
}

/** Runs the built command, and fails if it prints a secret or a stack trace. */
export async function command(args: string[], env = {}, input?: string | Buffer) {
  const result = await run(process.execPath, [CLI, ...args], { env, input });
  expect(result.stdout + result.stderr).not.toMatch(/marker-|\n\s+at /);
  return result;
}

export const loginsOf = (site: Site, id: string) =>
  site.sandbox.records.logins.filter(({ login }) => login === `${id}@example.org`).length;

/** Text as a Russian Windows or MS-DOS saves it. */
export function savedIn(codePage: string, text: string) {
  const letters = new TextDecoder(codePage).decode(Uint8Array.from({ length: 256 }, (_, at) => at));
  return Buffer.from(text.split('').map((each) => letters.indexOf(each)));
}

export const windows1251 = (text: string) => savedIn('windows-1251', text);

const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const crlf = (text: string) => text.replaceAll('\n', '\r\n');

/** The ways that editors save the same text. */
export const SAVED_AS: [string, (text: string) => Buffer][] = [
  ['UTF-8', (text) => Buffer.from(text)],
  ['a byte-order mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['CRLF', (text) => Buffer.from(crlf(text))],
  ['CR', (text) => Buffer.from(text.replaceAll('\n', '\r'))],
  ["PowerShell's UTF-16", (text) => utf16(`\uFEFF${crlf(text)}`)],
  ['big-endian UTF-16', (text) => utf16(`\uFEFF${text}`).swap16()],
  ['UTF-16 with no mark', utf16],
  ['no last line end', (text) => Buffer.from(text.trimEnd())],
  ['blank last lines', (text) => Buffer.from(`${text}\n\n`)],
];
