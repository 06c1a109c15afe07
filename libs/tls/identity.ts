import type { X509Certificate } from 'node:crypto';
import { text, type CrossChecked } from '../config/setting.js';

/** Which client certificate is meant. Exactly one of the three, matched exactly. */
export class IdentitySettings implements CrossChecked {
  @text('A URI among the subject alternative names, such as a SPIFFE id.', { optional: true })
  uri?: string;

  @text('A DNS name among the subject alternative names. Wildcards do not match.', {
    optional: true,
  })
  dns?: string;

  @text("The subject's common name.", { optional: true })
  commonName?: string;

  mistakes(): [string, string][] {
    const given = [this.uri, this.dns, this.commonName].filter((each) => each !== undefined);
    return given.length === 1 ? [] : [['', 'needs exactly one of uri, dns and commonName.']];
  }
}

export function identityName({ uri, dns, commonName }: IdentitySettings): string {
  if (uri !== undefined) return `URI:${uri}`;
  return dns === undefined ? `CN:${commonName ?? ''}` : `DNS:${dns.toLowerCase()}`;
}

/** Every name that a certificate proves, in the form of `identityName`. */
export function certificateNames(certificate: X509Certificate): string[] {
  const commonName: unknown = certificate.toLegacyObject().subject.CN;
  // A subject with several common names is ambiguous, and proves none.
  const subject = typeof commonName === 'string' ? [`CN:${commonName}`] : [];
  return [...parseAltNames(certificate.subjectAltName ?? ''), ...subject];
}

/** Node joins the names with ", ", and writes one that could be misread as a JSON string. */
function parseAltNames(list: string): string[] {
  return list.split(', ').flatMap((entry) => {
    const [, type, written] = /^(DNS|URI):(.+)$/s.exec(entry) ?? [];
    if (written === undefined) return [];
    const value = written.startsWith('"') ? (JSON.parse(written) as string) : written;
    return type === 'DNS' ? `DNS:${value.toLowerCase()}` : `URI:${value}`;
  });
}
