import type { X509Certificate } from 'node:crypto';
import { readCertificates } from './pem.js';
import { UserError } from '../text/user-error.js';
import type { RevocationLists } from './revocation-list.js';

export type Verdict =
  { trusted: true; untilEpochMs: number } | { trusted: false; reason: 'revoked' | 'untrusted' };

const UNTRUSTED: Verdict = { trusted: false, reason: 'untrusted' };

export function readClientCas(path: string): X509Certificate[] {
  const authorities = readCertificates(path);
  if (authorities.some(isRoot)) return authorities;
  throw new UserError(`${path} has no root certificate. Add the root CA beside its intermediates.`);
}

/**
 * Judges a chain that has passed a handshake against the CAs and CRLs in force now, which may be
 * newer than its connection.
 */
export function judgeChain(
  [leaf, ...sent]: [X509Certificate, ...X509Certificate[]],
  authorities: X509Certificate[],
  revocations: RevocationLists,
): Verdict {
  const candidates = [...authorities, ...sent].filter(isCurrent);
  const verdicts = new Map<X509Certificate, Verdict>();

  // A renewed or cross-signed CA has several certificates, and any one good path will do.
  const judge = (subject: X509Certificate): Verdict => {
    if (revocations.revokes(subject)) return { trusted: false, reason: 'revoked' };
    const ownEnd = Date.parse(subject.validTo);
    if (isRoot(subject) && authorities.some(({ raw }) => raw.equals(subject.raw))) {
      return { trusted: true, untilEpochMs: ownEnd };
    }
    // Set first, so that CAs that certify each other end the search.
    verdicts.set(subject, UNTRUSTED);
    const above = candidates
      .filter((each) => each.ca && subject.checkIssued(each) && subject.verify(each.publicKey))
      .map((issuer) => verdicts.get(issuer) ?? judge(issuer));
    const ends = above.flatMap((each) => (each.trusted ? [each.untilEpochMs] : []));
    const verdict: Verdict =
      ends.length > 0
        ? { trusted: true, untilEpochMs: Math.min(ownEnd, Math.max(...ends)) }
        : (above.find((each) => each !== UNTRUSTED) ?? UNTRUSTED);
    verdicts.set(subject, verdict);
    return verdict;
  };
  return judge(leaf);
}

function isRoot({ subject, issuer }: X509Certificate): boolean {
  return subject === issuer;
}

function isCurrent({ validTo }: X509Certificate): boolean {
  return Date.parse(validTo) >= Date.now();
}
