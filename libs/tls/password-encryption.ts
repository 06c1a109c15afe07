/** The password-based ciphers of PKCS#5 (RFC 8018) and PKCS#12 (RFC 7292). */
import { createDecipheriv, hash, pbkdf2Sync, scryptSync } from 'node:crypto';
import { DER_SEQUENCE, fieldsOf, firstElement, integerOf, octetsOf, oidOf } from './der.js';
import type { DerElement } from './der.js';
import { decryptRc2 } from './rc2.js';

const PBES2 = '1.2.840.113549.1.5.13';
const PBKDF2 = '1.2.840.113549.1.5.12';
const SCRYPT = '1.3.6.1.4.1.11591.4.11';
const HMAC_SHA1 = '1.2.840.113549.2.7';
// FreeIPA's tools use 600,000. The process stands still while a key is derived.
const MAX_ITERATIONS = 2_000_000n;

type Cipher = [name: string, keyBytes: number];

const PBES2_CIPHERS: Record<string, Cipher> = {
  '2.16.840.1.101.3.4.1.2': ['aes-128-cbc', 16],
  '2.16.840.1.101.3.4.1.22': ['aes-192-cbc', 24],
  '2.16.840.1.101.3.4.1.42': ['aes-256-cbc', 32],
  '1.2.840.113549.3.7': ['des-ede3-cbc', 24],
};

const PKCS12_CIPHERS: Record<string, Cipher> = {
  '1.2.840.113549.1.12.1.3': ['des-ede3-cbc', 24],
  '1.2.840.113549.1.12.1.4': ['des-ede-cbc', 16],
  '1.2.840.113549.1.12.1.5': ['rc2', 16],
  '1.2.840.113549.1.12.1.6': ['rc2', 5],
};

const HMAC_DIGESTS: Record<string, string> = {
  [HMAC_SHA1]: 'sha1',
  '1.2.840.113549.2.8': 'sha224',
  '1.2.840.113549.2.9': 'sha256',
  '1.2.840.113549.2.10': 'sha384',
  '1.2.840.113549.2.11': 'sha512',
};

const UNSUPPORTED_NAMES: [oid: RegExp, name: string][] = [
  [/^1\.2\.840\.113549\.1\.12\.1\.[12]$/, 'the old cipher RC4'],
  [/^1\.2\.840\.113549\.1\.5\.(1|3|10)$|^1\.3\.14\.3\.2\.7$/, 'the old cipher DES'],
  [/^1\.2\.840\.113549\.1\.5\.(4|6|11)$|^1\.2\.840\.113549\.3\.2$/, 'the old cipher RC2'],
  [/^1\.2\.643\.|^1\.2\.840\.113549\.1\.12\.1\.80$/, 'a GOST algorithm'],
];

/** Its message names what a file is protected with. */
export class UnsupportedEncryption extends Error {
  static of(oid: string): UnsupportedEncryption {
    const [, name = `the algorithm ${oid}`] = UNSUPPORTED_NAMES.find(([id]) => id.test(oid)) ?? [];
    return new UnsupportedEncryption(name);
  }
}

/** `null` is no password at all, which PKCS#12 tells from an empty one. */
export type Password = string | null;

/** The SEQUENCE that was encrypted. Absent if the password is wrong or the bytes are damaged. */
export function decrypt(
  algorithm: DerElement | undefined,
  encrypted: Buffer,
  password: Password,
): DerElement | undefined {
  const [id, parameters] = fieldsOf(algorithm);
  try {
    const { cipher, key, iv } =
      oidOf(id) === PBES2
        ? pbes2Key(fieldsOf(parameters), password ?? '')
        : pkcs12Key(oidOf(id), fieldsOf(parameters), password);
    const plain = decipher(cipher, key, iv, encrypted);
    const element = firstElement(plain);
    const isWhole = element?.tag === DER_SEQUENCE && element.whole.length === plain.length;
    return isWhole ? element : undefined;
  } catch (error) {
    if (error instanceof UnsupportedEncryption) throw error;
    return undefined;
  }
}

function decipher(cipher: string, key: Buffer, iv: Buffer, encrypted: Buffer): Buffer {
  if (cipher === 'rc2') return decryptRc2(key, iv, encrypted);
  const stream = createDecipheriv(cipher, key, iv);
  return Buffer.concat([stream.update(encrypted), stream.final()]);
}

interface DerivedKey {
  cipher: string;
  key: Buffer;
  iv: Buffer;
}

function pbes2Key([derivation, encryption]: DerElement[], password: string): DerivedKey {
  const [cipherId, iv] = fieldsOf(encryption);
  const [cipher, keyBytes] = supported(PBES2_CIPHERS, oidOf(cipherId));
  const [method, parameters] = fieldsOf(derivation);
  const [salt, cost, ...rest] = fieldsOf(parameters);
  const result = (key: Buffer): DerivedKey => ({ cipher, key, iv: octetsOf(iv) });
  if (oidOf(method) === SCRYPT) {
    const [N, r, p] = [cost, ...rest].map(iterationsOf);
    return result(scryptSync(password, octetsOf(salt), keyBytes, { N, r, p }));
  }
  if (oidOf(method) !== PBKDF2) throw UnsupportedEncryption.of(oidOf(method));
  const [hmac] = fieldsOf(rest.find(({ tag }) => tag === DER_SEQUENCE));
  const digest = supported(HMAC_DIGESTS, oidOf(hmac) || HMAC_SHA1);
  return result(pbkdf2Sync(password, octetsOf(salt), iterationsOf(cost), keyBytes, digest));
}

function pkcs12Key(oid: string, [salt, count]: DerElement[], password: Password): DerivedKey {
  const [cipher, keyBytes] = supported(PKCS12_CIPHERS, oid);
  const terms = { digest: 'sha1', password, salt: octetsOf(salt), iterations: iterationsOf(count) };
  return { cipher, key: derivePkcs12('key', keyBytes, terms), iv: derivePkcs12('iv', 8, terms) };
}

function supported<T>(table: Record<string, T>, oid: string): T {
  const found = table[oid];
  if (found === undefined) throw UnsupportedEncryption.of(oid);
  return found;
}

export function iterationsOf(element: DerElement | undefined): number {
  const count = integerOf(element) ?? 1n;
  if (count <= MAX_ITERATIONS) return Number(count);
  throw new UnsupportedEncryption(`more than ${MAX_ITERATIONS.toLocaleString('en')} iterations`);
}

interface Derivation {
  digest: string;
  password: Password;
  salt: Buffer;
  iterations: number;
}

/** RFC 7292, appendix B.2. */
export function derivePkcs12(
  purpose: 'key' | 'iv' | 'mac',
  length: number,
  { digest, password, salt, iterations }: Derivation,
): Buffer {
  const blockBytes = ['sha384', 'sha512'].includes(digest) ? 128 : 64;
  const repeated = (bytes: Buffer): Buffer =>
    Buffer.alloc(Math.ceil(bytes.length / blockBytes) * blockBytes, bytes);
  const wide = Buffer.from(password === null ? '' : `${password}\0`, 'utf16le').swap16();
  const diversifier = Buffer.alloc(blockBytes, { key: 1, iv: 2, mac: 3 }[purpose]);
  const input = Buffer.concat([repeated(salt), repeated(wide)]);
  let output = Buffer.alloc(0);
  while (output.length < length) {
    let part: Buffer = Buffer.concat([diversifier, input]);
    for (let round = 0; round < iterations; round++) part = hash(digest, part, 'buffer');
    output = Buffer.concat([output, part]);
    // Each block of the input grows by the repeated part, and by one.
    const addend = Buffer.alloc(blockBytes, part);
    for (let at = input.length - 1, sum = 0; at >= 0; at--) {
      const carry = (at + 1) % blockBytes === 0 ? 1 : sum >> 8;
      sum = input.readUInt8(at) + addend.readUInt8(at % blockBytes) + carry;
      input[at] = sum & 0xff;
    }
  }
  return output.subarray(0, length);
}
