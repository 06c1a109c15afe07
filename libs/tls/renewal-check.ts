/** Whether a new certificate may replace the one in use: peers that accept that must accept this. */
import type { X509Certificate } from 'node:crypto';
import { UserError } from '../text/user-error.js';
import { expiryFault, faultOf, purposeFault, startFault, type Role } from './certificate-faults.js';
import { displayName, isIssuedBy, isRoot, topOf } from './chain.js';
import { alternativeNames, commonNameOf } from './certificate-names.js';
import type { KeyPair } from './key-pair.js';
import { authorityKeyId, certificateFields, mayBeSameKey } from './x509-fields.js';

const HOST = /^[\w.-]+$/;
const IF_MEANT = 'If the change is meant, restart to put it in force.';

export interface Renewal {
  file: string;
  role: Role;
  current: KeyPair;
  next: KeyPair;
  /** The CA file beside the certificate, as it was when `current` was read, and now. */
  authorities: { before: X509Certificate[]; now: X509Certificate[] };
}

export function checkRenewal(renewal: Renewal): void {
  const { file, role, current, next } = renewal;
  // One that no longer works has nothing to protect.
  if (faultOf(current.path, role)) return;
  // The start comes last: "it takes effect then" must be true.
  const fault =
    purposeFault(next.path, role) ??
    expiryFault(next.path) ??
    lostNames(current.path[0], next.path[0], role) ??
    (hasMovedToNewRoot(renewal) ? undefined : lostRoot(renewal)) ??
    startFault(next.path);
  if (fault) throw new UserError(`${file} ${fault}`);
}

function lostNames(old: X509Certificate, renewed: X509Certificate, role: Role): string | undefined {
  const [before, after] = [alternativeNames(old), alternativeNames(renewed)];
  const coversAsWildcard = (name: string): boolean =>
    role === 'server' &&
    name.startsWith('DNS:') &&
    HOST.test(name.slice(4)) &&
    renewed.checkHost(name.slice(4), { subject: 'never' }) !== undefined;
  const lost = before.filter((name) => !after.includes(name) && !coversAsWildcard(name));
  // With no other name, clients find the host in the common name.
  const host = role === 'server' && before.length === 0 ? commonNameOf(old) : undefined;
  if (host && HOST.test(host) && !renewed.checkHost(host)) lost.push(`CN:${host}`);
  if (lost.length === 0) return undefined;
  return `lacks ${lost.join(', ')}, which the certificate in use has. Have it issued with every name. ${IF_MEANT}`;
}

function lostRoot({ current, next, authorities }: Renewal): string | undefined {
  const oldTop = topOf(current.path);
  const leadsToOldRoot = (each: X509Certificate): boolean =>
    isRoot(oldTop)
      ? each.raw.equals(oldTop.raw) || isIssuedBy(each, oldTop)
      : haveSameIssuer(each, oldTop);
  if (withAllIssuers(next.path[0], [...next.sent, ...authorities.now]).some(leadsToOldRoot))
    return undefined;

  const top = topOf(next.path);
  const [issuer, root] = [displayName(top.issuer), displayName(oldTop.issuer)];
  if (current.path.some((each) => !isRoot(each) && isIssuedBy(top, each)))
    return `lacks the intermediate certificate "${issuer}". Add it to the file.`;
  return isRoot(top)
    ? `is under another root, "${issuer}", than the certificate in use ("${root}"). ${IF_MEANT}`
    : `is under "${issuer}", and lacks an intermediate certificate or has another root than the certificate in use ("${root}"). Add the intermediates to the file. ${IF_MEANT}`;
}

/** The old root has left the CA file and the new one is in it, so the peers have moved too. */
function hasMovedToNewRoot({ current, next, authorities }: Renewal): boolean {
  const isUnder = (pair: KeyPair, listed: X509Certificate[]): boolean =>
    listed.some((each) => isRoot(each) && isIssuedBy(topOf(pair.path), each));
  const { before, now } = authorities;
  return isUnder(current, before) && !isUnder(current, now) && isUnder(next, now);
}

/** Along every path, since a cross-certificate may be what leads to the old root. */
function withAllIssuers(leaf: X509Certificate, candidates: X509Certificate[]): X509Certificate[] {
  const found = new Set([leaf]);
  for (const subject of found)
    for (const each of candidates) if (isIssuedBy(subject, each)) found.add(each);
  return [...found];
}

/** For a root that is in no file of ours, its name and key identifier are all that is known. */
function haveSameIssuer(a: X509Certificate, b: X509Certificate): boolean {
  const [first, second] = [a, b].map(({ raw }) =>
    authorityKeyId(certificateFields(raw).extensions),
  );
  return a.issuer === b.issuer && mayBeSameKey(first, second);
}
