import { isUtf8 } from 'node:buffer';
import type { IncomingHttpHeaders } from 'node:http';
import zlib from 'node:zlib';
import { codeOf } from '../text/user-error.js';
import { TransportError } from './transport-error.js';

type Decompress = (bytes: Buffer, limit: { maxOutputLength: number }) => Buffer;

const MOST_CODINGS = 5;
const UTF8_BOM = Buffer.from('\uFEFF');

// A proxy that has decompressed a reply may leave its header in place.
const gunzip: Decompress = (bytes, limit) =>
  isGzip(bytes) ? zlib.gunzipSync(bytes, limit) : bytes;

const DECOMPRESSORS = new Map<string, Decompress | undefined>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  // Servers differ on whether "deflate" has the zlib wrapper.
  [
    'deflate',
    (bytes, limit) => (isZlib(bytes) ? zlib.inflateSync : zlib.inflateRawSync)(bytes, limit),
  ],
  ['br', zlib.brotliDecompressSync],
  // From Node 22.15.
  ['zstd', (zlib as { zstdDecompressSync?: Decompress }).zstdDecompressSync],
]);

/** Undoes what a CDN or a proxy may do to a text reply, asked or not: compression and charsets. */
export function decodeBody(body: Buffer, headers: IncomingHttpHeaders, maxBytes: number): Buffer {
  if (body.length === 0) return body;
  const codings = `${headers['content-encoding'] ?? ''},${headers['transfer-encoding'] ?? ''}`
    .split(',')
    .map((coding) => coding.trim().toLowerCase())
    .filter((coding) => DECOMPRESSORS.has(coding));
  if (codings.length > MOST_CODINGS) throw TransportError.undecodable('repeated');
  // No text starts as gzip does, so that is undone even where a proxy has dropped the header.
  const plain = ['gzip', ...codings].reduceRight(
    (bytes, coding) => decompress(bytes, coding, maxBytes),
    body,
  );
  return toUtf8(plain, headers['content-type']);
}

function decompress(bytes: Buffer, coding: string, maxBytes: number): Buffer {
  try {
    const decoded = DECOMPRESSORS.get(coding)?.(bytes, { maxOutputLength: maxBytes });
    if (decoded) return decoded;
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw TransportError.tooLarge(maxBytes);
  }
  throw TransportError.undecodable(coding);
}

function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

function isZlib(bytes: Buffer): boolean {
  return bytes.length > 1 && (bytes.readUInt8(0) & 0x0f) === 8 && bytes.readUInt16BE(0) % 31 === 0;
}

/** The bytes outrank the label, which front servers add by default without converting anything. */
function toUtf8(bytes: Buffer, contentType = ''): Buffer {
  if (bytes.subarray(0, 3).equals(UTF8_BOM)) return bytes.subarray(3);
  const label = /;\s*charset="?([\w.:-]+)/i.exec(contentType)?.[1];
  let charset = label && !isUtf8(bytes) ? label : undefined;
  const isWide = /^utf-16/i.test(label ?? '');
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (isWide && bytes[1] === 0)) charset = 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (isWide && bytes[0] === 0)) charset = 'utf-16be';
  try {
    return charset ? Buffer.from(new TextDecoder(charset).decode(bytes)) : bytes;
  } catch {
    // An unknown charset: what is ASCII in the reply can still be read.
    return bytes;
  }
}
