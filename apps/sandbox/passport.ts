import { randomBytes } from 'node:crypto';
import type { Clock } from '#libs/runtime/clock.js';
import { basicCredentialsOf, type Reply, type SandboxRequest } from './exchange.js';
import type { Policy } from './policy.js';
import { Recent } from './recent.js';
import type { Users } from './users.js';

const CHALLENGE: Reply = { status: 401, headers: { 'www-authenticate': 'Basic realm="Passport"' } };

const LOGIN_PAGE = {
  headers: { 'content-type': 'text/html' },
  body: '<form action="/login"></form>',
};
const CLEARED_COOKIE = 'MicexPassportCert=cleared; path=/; expires=Sat, 01-Jan-00 00:00:00 GMT';

const REFUSALS: Record<Policy['passportRefusal'], Reply> = {
  unauthorized: CHALLENGE,
  forbidden: { status: 403 },
  'bad-request': { status: 400 },
  page: { status: 200, ...LOGIN_PAGE },
  redirect: { status: 302, headers: { location: '/login' } },
  'cleared-cookie': { status: 200, headers: { 'set-cookie': CLEARED_COOKIE } },
};

export interface LoginAttempt {
  login: string;
  ok: boolean;
  atMs: number;
  /** What a successful login was given. */
  passportToken?: string;
}

/** Step 1 of the guide: Basic authentication in, the cookie `MicexPassportCert` out. */
export class Passport {
  readonly attempts = new Recent<LoginAttempt>(({ login }) => login.length);
  failedLogins = 0;
  private readonly loginByToken = new Map<string, string>();

  constructor(
    private readonly users: Users,
    private readonly policy: Policy,
    private readonly clock: Clock,
  ) {}

  answer(request: SandboxRequest): Reply {
    if (request.method !== 'GET') return { status: 405, headers: { allow: 'GET' } };
    const credentials = basicCredentialsOf(request);
    const refusal = REFUSALS[this.policy.passportRefusal];
    // A server that refuses with a page or a redirect gives the same to anyone who is not logged in.
    if (!credentials) return refusal.status < 400 ? refusal : CHALLENGE;

    const outcome = this.users.attempt(credentials.login, credentials.password);
    const token = outcome === 'accepted' ? newPassportToken() : undefined;
    this.record(credentials.login, token);
    if (token === undefined) return outcome === 'locked' ? { status: 403 } : refusal;
    return { status: 200, headers: { 'set-cookie': cookiesFor(token) } };
  }

  loginOf(passportToken: string): string | undefined {
    return this.loginByToken.get(passportToken);
  }

  private record(login: string, passportToken?: string): void {
    const ok = passportToken !== undefined;
    if (ok) this.loginByToken.set(passportToken, login);
    else this.failedLogins += 1;
    for (const old of this.attempts.add({ login, ok, atMs: this.clock.epochMs(), passportToken })) {
      if (old.passportToken !== undefined) this.loginByToken.delete(old.passportToken);
    }
  }
}

// A client that decodes the value, or splits it at "=", ends up with another one.
function newPassportToken(): string {
  const half = (): string => randomBytes(72).toString('base64url');
  return `${half()}+/%2F=${half()}==`;
}

function cookiesFor(token: string): string[] {
  return [
    `_passport_session=${randomBytes(16).toString('hex')}; path=/; HttpOnly`,
    `MicexPassportCert=${token}; path=/; expires=Fri, 31-Dec-60 23:59:59 GMT; HttpOnly`,
    'MicexPassportCertSeen=1; path=/',
  ];
}
