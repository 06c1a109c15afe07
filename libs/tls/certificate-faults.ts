/** Why the other side of a connection would refuse a certificate, whatever it trusts. */
import type { X509Certificate } from 'node:crypto';
import { belowRoot, datesOf, displayName, type Chain } from './chain.js';
import { certificateFields, extensionValue } from './x509-fields.js';

export type Role = 'server' | 'client';

const [DIGITAL_SIGNATURE, KEY_ENCIPHERMENT, KEY_AGREEMENT] = [0x80, 0x20, 0x08];

const PURPOSES: Record<Role, { oid: string; name: string; keyUsages: number }> = {
  server: {
    oid: '1.3.6.1.5.5.7.3.1',
    name: 'Server Authentication',
    keyUsages: DIGITAL_SIGNATURE | KEY_ENCIPHERMENT | KEY_AGREEMENT,
  },
  client: {
    oid: '1.3.6.1.5.5.7.3.2',
    name: 'Client Authentication',
    keyUsages: DIGITAL_SIGNATURE | KEY_AGREEMENT,
  },
};

// Each fault is written to follow the name of a file, and ends with the fix.

export function faultOf(path: Chain, role: Role): string | undefined {
  return purposeFault(path, role) ?? expiryFault(path) ?? startFault(path);
}

export function purposeFault(path: Chain, role: Role): string | undefined {
  const { oid, name, keyUsages } = PURPOSES[role];
  const fix = `Have it issued from a template with "${name}" and "Digital Signature".`;
  // Node's `keyUsage` is the extended key usage. With none, a certificate serves every purpose.
  const narrow = belowRoot(path).find(
    ({ keyUsage }) => (keyUsage as string[] | undefined)?.includes(oid) === false,
  );
  if (narrow) {
    return `${partOf(path, narrow)}is not for TLS ${role}s: its extended key usage lacks ${role}Auth. ${fix}`;
  }
  const bits = extensionValue(certificateFields(path[0].raw).extensions, 'keyUsage')?.content[1];
  if (bits === undefined || bits & keyUsages) return undefined;
  return `is not for TLS ${role}s: its key usage lacks digitalSignature. ${fix}`;
}

export function expiryFault(path: Chain): string | undefined {
  const ended = belowRoot(path).find(({ validTo }) => Date.parse(validTo) < Date.now());
  if (!ended) return undefined;
  const end = datesOf(ended).notAfter.toISOString();
  return `${partOf(path, ended)}has expired (${end}). Put a current certificate there.`;
}

export function startFault(path: Chain): string | undefined {
  const early = belowRoot(path).find(({ validFrom }) => Date.parse(validFrom) > Date.now());
  if (!early) return undefined;
  const start = datesOf(early).notBefore.toISOString();
  return `${partOf(path, early)}is not valid before ${start}. It takes effect then.`;
}

function partOf([leaf]: Chain, certificate: X509Certificate): string {
  return certificate === leaf ? '' : `depends on "${displayName(certificate.subject)}", which `;
}
