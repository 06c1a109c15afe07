import { isUtf8 } from 'node:buffer';
import { UserError } from './user-error.js';

const UTF8_MARK = Buffer.from('\uFEFF');

/**
 * Decodes a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, with any
 * line ending. A legacy code page is refused, since a wrong guess would change a password.
 */
export function decodeText(bytes: Uint8Array, source: string): string {
  const encoding = detectEncoding(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw notUnicode(source);
  }
  // eslint-disable-next-line no-control-regex -- these mark binary data or a misread encoding
  const control = text.search(/[\0-\x08\x0e-\x1f]/);
  if (control >= 0) {
    const line = text.slice(0, control).split('\n').length;
    throw new UserError(
      `${source} has control characters, first in line ${line}, so it is not UTF-8 or UTF-16 text. Remove them, and save it as UTF-8.`,
    );
  }
  return text.replace(/^\uFEFF+/, '').replace(/\r+\n?/g, (ends) => lineFeedsFor(ends));
}

/** Whether the bytes are text in some code page, as Russian Windows programs save it. */
export function isCodePageText(bytes: Uint8Array): boolean {
  return detectEncoding(bytes) === 'utf-8' && !isUtf8(bytes) && !bytes.includes(0);
}

/** Unicode as it is, and anything else as the code page. The caller answers for that guess. */
export function decodeWithFallback(
  bytes: Uint8Array,
  source: string,
  codePage = 'windows-1251',
): string {
  if (!isCodePageText(bytes)) return decodeText(bytes, source);
  const start = UTF8_MARK.equals(bytes.subarray(0, UTF8_MARK.length)) ? UTF8_MARK.length : 0;
  return decodeText(Buffer.from(new TextDecoder(codePage).decode(bytes.subarray(start))), source);
}

/** A one-line secret. Only the line ends that editors add are dropped: spaces may belong to it. */
export function decodeSecret(bytes: Uint8Array, source: string): string {
  const lines = decodeText(bytes, source).split('\n');
  const [secret, ...more] = lines.filter((line) => line.trim() !== '');
  if (secret === undefined) throw new UserError(`${source} is empty. Put the secret in it.`);
  if (more.length > 0) {
    throw new UserError(`${source} has several lines. Keep only the secret in it, on one line.`);
  }
  if (secret.includes('\uFFFD')) {
    throw new UserError(`${source} lost letters when it changed encoding. Type the secret again.`);
  }
  return secret;
}

function lineFeedsFor(lineEnds: string): string {
  return lineEnds.endsWith('\n') ? '\n' : '\n'.repeat(lineEnds.length);
}

function detectEncoding(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // With no mark, UTF-16 shows in its high bytes: 0 for Latin letters and 4 for Cyrillic ones.
  const countAt = (parity: number): number =>
    bytes.filter((byte, at) => at % 2 === parity && (byte === 0 || byte === 4)).length;
  const [even, odd] = bytes.includes(0) || bytes.includes(4) ? [countAt(0), countAt(1)] : [0, 0];
  // Most characters must agree, or one stray NUL would turn a password into ideographs.
  if (Math.max(even, odd) <= bytes.length / 4) return 'utf-8';
  return odd >= even ? 'utf-16le' : 'utf-16be';
}

export function notUnicode(source: string): UserError {
  return new UserError(
    `${source} is not UTF-8 or UTF-16 text: it may be Windows-1251 or another code page. ` +
      'Save it as UTF-8.',
  );
}
