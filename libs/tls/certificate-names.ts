/** The names that a certificate proves, each written as `DNS:risk.internal` is. */
import type { X509Certificate } from 'node:crypto';
import { parseName, type Attribute } from './distinguished-name.js';

/** Those that an identity can name, but for the whole subject. */
export function certificateNames(certificate: X509Certificate): string[] {
  const commonName = commonNameOf(certificate);
  return [
    ...alternativeNames(certificate).filter((name) => !name.startsWith('IP:')),
    ...(commonName === undefined ? [] : [`CN:${commonName}`]),
  ];
}

/** In the certificate's order. */
export function subjectOf({ subject }: X509Certificate): Attribute[] {
  return (subject && parseName(subject)) || [];
}

/**
 * Active Directory names containers with CN too, as in `CN=svc-risk,CN=Users,DC=bank`, and there
 * the holder's is the one farthest from the domain. Elsewhere several are ambiguous, and prove none.
 */
export function commonNameOf(certificate: X509Certificate): string | undefined {
  const subject = subjectOf(certificate).filter(([type]) => type !== 'EMAILADDRESS');
  const types = subject.map(([type]) => type).join();
  const names = subject.filter(([type]) => type === 'CN').map(([, value]) => value);
  if (names.length === 1) return names[0];
  if (/^(DC,)+((CN|OU|O),)+CN$/.test(types)) return names.at(-1);
  return /^CN(,(CN|OU|O))+(,DC)+$/.test(types) ? names[0] : undefined;
}

/** Node joins the names with ", ", and writes one that could be misread as a JSON string. */
export function alternativeNames({ subjectAltName = '' }: X509Certificate): string[] {
  return subjectAltName.split(', ').flatMap((entry) => {
    const [, type, written] = /^(DNS|URI|IP Address|othername):(.+)$/s.exec(entry) ?? [];
    if (written === undefined) return [];
    const value = written.startsWith('"') ? (JSON.parse(written) as string) : written;
    if (type === 'othername')
      return value.startsWith('UPN:') ? `UPN:${value.slice(4).toLowerCase()}` : [];
    if (type === 'DNS') return `DNS:${value.toLowerCase()}`;
    return type === 'URI' ? `URI:${value}` : `IP:${value}`;
  });
}
