import type { Credentials } from '../credentials/credentials.js';
import type { HttpReply, HttpRequest } from '../http-client/http-client.js';
import { retryAfterMs } from '../http-client/reply.js';
import { parseJsonObject } from '../text/json.js';
import type { MoexSettings } from './moex-settings.js';
import { isOutage, StepFailure, unexpectedStatus } from './step-failure.js';

const LONGEST_LIFETIME_SECONDS = 366 * 24 * 3600;
// It goes into a header, so: visible ASCII only.
const ACCESS_TOKEN = /^[\x21-\x7e]+$/;

// The codes of RFC 6749, and what each asks of an operator. No other text of a reply is ever shown.
const OAUTH_ERRORS = new Map([
  ['invalid_client', 'Check client_id and client_secret'],
  [
    'invalid_grant',
    'Check the signing certificate, and that both MOEX URLs are of one environment',
  ],
  ['invalid_scope', "Check the account's scopes"],
  ['invalid_request', 'Check moex.algorithm and moex.extraFields'],
  ['unsupported_grant_type', 'Check moex.grantType'],
  ['unsupported_response_type', 'Check moex.tokenUrl'],
  ['unauthorized_client', 'Ask MOEX whether this client_id may use the grant type'],
  ['access_denied', "Ask MOEX about the user's rights"],
  ['server_error', undefined],
  ['temporarily_unavailable', undefined],
]);
const WEB_PAGE =
  'It sent a web page, as a firewall in front of MOEX would. If that lasts, check client_id, client_secret, the scope and the signing certificate';
const NO_REASON =
  'MOEX gives no reason: check client_id, client_secret, the scope and the signing certificate';

/** A refused token request. `advice` is present if MOEX gave a standard OAuth code. */
export class TokenRefusal extends StepFailure {
  constructor(
    readonly answer: string,
    readonly advice?: string,
    /** It may come from MOEX's edge, and say nothing of the request. */
    readonly isWebPage = false,
  ) {
    const fix = `${advice ?? (isWebPage ? WEB_PAGE : NO_REASON)}, or run "doctor".`;
    super('token', 'refused', `The token endpoint refused the request (${answer}). ${fix}`);
  }

  /** Whether a new Passport token might be accepted. */
  get mayBeAboutLogin(): boolean {
    return this.advice ? this.answer.endsWith('invalid_grant') : !this.isWebPage;
  }
}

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
  return formRequest(settings, {
    ...Object.fromEntries(settings.extraFields),
    scope,
    client_id,
    client_secret,
    certificate: passportToken,
    algorithm: settings.algorithm,
    signature: signature.toString('base64'),
  });
}

/** With no fields, it only shows whether the token endpoint answers. */
export function formRequest(
  settings: MoexSettings,
  fields: Record<string, string> = {},
): HttpRequest {
  const form = new URLSearchParams({ grant_type: settings.grantType, ...fields });
  return {
    method: 'POST',
    url: new URL(settings.tokenUrl),
    headers: { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' },
    body: form.toString(),
  };
}

/** No error quotes the reply: a server may echo the form, and the form is all secrets. */
export function readTokenReply(reply: HttpReply, assumedLifetimeSeconds: number): TokenReply {
  const body = parseJsonObject(reply.body);
  const code = [...OAUTH_ERRORS.keys()].find((each) => each === body?.error);
  if (reply.status !== 200 || (code && !body?.access_token)) throw failureOf(reply, code);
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

function failureOf(reply: HttpReply, code?: string): StepFailure {
  const answer = `HTTP ${reply.status}${code ? `, ${code}` : ''}`;
  const advice = code && OAUTH_ERRORS.get(code);
  if (isOutage(reply.status)) return unexpectedStatus('token', reply, answer);
  if (code && !advice) {
    const message = `The token endpoint answered ${answer}.`;
    return new StepFailure('token', 'passing', message, retryAfterMs(reply.headers));
  }
  const isRefusal = code !== undefined || [400, 401, 403].includes(reply.status);
  const isWebPage =
    !code && reply.body.length > 0 && /html/i.test(reply.headers['content-type'] ?? '');
  return isRefusal ? new TokenRefusal(answer, advice, isWebPage) : unexpectedStatus('token', reply);
}

function parseSeconds(value: unknown): number {
  if (typeof value === 'string' && /^\s*\d+(\.\d+)?\s*$/.test(value)) return Number(value);
  return typeof value === 'number' ? value : NaN;
}

function malformed(cause: string): StepFailure {
  return new StepFailure('token', 'malformed', `The token endpoint's reply ${cause}.`);
}
