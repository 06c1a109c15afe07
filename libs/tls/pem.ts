import { createPrivateKey, X509Certificate, type KeyObject } from 'node:crypto';
import { decodeText } from '../text/decode-text.js';
import { DER_SEQUENCE, firstElement } from './der.js';
import { readUserFile } from '../text/read-file.js';
import { UserError } from '../text/user-error.js';

export interface PemBlock {
  /** Such as `CERTIFICATE`. Absent when the file was DER. */
  label?: string;
  der: Buffer;
}

const PEM_BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----((?:[^-]+-(?!-)){0,9}[^-]*)-----END \1-----/g;
const CUT_OPENING = /(^|\n|-----END [A-Z0-9 ]+-----)-{1,5}(B|BE|BEG|BEGI)?$/;

/** The blocks of a PEM file in any text encoding, or of a DER file. */
export function decodePemOrDer(bytes: Buffer, source: string): PemBlock[] {
  const isPlainPem = bytes.includes('-----BEGIN');
  if (bytes[0] === DER_SEQUENCE && !isPlainPem) return splitDer(bytes);
  // Comments around the blocks may be in any code page, and only the ASCII matters.
  const text = isPlainPem ? bytes.toString('latin1') : decodeText(bytes, source);
  // eslint-disable-next-line no-control-regex -- these mark a part that would go unread
  if (/[\x01-\x06]|\0[^\0]/.test(text)) {
    throw new UserError(`${source} mixes PEM with DER or UTF-16. Save every part as plain PEM.`);
  }
  const blocks = [...text.matchAll(PEM_BLOCK)];
  if (blocks.length !== text.split('-----BEGIN').length - 1 || CUT_OPENING.test(text)) {
    throw new UserError(`${source} is cut short: a PEM block has no end. Copy the file again.`);
  }
  return blocks.map(([, label, body = '']) => ({
    label: body.includes(',ENCRYPTED') ? `ENCRYPTED ${label ?? ''}` : label,
    der: Buffer.from(body, 'base64'),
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

/** The DER of each block in a file whose label ends as given. */
export function readBlocks(path: string, labelEnd: string): PemBlock[] {
  return decodePemOrDer(readUserFile(path), path).filter(
    ({ label }) => label?.endsWith(labelEnd) ?? true,
  );
}

export function readCertificates(path: string): [X509Certificate, ...X509Certificate[]] {
  const blocks = readBlocks(path, 'CERTIFICATE');
  try {
    const [first, ...rest] = blocks.map(({ der }) => new X509Certificate(der));
    if (first) return [first, ...rest];
  } catch {
    // Reported below, like a file with no certificate.
  }
  throw new UserError(
    `${path} holds no readable certificate. Give a PEM or DER certificate, not PKCS#12 or a key.`,
  );
}

export function readPrivateKey(path: string): KeyObject {
  const [block] = readBlocks(path, 'PRIVATE KEY');
  if (block?.label?.startsWith('ENCRYPTED')) {
    throw new UserError(`${path} has a passphrase. Decrypt it with "openssl pkey".`);
  }
  for (const type of ['pkcs8', 'sec1', 'pkcs1'] as const) {
    try {
      if (block) return createPrivateKey({ key: block.der, format: 'der', type });
    } catch {
      // DER does not name its layout, so each is tried.
    }
  }
  throw new UserError(`${path} holds no readable private key. Give a PEM or DER key, not PKCS#12.`);
}
