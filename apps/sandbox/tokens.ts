import { randomBytes } from 'node:crypto';
import type { Clock } from '#libs/runtime/clock.js';
import { changePolicy, type Policy } from './policy.js';
import { Recent } from './recent.js';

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

  private readonly byToken = new Map<string, IssuedToken>();

  constructor(
    readonly policy: Policy,
    private readonly clock: Clock,
  ) {}

  /** Applies to the tokens issued from now on. */
  configure(changes: Partial<Policy>): void {
    changePolicy(this.policy, changes);
  }

  issue(login: string, scope: string): IssuedToken {
    const isSibling = (old: IssuedToken): boolean => old.login === login && old.scope === scope;
    const last = this.policy.sameTokenWhileValid
      ? this.issued.items.findLast(isSibling)
      : undefined;
    if (last && this.isLive(last)) return last;
    if (this.policy.newTokenCancelsOld) this.revokeWhere(isSibling);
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
