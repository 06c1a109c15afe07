import type { X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import { UserError } from '../text/user-error.js';
import { certificateNames } from '../tls/certificate-names.js';
import { datesOf, type Chain } from '../tls/chain.js';
import { identityName, identityNames, type IdentitySettings } from '../tls/identity.js';
import { ambiguityOf, haveSameKey, resolveIssuer } from '../tls/named-issuer.js';
import { peerChain, type ServerTls } from '../tls/server-tls.js';
import { expiryOf, type Expiry } from '../tls/validity.js';

/** An entry of the configuration that gives a certificate's holder some rights. */
export interface Grant {
  name: string;
  identity: IdentitySettings;
}

/** Who is on the other end of a connection. */
export interface Caller<G extends Grant> {
  serial: string;
  /** What the certificate proves, such as `DNS:risk.internal`. */
  names: string[];
  /** Every entry that matches. None, if the certificate is no longer trusted. */
  grants: G[];
  /** Whether an entry has one of its names, but asks for another issuer. */
  hasWrongIssuer?: boolean;
  distrust?: 'revoked' | 'untrusted';
  validUntilEpochMs: number;
}

/** Resolves a caller once per connection, and again after the trust or the grants change. */
export class Callers<G extends Grant> {
  /** By grant name: that of the certificate of its latest connection. */
  readonly expiries = new Map<string, Expiry>();
  grantNames = new Set<string>();
  // Node hands a chain over only once.
  private readonly chains = new WeakMap<Socket, Chain | undefined>();
  private resolved = new WeakMap<Socket, Caller<G>>();
  private grantsByName = new Map<string, G[]>();
  private readonly authoritiesByName = new Map<string, X509Certificate[]>();

  constructor(
    private readonly tls: ServerTls,
    grants: G[],
  ) {
    this.setGrants(grants);
  }

  /** After the CAs or the CRLs have changed. */
  forget(): void {
    this.resolved = new WeakMap();
    this.authoritiesByName.clear();
  }

  /** A second CA under an issuer's name would lock that issuer's callers out. */
  checkAuthorities(authorities: X509Certificate[]): void {
    for (const { name, identity } of [...this.grantsByName.values()].flat()) {
      for (const issuer of identity.issuer ?? []) {
        const ambiguity = ambiguityOf(issuer, authorities);
        if (ambiguity) throw new UserError(`The identity.issuer of "${name}" ${ambiguity}`);
      }
    }
  }

  setGrants(grants: G[]): void {
    this.grantsByName = new Map();
    for (const grant of grants) {
      const name = identityName(grant.identity);
      this.grantsByName.set(name, [...(this.grantsByName.get(name) ?? []), grant]);
    }
    this.grantNames = new Set(grants.map(({ name }) => name));
    for (const name of this.expiries.keys())
      if (!this.grantNames.has(name)) this.expiries.delete(name);
    this.forget();
  }

  on(socket: Socket): Caller<G> {
    let caller = this.resolved.get(socket);
    if (!caller) this.resolved.set(socket, (caller = this.resolve(socket)));
    return caller;
  }

  private resolve(socket: Socket): Caller<G> {
    if (!this.chains.has(socket)) this.chains.set(socket, peerChain(socket));
    const chain = this.chains.get(socket);
    const nobody = { serial: '', names: [], grants: [], validUntilEpochMs: 0 };
    if (!chain) return { ...nobody, distrust: 'untrusted' };

    const known = { ...nobody, serial: chain[0].serialNumber, names: certificateNames(chain[0]) };
    const verdict = this.tls.judge(chain);
    if (!verdict.trusted) return { ...known, distrust: verdict.reason };
    const named = identityNames(chain[0]).flatMap((name) => this.grantsByName.get(name) ?? []);
    const grants = named.filter(
      ({ identity }) =>
        identity.issuer?.some((name) => this.isAmong(name, verdict.issuers)) ?? true,
    );
    const dates = datesOf(verdict.endsWith);
    for (const { name } of grants) this.expiries.set(name, expiryOf(name, dates));
    const hasWrongIssuer = grants.length < named.length;
    return { ...known, grants, hasWrongIssuer, validUntilEpochMs: dates.notAfter.getTime() };
  }

  private isAmong(name: string, issuers: X509Certificate[]): boolean {
    const meant = this.authoritiesByName.get(name) ?? resolveIssuer(name, this.tls.authorities);
    this.authoritiesByName.set(name, meant);
    return meant.some((authority) => issuers.some((each) => haveSameKey(authority, each)));
  }
}
