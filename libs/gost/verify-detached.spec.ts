import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { decodePemOrDer } from '../tls/pem.js';
import { inspectSignature } from './inspect-signature.js';
import { verifyDetached } from './verify-detached.js';

const FOLDER = 'test/fixtures/gost';
const sample = (name: string) => readFileSync(`${FOLDER}/${name}`);
const content = sample('passport-token.content');
const changed = Buffer.concat([content, Buffer.from('\n')]);
const signer = decodePemOrDer(sample('signer-256-a.crt'), 'signer')[0]!.der;
const plain = sample('openssl-256-a.p7s');

describe('samples', () => {
  it.each([
    ['openssl-256-a.p7s', 'other_content'],
    ['openssl-256-xa.p7s', 'other_content'],
    ['openssl-256-tc26-a.p7s', 'other_content'],
    ['openssl-512-a.p7s', 'other_content'],
    ['bouncycastle-256-ber.p7s', 'other_content'],
    ['openssl-256-no-attributes.p7s', 'bad_signature'],
  ])('accepts %s, and over changed content says %s', (name, outcome) => {
    const { certificate, ...facts } = inspectSignature(sample(name))!;

    expect(facts).toEqual({ detached: true, gost: true });
    expect(verifyDetached(sample(name), content)).toEqual({ outcome: 'valid', certificate });
    expect(verifyDetached(sample(name), changed)).toEqual({ outcome });
  });

  it('reads the signer from indefinite-length BER', () => {
    expect(inspectSignature(sample('bouncycastle-256-ber.p7s'))?.certificate).toEqual({
      der: signer,
      subject: 'CN=Тестовый владелец, O=Example',
      notBefore: new Date('2026-12-21T09:55:43Z'),
      notAfter: new Date('2046-12-16T09:55:43Z'),
    });
  });

  it('needs to be given a certificate that is not embedded', () => {
    const cms = sample('openssl-256-no-certificate.p7s');

    expect(inspectSignature(cms)).toEqual({ detached: true, gost: true });
    expect(verifyDetached(cms, content).outcome).toBe('no_certificate');
    expect(verifyDetached(cms, content, signer).outcome).toBe('valid');
    expect(verifyDetached(cms, changed, signer).outcome).toBe('other_content');
  });

  it('names an attached signature', () => {
    const cms = sample('openssl-256-attached.p7s');

    expect(inspectSignature(cms)?.detached).toBe(false);
    expect(verifyDetached(cms, content).outcome).toBe('attached');
  });

  it.each(['openssl-256-xa.p7s', 'openssl-512-a.p7s'])(
    'holds %s to the given certificate',
    (name) => {
      expect(verifyDetached(sample(name), content, signer).outcome).toBe('bad_signature');
    },
  );

  it('refuses a signature of zeros', () => {
    const cms = Buffer.from(plain).fill(0, plain.length - 64);
    expect(verifyDetached(cms, content).outcome).toBe('bad_signature');
  });
});

describe('damaged input', () => {
  const seeded = { seed: 34_10, numRuns: 300 };
  const samples = readdirSync(FOLDER)
    .filter((name) => name.endsWith('.p7s'))
    .map(sample);

  function expectUnreadable(cms: Buffer) {
    expect(inspectSignature(cms)).toBeUndefined();
    expect(verifyDetached(cms, content).outcome).toBe('unreadable');
  }

  it('finds garbage unreadable', () => {
    fc.assert(
      fc.property(
        fc.constantFrom([], [0x30, 0x80]),
        fc.uint8Array({ maxLength: 300 }),
        (head, rest) => expectUnreadable(Buffer.from([...head, ...rest])),
      ),
      seeded,
    );
  });

  it('finds a signature that is cut short unreadable', () => {
    fc.assert(
      fc.property(fc.constantFrom(...samples), fc.nat(), (cms, at) =>
        expectUnreadable(cms.subarray(0, at % cms.length)),
      ),
      seeded,
    );
  });

  it('never throws on a changed byte, nor then accepts other content', () => {
    fc.assert(
      fc.property(fc.constantFrom(...samples), fc.nat(), fc.nat(255), (whole, at, byte) => {
        const cms = Buffer.from(whole);
        cms[at % cms.length] = byte;
        inspectSignature(cms);
        expect(verifyDetached(cms, changed).outcome).not.toBe('valid');
      }),
      { ...seeded, numRuns: 100 },
    );
  });

  it('refuses endless nesting and more than a megabyte', () => {
    expectUnreadable(Buffer.alloc(200_000, Buffer.from([0x30, 0x80])));
    expectUnreadable(Buffer.concat([plain, Buffer.alloc(1024 * 1024)]));
  });
});
