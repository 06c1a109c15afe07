import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { CompanyCertificate, openssl } from '../../test/support/company-ca.js';
import { Scratch } from '../../test/support/scratch.js';
import { Secret } from '../config/secret.js';
import { UserError } from '../text/user-error.js';
import { fieldsOf, firstElement, type DerElement } from './der.js';
import { readKeyPair } from './key-pair.js';
import { readCertificates } from './pem.js';

const PASSPHRASE = 'Пароль-1 long enough to fill more than one block of the hash';
const passphrase = Secret.of(PASSPHRASE);
const LEGACY = '-provider legacy -provider default';

const scratch = new Scratch();
afterAll(scratch.dispose);
let root: CompanyCertificate, middle: CompanyCertificate, leaf: CompanyCertificate;
beforeAll(async () => {
  root = await CompanyCertificate.root(scratch, '/CN=Root');
  middle = await root.intermediate('/CN=Middle');
  leaf = await middle.issue({ subject: '/CN=leaf', rsa: true });
});

const held = (content: string | Buffer) => ({ name: 'file', bytes: Buffer.from(content) });
const expectWhole = (files: Parameters<typeof readKeyPair>[0]) => {
  const { pem, sent } = readKeyPair(files);
  expect(sent.map(({ subject }) => subject)).toEqual(['CN=leaf', 'CN=Middle', 'CN=Root']);
  expect(createPrivateKey(pem.key).equals(createPrivateKey(leaf.key))).toBe(true);
};

test.each([
  ['AES-256, as Windows 10 and OpenSSL 3 write it', ''],
  ['3DES', '-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1'],
  ['RC2-40 and 3DES, as older Windows writes it', '-legacy'],
  ['RC2-128 and two-key 3DES', '-legacy -certpbe PBE-SHA1-RC2-128 -keypbe PBE-SHA1-2DES'],
  ['AES-128 and a SHA-512 MAC', '-keypbe aes-128-cbc -certpbe aes-192-cbc -macalg sha512'],
  ['no MAC', '-nomac'],
  ['no encryption', '-keypbe NONE -certpbe NONE -nomaciter'],
])('PKCS#12 with %s opens, and only with its passphrase', async (_, options) => {
  const cert = await leaf.pfx(PASSPHRASE, options);
  expectWhole({ cert, passphrase });
  expect(() => readKeyPair({ cert })).toThrow(/has a passphrase.*passphraseFile/);
  expect(() => readKeyPair({ cert, passphrase: Secret.of('wrong') })).toThrow('does not open');
});

test.each(['', '-legacy'])('PKCS#12 with an empty passphrase needs none %s', async (options) => {
  expectWhole({ cert: await leaf.pfx('', options) });
});

test.each([
  ['-legacy -certpbe PBE-SHA1-RC4-128', 'RC4'],
  ['-legacy -keypbe PBE-SHA1-DES', 'DES'],
])('PKCS#12 with %s is named, with a command that converts it', async (options, name) => {
  const cert = await leaf.pfx(PASSPHRASE, options);
  const command = 'pkcs12 -legacy -in OLD.pfx -out NEW.pem';
  expect(() => readKeyPair({ cert, passphrase })).toThrow(
    `the old cipher ${name}, which is not supported. Convert it with "openssl ${command}"`,
  );
  const answers = ['-passin', `pass:${PASSPHRASE}`, '-passout', `pass:${PASSPHRASE}`];
  await openssl(leaf.directory, command.replace('OLD.pfx', cert), ...answers);
  expectWhole({ cert: join(leaf.directory, 'NEW.pem'), passphrase });
});

test.each([
  '-v2 aes256',
  '-v2 des3 -v2prf hmacWithSHA1',
  '-v1 PBE-SHA1-3DES -outform DER',
  '-scrypt',
])('a key encrypted with %s opens', async (options) => {
  const command = `pkcs8 -topk8 -in own.key -out locked.key ${options}`;
  await openssl(leaf.directory, command, '-passout', `pass:${PASSPHRASE}`);
  const key = join(leaf.directory, 'locked.key');
  expectWhole({ cert: held(leaf.cert + root.own), key, passphrase });
});

test.each([`pkcs8 -topk8 -v1 PBE-MD5-DES ${LEGACY}`, `rsa -traditional -des ${LEGACY}`])(
  'a key from "%s" is named as DES',
  async (command) => {
    await openssl(
      leaf.directory,
      `${command} -in own.key -out des.key`,
      '-passout',
      `pass:${PASSPHRASE}`,
    );
    const files = { cert: leaf.files.cert, key: join(leaf.directory, 'des.key'), passphrase };
    expect(() => readKeyPair(files)).toThrow(/the old cipher DES.*openssl pkey/);
  },
);

test('PKCS#7 is read as DER, as PEM under any label, and as bare Base64', async () => {
  const [der, pem] = [
    readFileSync(await leaf.p7b('DER')),
    readFileSync(await leaf.p7b('PEM'), 'utf8'),
  ];
  const labelled = ['CERTIFICATE', 'PKCS #7 SIGNED DATA'].map((label) =>
    pem.replaceAll('PKCS7', label),
  );
  for (const form of [der, pem, ...labelled, der.toString('base64')])
    expectWhole({ cert: held(form), key: leaf.files.key });
});

test('indefinite lengths and strings in pieces are read, as FreeIPA and Java write them', async () => {
  const open = (tag: number, parts: Buffer[]) =>
    Buffer.concat([Buffer.of(tag, 0x80), ...parts, Buffer.alloc(2)]);
  const inPieces = (bytes: Buffer): Buffer[] =>
    bytes.length === 0
      ? []
      : [
          Buffer.of(4, Math.min(bytes.length, 100)),
          bytes.subarray(0, 100),
          ...inPieces(bytes.subarray(100)),
        ];
  const toBer = (element: DerElement, levels: number): Buffer => {
    if (element.tag === 4) return open(0x24, inPieces(element.content));
    if (levels === 0 || !(element.tag & 0x20)) return element.whole;
    return open(
      element.tag,
      fieldsOf(element).map((each) => toBer(each, levels - 1)),
    );
  };
  const rewritten = (file: string) => held(toBer(firstElement(readFileSync(file))!, 4));
  expectWhole({ cert: rewritten(await leaf.pfx(PASSPHRASE)), passphrase });
  expectWhole({ cert: rewritten(await leaf.p7b('DER')), key: leaf.files.key });
});

test('a chain is put in order, whatever its order and repeats', () => {
  const parts = [leaf.own, middle.own, root.own, middle.own, leaf.key];
  const orders = fc.shuffledSubarray(parts, { minLength: parts.length });
  const property = fc.property(orders, (order) => expectWhole({ cert: held(order.join('')) }));
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('a damaged container gives certificates or a plain message', async () => {
  const files = [await leaf.pfx(PASSPHRASE, '-legacy -nomac -noiter'), await leaf.p7b('DER')];
  const forms = fc.constantFrom(...files.map((file) => readFileSync(file)));
  const property = fc.property(
    forms,
    fc.nat(),
    fc.nat(255),
    fc.boolean(),
    (whole, at, byte, cut) => {
      const damaged = cut
        ? whole.subarray(0, at % whole.length)
        : whole.with(at % whole.length, byte);
      try {
        return readCertificates(held(Buffer.from(damaged)), { passphrase }).length > 0;
      } catch (error) {
        return error instanceof UserError;
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});
