import type { X509Certificate } from 'node:crypto';
import { text, textList, type CrossChecked } from '../config/setting.js';
import { certificateNames, subjectOf } from './certificate-names.js';
import { nameKey, parseName } from './distinguished-name.js';

/** Which client certificate is meant. Exactly one name, matched exactly. */
export class IdentitySettings implements CrossChecked {
  @text('A URI among the subject alternative names, such as a SPIFFE id.', { optional: true })
  uri?: string;

  @text('A DNS name among the subject alternative names. Wildcards do not match.', {
    optional: true,
  })
  dns?: string;

  @text('A user principal name among the subject alternative names, in any letter case.', {
    optional: true,
  })
  upn?: string;

  @text("The subject's common name. Of `CN=svc-risk,CN=Users,DC=bank`, that is `svc-risk`.", {
    optional: true,
  })
  commonName?: string;

  @text('The whole subject, as Windows or OpenSSL prints it.', { optional: true })
  subject?: string;

  @textList(
    'The CA in `tls.clientCa` that the certificate must be under: its common name, subject or ' +
      'SHA-256 fingerprint. Of several, any will do. Default: every CA there.',
    { optional: true },
  )
  issuer?: string[];

  mistakes(): [string, string][] {
    const { uri, dns, upn, commonName, subject, issuer } = this;
    if ([uri, dns, upn, commonName, subject].filter((each) => each !== undefined).length !== 1)
      return [['', 'needs exactly one of uri, dns, upn, commonName and subject.']];
    if (subject !== undefined && !parseName(subject))
      return [
        ['subject', 'must look like "CN=svc-risk,CN=Users,DC=bank". Write "\\," for a comma.'],
      ];
    return issuer?.length === 0 ? [['issuer', 'is empty. Name a CA, or leave it out.']] : [];
  }
}

export function identityName({ uri, dns, upn, commonName, subject }: IdentitySettings): string {
  if (uri !== undefined) return `URI:${uri}`;
  if (dns !== undefined) return `DNS:${dns.toLowerCase()}`;
  if (upn !== undefined) return `UPN:${upn.toLowerCase()}`;
  if (subject !== undefined) return `DN:${nameKey(parseName(subject) ?? [])}`;
  return `CN:${commonName ?? ''}`;
}

/** Every identity that a certificate proves, in the form of `identityName`. */
export function identityNames(certificate: X509Certificate): string[] {
  return [...new Set(certificateNames(certificate)), `DN:${nameKey(subjectOf(certificate))}`];
}
