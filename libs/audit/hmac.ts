import { hash } from 'node:crypto';

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
const USUAL_TEXT_BYTES = 4096;
const MAX_UTF8_BYTES_PER_UNIT = 3;

/**
 * HMAC-SHA-256 (RFC 2104) with the key padded once. `createHmac` sets OpenSSL up anew for each
 * text, which took a tenth of a gateway call.
 */
export class Hmac {
  readonly #inner: Buffer;
  readonly #outer: Buffer;

  constructor(key: Buffer) {
    const short = key.length > BLOCK_BYTES ? hash('sha256', key, 'buffer') : key;
    this.#inner = padded(short, 0x36, USUAL_TEXT_BYTES);
    this.#outer = padded(short, 0x5c, DIGEST_BYTES);
  }

  hexOf(text: string): string {
    const message =
      text.length * MAX_UTF8_BYTES_PER_UNIT <= USUAL_TEXT_BYTES
        ? this.#inner.subarray(0, BLOCK_BYTES + this.#inner.write(text, BLOCK_BYTES))
        : Buffer.concat([this.#inner.subarray(0, BLOCK_BYTES), Buffer.from(text)]);
    this.#outer.write(hash('sha256', message, 'binary'), BLOCK_BYTES, 'binary');
    return hash('sha256', this.#outer);
  }
}

/** The key's block, and room after it. */
function padded(key: Buffer, pad: number, roomBytes: number): Buffer {
  const bytes = Buffer.alloc(BLOCK_BYTES + roomBytes, pad);
  bytes.set(key.map((byte) => byte ^ pad));
  return bytes;
}
