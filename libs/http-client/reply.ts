import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { decodeBody } from './decode-body.js';
import { TransportError } from './transport-error.js';

const LONGEST_RETRY_AFTER_MS = 24 * 3600 * 1000;

/** The whole body, uncompressed and in UTF-8. The limit holds before and after decoding. */
export async function readBody(reply: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of reply as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes) throw TransportError.tooLarge(maxBytes);
    chunks.push(chunk);
  }
  return decodeBody(Buffer.concat(chunks), reply.headers, maxBytes);
}

/** A reply's first bytes, less the interim replies ahead of the final one. A 101 is final. */
export function withoutInterim(start: string): string {
  return start.replace(/^(\s*HTTP\/1\.\d 1(?!01)\d\d[^]*?(\n\r?\n|$))+/, '').trimStart();
}

/** The status of a final reply whose headers did not parse. */
export function statusIn(final: string): number | undefined {
  const status = /^HTTP\/\d(?:\.\d)? +(\d{3})(?!\d)/i.exec(final)?.[1];
  return status === undefined ? undefined : Number(status);
}

export function retryAfterMs({
  'retry-after': value = '',
  date = '',
}: IncomingHttpHeaders): number | undefined {
  let waitMs = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : 0;
  // A date is counted from the server's own Date, since our wall clock may be wrong.
  if (value.endsWith(' GMT')) waitMs = Date.parse(value) - (Date.parse(date) || Date.now());
  return waitMs > 0 ? Math.min(waitMs, LONGEST_RETRY_AFTER_MS) : undefined;
}
