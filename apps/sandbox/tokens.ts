import { randomBytes } from 'node:crypto';
import type { Clock } from '#libs/runtime/clock.js';
import { Recent } from './recent.js';

export const EXPIRES_IN_FORMS = ['number', 'string', 'absent', 'zero'] as const;

export interface TokenPolicy {
  lifetimeSeconds: number;
  /** How the reply writes `expires_in`. The token lives `lifetimeSeconds` whatever it says. */
  expiresIn: (typeof EXPIRES_IN_FORMS)[number];
  /** A new token revokes the earlier ones of the same user and scope. */
  newTokenCancelsOld: boolean;
}

export const DEFAULT_POLICY: TokenPolicy = {
  lifetimeSeconds: 3600,
  expiresIn: 'number',
  newTokenCancelsOld: false,
};

/** Times are milliseconds since 1970. */
export interface IssuedToken {
  token: string;
  login: string;
  scope: string;
  issuedAtMs: number;
  expiresAtMs: number;
  revokedAtMs?: number;
}

export class Tokens {
  readonly issued = new Recent<IssuedToken>();
  policy = DEFAULT_POLICY;
  private readonly byToken = new Map<string, IssuedToken>();

  constructor(private readonly clock: Clock) {}

  /** Applies to the tokens issued from now on. */
  configure({
    lifetimeSeconds = this.policy.lifetimeSeconds,
    expiresIn = this.policy.expiresIn,
    newTokenCancelsOld = this.policy.newTokenCancelsOld,
  }: Partial<TokenPolicy>): void {
    this.policy = { lifetimeSeconds, expiresIn, newTokenCancelsOld };
  }

  issue(login: string, scope: string): IssuedToken {
    if (this.policy.newTokenCancelsOld) {
      this.revokeWhere((old) => old.login === login && old.scope === scope);
    }
    const issuedAtMs = this.clock.epochMs();
    const expiresAtMs = issuedAtMs + this.policy.lifetimeSeconds * 1000;
    const token = randomBytes(32).toString('base64url');
    const issued = { token, login, scope, issuedAtMs, expiresAtMs };
    this.byToken.set(token, issued);
    for (const old of this.issued.add(issued)) this.byToken.delete(old.token);
    return issued;
  }

  /** The token's record, if the API would accept it now. */
  valid(token: string): IssuedToken | undefined {
    const issued = this.byToken.get(token);
    return issued && this.isLive(issued) ? issued : undefined;
  }

  /** Returns how many live tokens it revoked: one or none. */
  revoke(token: string): number {
    return this.revokeWhere((each) => each.token === token);
  }

  revokeAll(): number {
    return this.revokeWhere(() => true);
  }

  private revokeWhere(matches: (token: IssuedToken) => boolean): number {
    const revoked = this.issued.items.filter((each) => matches(each) && this.isLive(each));
    for (const each of revoked) each.revokedAtMs = this.clock.epochMs();
    return revoked.length;
  }

  private isLive({ revokedAtMs, expiresAtMs }: IssuedToken): boolean {
    return revokedAtMs === undefined && this.clock.epochMs() < expiresAtMs;
  }
}
