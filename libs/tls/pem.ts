import { createPrivateKey, X509Certificate, type KeyObject } from 'node:crypto';
import type { Secret } from '../config/secret.js';
import { unwrap, type PemBlock, type WrappedBlock } from './containers.js';
import { decodeText } from '../text/decode-text.js';
import { DER_SEQUENCE, firstElement } from './der.js';
import { readUserFile } from '../text/read-file.js';
import { UserError } from '../text/user-error.js';

export type { PemBlock };

/** A file's path, or contents that a program holds, under a name for messages. */
export type Source = string | { name: string; bytes: Buffer };

/** Such as the section of settings that names the file. */
export interface Unlocking {
  passphrase?: Secret;
}

const PEM_BLOCK = /-----BEGIN ([A-Z0-9 #]+)-----((?:[^-]+-(?!-)){0,9}[^-]*)-----END \1-----/g;
const BARE_BASE64 = /^\s*MI[A-Za-z0-9+/=\s]+$/;
const CUT_OPENING = /(^|\n|-----END [A-Z0-9 #]+-----)-{1,5}(B|BE|BEG|BEGI)?$/;

/** The blocks of a PEM file in any text encoding, or of a DER file. */
export function decodePemOrDer(bytes: Buffer, source: string): WrappedBlock[] {
  const isPlainPem = bytes.includes('-----BEGIN');
  if (bytes[0] === DER_SEQUENCE && !isPlainPem) return splitDer(bytes);
  // Comments around the blocks may be in any code page, and only the ASCII matters.
  const text = isPlainPem ? bytes.toString('latin1') : decodeText(bytes, source);
  // eslint-disable-next-line no-control-regex -- these mark a part that would go unread
  if (/[\x01-\x06]|\0[^\0]/.test(text)) {
    throw new UserError(`${source} mixes PEM with DER or UTF-16. Save every part as plain PEM.`);
  }
  // The pages of some CAs show a certificate or a chain with no BEGIN line.
  if (BARE_BASE64.test(text)) return [{ label: 'CERTIFICATE', der: Buffer.from(text, 'base64') }];
  const blocks = [...text.matchAll(PEM_BLOCK)];
  if (blocks.length !== text.split('-----BEGIN').length - 1 || CUT_OPENING.test(text)) {
    throw new UserError(`${source} is cut short: a PEM block has no end. Copy the file again.`);
  }
  return blocks.map(([whole, label, body = '']) => ({
    label,
    der: Buffer.from(body, 'base64'),
    ...(body.includes(',ENCRYPTED') && {
      encryptedPem: whole.replace(/[ \t]*(\r*\n|\r)[ \t]*/g, '\n'),
    }),
  }));
}

/** Files joined with `cat` are all read. A broken rest is left as a block, for its reader to refuse. */
function splitDer(bytes: Buffer): PemBlock[] {
  const blocks: PemBlock[] = [];
  for (let rest = bytes; rest[0] === DER_SEQUENCE;) {
    const length = firstElement(rest)?.whole.length ?? rest.length;
    blocks.push({ der: rest.subarray(0, length) });
    rest = rest.subarray(length);
    while (rest[0] === 0x0a || rest[0] === 0x0d) rest = rest.subarray(1);
  }
  return blocks;
}

export function toPem(label: string, der: Buffer): string {
  const body = der.toString('base64').replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN ${label}-----\n${body}-----END ${label}-----\n`;
}

export function nameOf(source: Source): string {
  return typeof source === 'string' ? source : source.name;
}

/** Each block of a file whose label ends as given, with its containers opened. */
export function readBlocks(
  source: Source,
  labelEnd: 'CERTIFICATE' | 'PRIVATE KEY' | 'CRL',
  { passphrase }: Unlocking = {},
): PemBlock[] {
  const bytes = typeof source === 'string' ? readUserFile(source) : source.bytes;
  const terms = { passphrase: passphrase?.reveal(), wantsKey: labelEnd === 'PRIVATE KEY' };
  return decodePemOrDer(bytes, nameOf(source))
    .flatMap((block) => unwrap(block, nameOf(source), terms))
    .filter(({ label }) => label?.endsWith(labelEnd) ?? true);
}

/** In the order of the file. */
export function readCertificates(
  source: Source,
  unlocking?: Unlocking,
): [X509Certificate, ...X509Certificate[]] {
  const blocks = readBlocks(source, 'CERTIFICATE', unlocking);
  try {
    const [first, ...rest] = blocks.map(({ der }) => new X509Certificate(der));
    if (first) return [first, ...rest];
  } catch {
    // Reported below, like a file with no certificate.
  }
  throw new UserError(
    `${nameOf(source)} holds no readable certificate. Give a whole PEM, DER, PKCS#7 or PKCS#12 file, not a key or a signing request.`,
  );
}

export function findPrivateKey(source: Source, unlocking?: Unlocking): KeyObject | undefined {
  const [block] = readBlocks(source, 'PRIVATE KEY', unlocking);
  for (const type of ['pkcs8', 'sec1', 'pkcs1'] as const) {
    try {
      if (block) return createPrivateKey({ key: block.der, format: 'der', type });
    } catch {
      // DER does not name its layout, so each is tried.
    }
  }
  return undefined;
}

export function readPrivateKey(source: Source, unlocking?: Unlocking): KeyObject {
  const key = findPrivateKey(source, unlocking);
  if (key) return key;
  throw new UserError(
    `${nameOf(source)} holds no readable private key. Give an RSA or ECDSA key as PEM, DER or PKCS#12.`,
  );
}
