import { inspectSignature } from '#libs/gost/inspect-signature.js';
import { verifyDetached } from '#libs/gost/verify-detached.js';
import type { Clock } from '#libs/runtime/clock.js';
import { jsonReply, type Reply, type SandboxRequest } from './exchange.js';
import type { Passport } from './passport.js';
import { Recent } from './recent.js';
import type { Tokens } from './tokens.js';
import { DEFAULT_SCOPES, type KnownUser, type Users } from './users.js';

const FORM_TYPE = /^application\/x-www-form-urlencoded\s*(;|$)/i;
const FIELDS = [
  'grant_type',
  'scope',
  'client_id',
  'client_secret',
  'certificate',
  'algorithm',
  'signature',
] as const;

const OAUTH_ERRORS: [reason: RegExp, error: string][] = [
  [/^wrong_client/, 'invalid_client'],
  [/^wrong_scope/, 'invalid_scope'],
  [/^wrong_grant_type/, 'unsupported_grant_type'],
  [/^(missing|repeated|not_a_form|wrong_algorithm)/, 'invalid_request'],
];

type Form = Record<(typeof FIELDS)[number], string>;

/** The cause behind a bare 403, which MOEX itself never tells. */
export interface Refusal {
  /** Such as `wrong_client_secret` or `signature_attached`. */
  reason: string;
  login?: string;
  atMs: number;
}

/** Step 3 of the guide: a form with the signed Passport token in, an access token out. */
export class TokenEndpoint {
  readonly refusals = new Recent<Refusal>();

  constructor(
    private readonly users: Users,
    private readonly passport: Passport,
    private readonly tokens: Tokens,
    private readonly clock: Clock,
  ) {}

  answer({ method, headers, body }: SandboxRequest): Reply {
    if (method !== 'POST') return { status: 405, headers: { allow: 'POST' } };
    if (!FORM_TYPE.test(headers['content-type'] ?? '')) return this.refuse('not_a_form');
    const fields = new URLSearchParams(body.toString());
    const odd = FIELDS.find((name) => fields.getAll(name).length !== 1);
    if (odd) return this.refuse(`${fields.has(odd) ? 'repeated' : 'missing'}_${odd}`);

    const form = Object.fromEntries(fields) as Form;
    const login = this.passport.loginOf(form.certificate);
    const user = login === undefined ? undefined : this.users.find(login);
    if (!user) return this.refuse('unknown_passport_token');
    if (this.users.isLocked(user.login)) return this.refuse('user_locked', login);
    const fault = fieldFault(form, user) ?? signatureFault(form, user, this.clock.epochMs());
    return fault === undefined ? this.grant(user.login, form.scope) : this.refuse(fault, login);
  }

  private grant(login: string, scope: string): Reply {
    const { expiresIn, sameTokenWhileValid } = this.tokens.policy;
    const { token, expiresAtMs } = this.tokens.issue(login, scope);
    const lifetimeSeconds = sameTokenWhileValid
      ? Math.floor((expiresAtMs - this.clock.epochMs()) / 1000)
      : this.tokens.policy.lifetimeSeconds;
    const written = {
      number: lifetimeSeconds,
      string: String(lifetimeSeconds),
      absent: undefined,
      zero: 0,
    };
    return jsonReply(200, {
      access_token: token,
      token_type: 'bearer',
      expires_in: written[expiresIn],
      scope,
    });
  }

  private refuse(reason: string, login?: string): Reply {
    this.refusals.add({ reason, login, atMs: this.clock.epochMs() });
    if (!this.tokens.policy.oauthErrors) return { status: 403 };
    const [, error = 'invalid_grant'] =
      OAUTH_ERRORS.find(([pattern]) => pattern.test(reason)) ?? [];
    const status = error === 'invalid_client' ? 401 : 400;
    return jsonReply(status, { error, error_description: `The sandbox refuses: ${reason}.` });
  }
}

function fieldFault(form: Form, user: KnownUser): string | undefined {
  if (form.grant_type !== 'passport') return 'wrong_grant_type';
  if (form.algorithm !== 'GOST') return 'wrong_algorithm';
  if (form.client_id !== user.clientId) return 'wrong_client_id';
  if (form.client_secret !== user.clientSecret) return 'wrong_client_secret';
  if (!(user.scopes ?? DEFAULT_SCOPES).includes(form.scope)) return 'wrong_scope';
  return undefined;
}

function signatureFault(form: Form, user: KnownUser, nowMs: number): string | undefined {
  const cms = Buffer.from(form.signature, 'base64');
  // Node's decoder skips what it does not know, such as the space left by an unescaped "+".
  if (cms.toString('base64') !== form.signature) return 'signature_not_base64';
  if (inspectSignature(cms)?.certificate?.der.equals(user.certificateDer) === false) {
    return 'certificate_of_another';
  }
  const result = verifyDetached(cms, Buffer.from(form.certificate), user.certificateDer);
  if (result.outcome === 'bad_signature') return 'signature_invalid';
  if (result.outcome !== 'valid') return `signature_${result.outcome}`;
  if (nowMs < result.certificate.notBefore.getTime()) return 'certificate_not_yet_valid';
  if (nowMs > result.certificate.notAfter.getTime()) return 'certificate_expired';
  return undefined;
}
