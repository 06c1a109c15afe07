import type { Socket } from 'node:net';
import { certificateNames, identityName, type IdentitySettings } from '../tls/identity.js';
import { peerChain, type Chain, type ServerTls } from '../tls/server-tls.js';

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
  distrust?: 'revoked' | 'untrusted';
  validUntilEpochMs: number;
}

/** Resolves a caller once per connection, and again after the trust or the grants change. */
export class Callers<G extends Grant> {
  readonly expiries = new Map<string, number>();
  grantNames = new Set<string>();
  // Node hands a chain over only once.
  private readonly chains = new WeakMap<Socket, Chain | undefined>();
  private resolved = new WeakMap<Socket, Caller<G>>();
  private grantsByName = new Map<string, G[]>();

  constructor(
    private tls: ServerTls,
    grants: G[],
  ) {
    this.setGrants(grants);
  }

  setTls(tls: ServerTls): void {
    this.tls = tls;
    this.resolved = new WeakMap();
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
    this.resolved = new WeakMap();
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
    const grants = known.names.flatMap((name) => this.grantsByName.get(name) ?? []);
    for (const { name } of grants) this.expiries.set(name, verdict.untilEpochMs);
    return { ...known, grants, validUntilEpochMs: verdict.untilEpochMs };
  }
}
