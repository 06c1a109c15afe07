import { generateKeyPairSync, X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Scratch } from '../../test/support/scratch.js';
import { Secret } from '../config/secret.js';
import { CertificateAuthority } from './certificate-authority.js';
import { decodePemOrDer, readCertificates, readPrivateKey, toPem } from './pem.js';
import { UserError } from '../text/user-error.js';

const scratch = new Scratch();
afterAll(scratch.dispose);
const file = join(scratch.directory(), 'file');
const saved = (...parts: (string | Buffer)[]) => {
  writeFileSync(file, Buffer.concat(parts.map((part) => Buffer.from(part))));
  return file;
};
const der = (pem: string) => new X509Certificate(pem).raw;
const utf16 = (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le');
const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const key = privateKey.export({ type: 'pkcs8', format: 'pem' });
let a: string, b: string;
beforeAll(async () => {
  a = (await CertificateAuthority.create('A')).cert;
  b = (await CertificateAuthority.create('B')).cert;
});

test.each<[string, () => (string | Buffer)[]]>([
  ['PEM with a BOM and CRLF', () => [`\uFEFF${a}\uFEFF${b}`.replaceAll('\n', '\r\n')]],
  ['UTF-16', () => [utf16(a + b)]],
  ['one line', () => [(a + b).replaceAll('\n', ' ')]],
  ['a key and Windows-1251 comments', () => [Buffer.from('30d3d60a', 'hex'), a, key, b, '-------']],
  ['joined DER', () => [der(a), der(b), '\r\n']],
])('both certificates are read from %s', (_, parts) => {
  expect(readCertificates(saved(...parts())).map(({ subject }) => subject)).toEqual([
    'CN=A',
    'CN=B',
  ]);
});

test.each<[string, () => (string | Buffer)[], string]>([
  ['nothing', () => [], 'holds no readable certificate'],
  ['a key', () => [key], 'holds no readable certificate'],
  ['a lost line', () => [a, b.replace(/\n.{64}/, '')], 'holds no readable certificate'],
  ['cut DER', () => [der(a), der(b).subarray(0, 99)], 'holds no readable certificate'],
  ['DER after PEM', () => [a, der(b)], 'mixes PEM with DER or UTF-16'],
  ['UTF-16 after PEM', () => [a, utf16(b)], 'mixes PEM with DER or UTF-16'],
  ['a flood of openings', () => ['-----BEGIN A-----\n'.repeat(200_000)], 'is cut short'],
])('a certificate file with %s is refused', (_, parts, message) => {
  expect(() => readCertificates(saved(...parts()))).toThrow(message);
});

test('a bundle cut anywhere inside a block is refused', () => {
  for (let length = 1; length < b.trimEnd().length; length++) {
    expect(() => decodePemOrDer(Buffer.from(a + b.slice(0, length)), 'f')).toThrow('cut short');
  }
});

test('a key is read in every layout, with a passphrase too', () => {
  const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
  for (const [each, type] of [
    [privateKey, 'pkcs8'],
    [privateKey, 'sec1'],
    [rsa, 'pkcs1'],
  ] as const) {
    const pem = each.export({ type, format: 'pem' });
    for (const form of [[a, pem], [utf16(String(pem))], [each.export({ type, format: 'der' })]]) {
      expect(readPrivateKey(saved(...form)).equals(each)).toBe(true);
    }
    const locked = each.export({ type, format: 'pem', cipher: 'aes-256-cbc', passphrase: 'p' });
    expect(() => readPrivateKey(saved(locked))).toThrow('has a passphrase');
    for (const form of [
      locked,
      String(locked).replaceAll('\n', '\r'),
      utf16(String(locked).replaceAll('\n', '\r\n')),
    ])
      expect(readPrivateKey(saved(form), { passphrase: Secret.of('p') }).equals(each)).toBe(true);
    const wrong = { passphrase: Secret.of('q') };
    expect(() => readPrivateKey(saved(locked), wrong)).toThrow('The passphrase does not open');
  }
  expect(() => readPrivateKey(saved(a))).toThrow('holds no readable private key');
});

test('any blocks come back from PEM, whatever is written between them', () => {
  const block = fc.record({
    label: fc.constantFrom('CERTIFICATE', 'X509 CRL'),
    der: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  });
  const property = fc.property(fc.array(block, { minLength: 1 }), fc.string(), (blocks, note) => {
    const text = blocks.map((each) => `${note}\n${toPem(each.label, each.der)}`).join('');
    expect(decodePemOrDer(Buffer.from(text), 'f')).toEqual(blocks);
  });
  fc.assert(property, { seed: 1 });
});

test('a damaged file gives certificates or a plain message', () => {
  const forms = fc.constantFrom(Buffer.from(a), der(a), utf16(a));
  const property = fc.property(
    forms,
    fc.nat(999),
    fc.uint8Array(),
    fc.nat(999),
    (whole, at, put, cut) => {
      try {
        const path = saved(whole.subarray(0, at), Buffer.from(put), whole.subarray(at + cut));
        return readCertificates(path).length > 0;
      } catch (error) {
        return error instanceof UserError;
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});
