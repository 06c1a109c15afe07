/** What peers would hold against the certificates that the broker shows, their dates aside. */
import { X509Certificate } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import { purposeFault, type Role } from '#libs/tls/certificate-faults.js';
import { alternativeNames } from '#libs/tls/certificate-names.js';
import { displayName, isIssuedBy, isRoot, topOf, type Chain } from '#libs/tls/chain.js';
import { fail, warn, type Verdict } from './finding.js';

export interface ShownCertificate {
  /** Such as `signer.tls.cert`. */
  setting: string;
  role: Role;
  path: Chain;
  /** False where the peer may not look at it. Connecting then tells. */
  isDemanded: boolean;
}

/** `known` is every certificate in the configuration's files. */
export function judgeShown(shown: ShownCertificate, known: X509Certificate[]): Verdict[] {
  const { setting, role, path, isDemanded } = shown;
  const verdicts: Verdict[] = [];
  const purpose = purposeFault(path, role);
  if (purpose)
    verdicts.push((isDemanded ? fail : warn)('certificate_wrong_purpose', `${setting} ${purpose}`));

  // A server may keep its clients' intermediates, but a client has only roots.
  const gap = gapIn(path, known);
  if (gap)
    verdicts.push((role === 'server' ? fail : warn)('certificate_chain_gap', `${setting} ${gap}`));

  if (role === 'server' && !alternativeNames(path[0]).some((name) => /^(DNS|IP):/.test(name))) {
    const detail = `${setting} has no host among its subject alternative names, and many clients ignore the common name. Have it issued with the broker's DNS names.`;
    verdicts.push(warn('certificate_without_host', detail));
  }
  return verdicts;
}

function gapIn(path: Chain, known: X509Certificate[]): string | undefined {
  const top = topOf(path);
  if (isRoot(top)) return undefined;
  const candidates = [...known, ...rootCertificates.map((pem) => new X509Certificate(pem))];
  const issuers = candidates.filter((each) => isIssuedBy(top, each));
  if (issuers.some(isRoot)) return undefined;
  const issuer = displayName(top.issuer);
  if (issuers.length > 0)
    return `lacks the intermediate certificate "${issuer}". Add it to the file.`;
  // Above an intermediate, an unknown issuer is most likely the root, which peers have.
  if (path.length > 1) return undefined;
  return `comes without its issuer, "${issuer}", which is no root that this configuration knows. Peers refuse a chain that lacks an intermediate, so add that CA's certificate to the file.`;
}
