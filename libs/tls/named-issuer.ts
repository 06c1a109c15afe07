/**
 * An identity's `issuer` is looked up among the configured CAs, and from then on stands for their
 * keys. A name in a chain that a client sends counts for nothing, since any trusted CA could copy it.
 */
import type { X509Certificate } from 'node:crypto';
import { commonNameOf, subjectOf } from './certificate-names.js';
import { displayName, isIssuedBy, isRoot } from './chain.js';
import { nameKey, parseName } from './distinguished-name.js';
import type { IdentitySettings } from './identity.js';
import { readCertificates, type Unlocking } from './pem.js';
import { certificateFields } from './x509-fields.js';

const MOST_LISTED = 10;

/** None if the name is unknown or ambiguous. */
export function resolveIssuer(name: string, authorities: X509Certificate[]): X509Certificate[] {
  const named = authoritiesNamed(name, authorities);
  return areOneCa(named, authorities) ? named : [];
}

export function haveSameKey(a: X509Certificate, b: X509Certificate): boolean {
  const [first, second] = [a, b].map(({ raw }) => certificateFields(raw).publicKey?.whole);
  return first !== undefined && second?.equals(first) === true;
}

/** Why a name stands for several CAs, with the fix. */
export function ambiguityOf(name: string, authorities: X509Certificate[]): string | undefined {
  const named = authoritiesNamed(name, authorities);
  if (areOneCa(named, authorities)) return undefined;
  const fingerprints = named.map(({ fingerprint256 }) => fingerprint256).join(', ');
  return `names CAs with different keys in tls.clientCa. List the fingerprints of those that you mean: ${fingerprints}.`;
}

/** For the `mistakes` of a configuration whose list of this name has identities. */
export function issuerMistakes(
  list: string,
  entries: { identity: IdentitySettings }[],
  tls: Unlocking & { clientCa: string },
): [string, string][] {
  if (!entries.some(({ identity }) => identity.issuer)) return [];
  const authorities = readIfPossible(tls);
  if (!authorities) return [];
  const subjects = authorities.slice(0, MOST_LISTED).map(({ subject }) => displayName(subject));
  const unknown = `names no CA in tls.clientCa. Add that CA's certificate there, or name one of: "${subjects.join('", "')}".`;
  return entries.flatMap(({ identity }, index) =>
    (identity.issuer ?? []).flatMap((name): [string, string][] => {
      const isKnown = authoritiesNamed(name, authorities).length > 0;
      const mistake = isKnown ? ambiguityOf(name, authorities) : unknown;
      return mistake ? [[`${list}[${index}].identity.issuer`, mistake]] : [];
    }),
  );
}

/** A file that cannot be read is a mistake of its own setting. */
function readIfPossible(tls: Unlocking & { clientCa: string }): X509Certificate[] | undefined {
  try {
    return readCertificates(tls.clientCa, tls);
  } catch {
    return undefined;
  }
}

function authoritiesNamed(name: string, authorities: X509Certificate[]): X509Certificate[] {
  const digits = (text: string): string => text.replace(/[: ]/g, '').toUpperCase();
  // A fingerprint is never compared with a name, which a CA is free to choose.
  if (/^[\dA-F]{64}$/.test(digits(name)))
    return authorities.filter(({ fingerprint256 }) => digits(fingerprint256) === digits(name));
  const subject = parseName(name);
  return authorities.filter((each) =>
    subject ? nameKey(subjectOf(each)) === nameKey(subject) : commonNameOf(each) === name,
  );
}

/** One key, or an intermediate that its own parent renewed with a new key. */
function areOneCa([first, ...others]: X509Certificate[], authorities: X509Certificate[]): boolean {
  if (!first || others.every((each) => haveSameKey(first, each))) return true;
  const isRenewal = (each: X509Certificate, parent: X509Certificate): boolean =>
    !isRoot(each) && each.subject === first.subject && isIssuedBy(each, parent);
  return authorities.some((parent) => [first, ...others].every((each) => isRenewal(each, parent)));
}
