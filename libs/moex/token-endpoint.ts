import type { Credentials } from '../credentials/credentials.js';
import type { HttpReply, HttpRequest } from '../http-client/http-client.js';
import { parseJsonObject } from '../text/json.js';
import type { MoexSettings } from './moex-settings.js';
import { StepFailure, unexpectedStatus } from './step-failure.js';

const LONGEST_LIFETIME_SECONDS = 366 * 24 * 3600;
// It goes into a header, so: visible ASCII only.
const ACCESS_TOKEN = /^[\x21-\x7e]+$/;

export interface Proof {
  passportToken: string;
  signature: Buffer;
}

export interface TokenReply {
  accessToken: string;
  lifetimeMs: number;
  /** Set if the reply had no `expires_in`. */
  isLifetimeAssumed?: true;
}

export function tokenRequest(
  settings: MoexSettings,
  { client_id, client_secret }: Credentials,
  scope: string,
  { passportToken, signature }: Proof,
): HttpRequest {
  const form = new URLSearchParams({
    ...Object.fromEntries(settings.extraFields),
    grant_type: settings.grantType,
    scope,
    client_id,
    client_secret,
    certificate: passportToken,
    algorithm: settings.algorithm,
    signature: signature.toString('base64'),
  });
  return {
    method: 'POST',
    url: new URL(settings.tokenUrl),
    headers: { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' },
    body: form.toString(),
  };
}

/** No error quotes the reply: a server may echo the form, and the form is all secrets. */
export function readTokenReply(reply: HttpReply, assumedLifetimeSeconds: number): TokenReply {
  if ([400, 401, 403].includes(reply.status)) {
    const answer = `HTTP ${reply.status}`;
    const failure = new StepFailure(
      'token',
      'refused',
      `The token endpoint refused the request (${answer}). MOEX gives no reason: check ` +
        'client_id, client_secret, the scope and the signing certificate, or run "doctor".',
    );
    throw Object.assign(failure, { answer });
  }
  if (reply.status !== 200) throw unexpectedStatus('token', reply);

  const body = parseJsonObject(reply.body);
  if (!body) throw malformed('is not a JSON object. Check moex.tokenUrl');
  const { access_token: accessToken, token_type: type, expires_in: expiresIn } = body;
  if (typeof accessToken !== 'string' || !ACCESS_TOKEN.test(accessToken)) {
    throw malformed('has no usable access_token');
  }
  if (typeof type === 'string' && type.toLowerCase() !== 'bearer')
    throw malformed('is not a bearer token');
  const seconds = parseSeconds(expiresIn ?? assumedLifetimeSeconds);
  if (!(seconds >= 1)) throw malformed('has an expires_in that is not one second or more');
  const lifetimeMs = Math.min(seconds, LONGEST_LIFETIME_SECONDS) * 1000;
  return { accessToken, lifetimeMs, isLifetimeAssumed: expiresIn ? undefined : true };
}

function parseSeconds(value: unknown): number {
  if (typeof value === 'string' && /^\s*\d+(\.\d+)?\s*$/.test(value)) return Number(value);
  return typeof value === 'number' ? value : NaN;
}

function malformed(cause: string): StepFailure {
  return new StepFailure('token', 'malformed', `The token endpoint's reply ${cause}.`);
}
