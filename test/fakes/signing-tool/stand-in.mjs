// What the stand-ins share. STAND_IN_HOME holds their key, and the record of their runs.
import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const args = process.argv.slice(2);
export const inHome = (name) => join(process.env.STAND_IN_HOME, name);
export const option = (name) => (args.includes(name) ? args[args.indexOf(name) + 1] : undefined);

/** The text of a file that the test has put in the home folder, if it has. */
export const told = (name) =>
  existsSync(inHome(name)) ? readFileSync(inHome(name), 'utf8') : undefined;

export function recordRun(facts = {}) {
  appendFileSync(inHome('runs'), `${JSON.stringify({ args, ...facts })}\n`);
}

/** A real GOST signature, by OpenSSL's engine. `more` are further options of `openssl cms`. */
export function sign(input, ...more) {
  const key = ['-signer', inHome('gost.crt'), '-inkey', inHome('gost.key')];
  return execFileSync(
    'openssl',
    [
      'cms',
      '-engine',
      'gost',
      '-sign',
      '-binary',
      '-outform',
      'DER',
      '-in',
      input,
      ...key,
      ...more,
    ],
    { stdio: 'pipe' },
  );
}

export const base64Lines = (bytes) => bytes.toString('base64').replace(/.{1,64}/g, '$&\r\n');

const encoderOf = (codePage) => (text) => {
  const alphabet = new TextDecoder(codePage).decode(Uint8Array.from({ length: 256 }, (_, i) => i));
  return Buffer.from([...text].map((letter) => alphabet.indexOf(letter)));
};
export const cp866 = encoderOf('ibm866');
export const windows1251 = encoderOf('windows-1251');
