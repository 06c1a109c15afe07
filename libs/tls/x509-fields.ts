/** What Node does not tell of a certificate or a CRL, read in place (RFC 5280). */
import { DER_INTEGER, DER_SEQUENCE, fieldsOf, firstElement, octetsOf, oidOf } from './der.js';
import type { DerElement } from './der.js';

const CERTIFICATE_EXTENSIONS = 0xa3;
const KEY_IDENTIFIER = 0x80;

const EXTENSIONS = {
  keyUsage: '2.5.29.15',
  crlNumber: '2.5.29.20',
  reasonCode: '2.5.29.21',
  deltaCrlIndicator: '2.5.29.27',
  issuingDistributionPoint: '2.5.29.28',
  authorityKeyIdentifier: '2.5.29.35',
};

/** The fields under the signature. */
export function signedFields(der: Buffer): DerElement[] {
  return fieldsOf(fieldsOf(firstElement(der))[0]);
}

export function certificateFields(
  der: Buffer,
): Partial<Record<'serial' | 'issuer' | 'subject' | 'publicKey' | 'extensions', DerElement>> {
  const fields = signedFields(der);
  const [, issuer, , subject, publicKey] = fields.filter(({ tag }) => tag === DER_SEQUENCE);
  const [extensions] = fieldsOf(fields.find(({ tag }) => tag === CERTIFICATE_EXTENSIONS));
  const serial = fields.find(({ tag }) => tag === DER_INTEGER);
  return { serial, issuer, subject, publicKey, extensions };
}

export function extensionValue(
  extensions: DerElement | undefined,
  name: keyof typeof EXTENSIONS,
): DerElement | undefined {
  const found = fieldsOf(extensions)
    .map(fieldsOf)
    .find(([id]) => oidOf(id) === EXTENSIONS[name]);
  return found && firstElement(octetsOf(found.at(-1)));
}

/** Tells apart the keys of CAs that share a name, as a Windows CA does after a renewal. */
export function authorityKeyId(extensions: DerElement | undefined): string | undefined {
  const parts = fieldsOf(extensionValue(extensions, 'authorityKeyIdentifier'));
  return parts.find(({ tag }) => tag === KEY_IDENTIFIER)?.content.toString('hex');
}

export function mayBeSameKey(id: string | undefined, otherId: string | undefined): boolean {
  return id === undefined || otherId === undefined || id === otherId;
}
