import type { X509Certificate } from 'node:crypto';
import type { Validity } from './validity.js';

/** A certificate, then the CAs above it. */
export type Chain = [X509Certificate, ...X509Certificate[]];

export function isRoot({ subject, issuer }: X509Certificate): boolean {
  return subject === issuer;
}

export function isIssuedBy(subject: X509Certificate, issuer: X509Certificate): boolean {
  try {
    return subject.checkIssued(issuer) && subject.verify(issuer.publicKey);
  } catch {
    // A key that OpenSSL cannot use, such as a GOST CA's in a company's bundle.
    return false;
  }
}

export function datesOf({ validFrom, validTo }: X509Certificate): Validity {
  return { notBefore: new Date(validFrom), notAfter: new Date(validTo) };
}

export function isValidNow({ validFrom, validTo }: X509Certificate): boolean {
  return Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo);
}

/** The way up from a certificate, as far as the candidates go. A valid issuer is preferred. */
export function pathFrom(leaf: X509Certificate, candidates: X509Certificate[]): Chain {
  const path: Chain = [leaf];
  for (let top = leaf; !isRoot(top);) {
    const issuers = candidates.filter((each) => !path.includes(each) && isIssuedBy(top, each));
    const issuer = issuers.find(isValidNow) ?? issuers[0];
    if (!issuer) break;
    path.push((top = issuer));
  }
  return path;
}

export function topOf(path: Chain): X509Certificate {
  return path.at(-1) ?? path[0];
}

/** A path without its root, of which the other side has its own copy. */
export function belowRoot([leaf, ...above]: Chain): Chain {
  return [leaf, ...above.filter((each) => !isRoot(each))];
}

/** A chain ends with the first of its certificates. */
export function firstToEnd(a: X509Certificate, b: X509Certificate): X509Certificate {
  return Date.parse(a.validTo) <= Date.parse(b.validTo) ? a : b;
}

/** An old CA stays in its file while its successor takes over. */
export function lastToEnd(a: X509Certificate, b: X509Certificate): X509Certificate {
  return firstToEnd(a, b) === a ? b : a;
}

/** A subject or an issuer as Node gives it, on one line and in the order that Windows shows. */
export function displayName(name: string | undefined): string {
  return name ? name.split('\n').reverse().join(',') : 'an empty name';
}
