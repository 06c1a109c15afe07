import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import type { Policy } from './policy.js';

const MAX_BODY_BYTES = 32 * 1024 * 1024;
const COMPRESSORS = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync };

export interface SandboxRequest {
  method: string;
  /** The path and query exactly as sent. */
  url: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export interface Reply {
  status: number;
  headers?: OutgoingHttpHeaders;
  body?: string | Buffer;
}

/** `undefined` if the body is over the limit. The excess is read and dropped. */
export async function readRequest(incoming: IncomingMessage): Promise<SandboxRequest | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) return undefined;
  const { method = '', url = '', headers } = incoming;
  return { method, url, headers, body: Buffer.concat(chunks) };
}

export function jsonReply(status: number, value: unknown): Reply {
  return {
    status,
    headers: { 'content-type': 'application/json; charset=utf-8', 'cache-control': 'no-store' },
    body: JSON.stringify(value),
  };
}

/** As a CDN may, whatever the request's Accept-Encoding says. */
export function compressed(reply: Reply, coding: Policy['compression']): Reply {
  if (coding === 'none' || reply.body === undefined) return reply;
  const headers = { ...reply.headers, 'content-encoding': coding };
  return { ...reply, headers, body: COMPRESSORS[coding](reply.body) };
}

/** What follows the scheme in `Authorization`, if that is the scheme used. */
export function authorizationOf(
  { headers }: SandboxRequest,
  scheme: 'Basic' | 'Bearer',
): string | undefined {
  return new RegExp(`^${scheme} +(\\S+)$`, 'i').exec(headers.authorization ?? '')?.[1];
}

export function basicCredentialsOf(
  request: SandboxRequest,
): { login: string; password: string } | undefined {
  const pair = Buffer.from(authorizationOf(request, 'Basic') ?? '', 'base64').toString();
  const colon = pair.indexOf(':');
  return colon < 0 ? undefined : { login: pair.slice(0, colon), password: pair.slice(colon + 1) };
}
