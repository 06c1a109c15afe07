import { createHash } from 'node:crypto';
import type { HttpReply, HttpRequest } from '../http-client/http-client.js';
import { COOKIE_NAME, passportCookie } from './passport-cookie.js';
import { isOutage, StepFailure, unexpectedStatus } from './step-failure.js';

/** What Passport answered, as far as two answers can be compared. It holds none of the reply's text. */
export interface PassportAnswer {
  /** 0 for bytes that are not HTTP. */
  status: number;
  fingerprint: string;
  /** Without the server's name and where a redirect leads, which may differ by the request. */
  roughFingerprint: string;
  hasCookie: boolean;
}

export const NOT_HTTP: HttpReply = { status: 0, headers: {}, body: Buffer.alloc(0) };

/** Nobody knows how Passport says no, so this is any answer that is neither a login nor an outage. */
export class PassportRefusal extends StepFailure {
  constructor(readonly reply: PassportAnswer) {
    const { status } = reply;
    const message =
      status === 401 || status === 403
        ? `Passport refused the login or password (HTTP ${status}).`
        : `Passport answered ${describeAnswer(status)}. That counts as a refused password. ` +
          'If the password is right, check moex.passportUrl.';
    super('passport', 'refused', message);
  }
}

export function describeAnswer(status: number): string {
  if (status === 0) return 'with something other than HTTP';
  return status < 400 ? `HTTP ${status} with no ${COOKIE_NAME} cookie` : `HTTP ${status}`;
}

/** Without credentials, it is the control request, which cannot count against any user. */
export function passportRequest(
  url: string,
  credentials?: { login: string; password: string },
): HttpRequest {
  const pair = credentials && Buffer.from(`${credentials.login}:${credentials.password}`);
  const headers = pair ? { authorization: `Basic ${pair.toString('base64')}` } : undefined;
  return { method: 'GET', url: new URL(url), headers };
}

/** The Passport token. */
export function readPassportReply(reply: HttpReply, nowEpochMs: number): string {
  const token = cookieOf(reply, nowEpochMs);
  if (token === undefined) throw new PassportRefusal(readAnswer(reply, nowEpochMs));
  return token;
}

/** Throws on an outage. What differs from one request to the next is left out. */
export function readAnswer(reply: HttpReply, nowEpochMs: number): PassportAnswer {
  const { status, headers } = reply;
  if (isOutage(status)) throw unexpectedStatus('passport', reply);
  const rough = [
    status,
    headers['content-type']?.replace(/\s*;.*/, ''),
    headers['www-authenticate']?.replace(/\s.*/, ''),
  ];
  const fine = [headers.location, String(headers.server)].map((text) =>
    text?.replace(/[?#;].*/, '').replace(/[\w-]*\d[\w-]*/g, '*'),
  );
  return {
    status,
    fingerprint: hashOf([...rough, ...fine]),
    roughFingerprint: hashOf(rough),
    hasCookie: cookieOf(reply, nowEpochMs) !== undefined,
  };
}

function cookieOf({ status, headers }: HttpReply, nowEpochMs: number): string | undefined {
  return status < 400 ? passportCookie(headers, nowEpochMs) : undefined;
}

function hashOf(parts: unknown[]): string {
  return createHash('sha256')
    .update(JSON.stringify(parts).toLowerCase())
    .digest('hex')
    .slice(0, 16);
}
