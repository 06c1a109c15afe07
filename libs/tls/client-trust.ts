import type { X509Certificate } from 'node:crypto';
import { UserError } from '../text/user-error.js';
import { firstToEnd, isIssuedBy, isRoot, lastToEnd, type Chain } from './chain.js';
import { readCertificates, type Unlocking } from './pem.js';
import type { RevocationLists } from './revocation-list.js';

interface Trusted {
  trusted: true;
  /** The certificate whose expiry ends the trust. */
  endsWith: X509Certificate;
  /** The CAs whose signatures were verified on the way to a root. */
  issuers: X509Certificate[];
}

export type Verdict = Trusted | { trusted: false; reason: 'revoked' | 'untrusted' };

const UNTRUSTED: Verdict = { trusted: false, reason: 'untrusted' };

export function readClientCas(path: string, unlocking?: Unlocking): X509Certificate[] {
  const authorities = readCertificates(path, unlocking);
  if (authorities.some(isRoot)) return authorities;
  throw new UserError(`${path} has no root certificate. Add the root CA beside its intermediates.`);
}

/**
 * Judges a chain that has passed a handshake against the CAs and CRLs in force now, which may be
 * newer than its connection.
 */
export function judgeChain(
  [leaf, ...sent]: Chain,
  authorities: X509Certificate[],
  revocations: RevocationLists,
): Verdict {
  const candidates = [...authorities, ...sent].filter((each) => each.ca && isUnexpired(each));
  const verdicts = new Map<X509Certificate, Verdict>();
  const isAnchor = (subject: X509Certificate): boolean =>
    isRoot(subject) && authorities.some(({ raw }) => raw.equals(subject.raw));

  // A renewed or cross-signed CA has several certificates, and any one good path will do.
  const judge = (subject: X509Certificate): Verdict => {
    if (revocations.revokes(subject)) return { trusted: false, reason: 'revoked' };
    if (isAnchor(subject)) return { trusted: true, endsWith: subject, issuers: [] };
    // Set first, so that CAs that certify each other end the search.
    verdicts.set(subject, UNTRUSTED);
    const signers = candidates.filter((each) => isIssuedBy(subject, each));
    // OpenSSL stops at a trusted root, so it has not checked the constraints of a path beyond one.
    const parents = signers.some(isAnchor) ? signers.filter(isAnchor) : signers;
    const above = parents.map((parent) => ({ parent, ...(verdicts.get(parent) ?? judge(parent)) }));
    const good = above.filter((each) => each.trusted);
    const isRevoked = above.some((each) => !each.trusted && each.reason === 'revoked');
    const verdict: Verdict =
      good.length > 0
        ? {
            trusted: true,
            endsWith: firstToEnd(subject, good.map(({ endsWith }) => endsWith).reduce(lastToEnd)),
            issuers: [...new Set(good.flatMap(({ parent, issuers }) => [parent, ...issuers]))],
          }
        : { trusted: false, reason: isRevoked ? 'revoked' : 'untrusted' };
    verdicts.set(subject, verdict);
    return verdict;
  };
  return judge(leaf);
}

function isUnexpired({ validTo }: X509Certificate): boolean {
  return Date.parse(validTo) >= Date.now();
}
