import { isIP } from 'node:net';
import { signingRequest } from '#libs/tls/certificate-authority.js';
import type { CertificateAuthority, CertificateRequest } from '#libs/tls/certificate-authority.js';
import type { Files, Grant, Plan, Service } from './plan.js';

export const CERTIFICATE_DAYS = 730;
const DAY_MS = 24 * 60 * 60 * 1000;
const MAX_COMMON_NAME = 64;

/** By the name of the files that they go into. */
export type Requests = Record<string, CertificateRequest>;

export function requestsOf({ broker, signer, consumers }: Plan): Requests {
  return {
    broker: serverRequest('broker', broker.hosts),
    signer: serverRequest('signer', signer.hosts),
    ...Object.fromEntries(consumers.map((each) => [each.name, clientRequest(each)])),
  };
}

export function serverRequest(name: string, hosts: Service['hosts']): CertificateRequest {
  const dns = hosts.filter((host) => !isIP(host));
  const first = dns[0] ?? hosts[0];
  return {
    commonName: first.length <= MAX_COMMON_NAME ? first : name,
    dns,
    ip: hosts.filter((host) => isIP(host)),
    // The broker's certificate is also its client certificate at the signer.
    usages: name === 'broker' ? ['serverAuth', 'clientAuth'] : ['serverAuth'],
  };
}

export function clientRequest({ name, identity }: Grant): CertificateRequest {
  const names = 'uri' in identity ? { commonName: name, uri: [identity.uri] } : identity;
  return { ...names, usages: ['clientAuth'] };
}

/** How the signer knows the broker. */
export function brokerIdentity({ hosts }: Service): Record<string, string> {
  const { commonName, dns: [dns] = [] } = serverRequest('broker', hosts);
  return dns === undefined ? { commonName } : { dns };
}

export async function authorityFiles(authority: CertificateAuthority): Promise<Files> {
  return { 'ca.crt': authority.cert, 'ca.key': await authority.exportKey() };
}

export async function certificateFiles(
  authority: CertificateAuthority,
  requests: Requests,
  days = CERTIFICATE_DAYS,
): Promise<Files> {
  const files: Files = {};
  for (const [name, request] of Object.entries(requests)) {
    const { cert, key } = await authority.issue({
      ...request,
      notAfter: new Date(Date.now() + days * DAY_MS),
    });
    Object.assign(files, { [`${name}.crt`]: cert, [`${name}.key`]: key });
  }
  return files;
}

export async function signingRequestFiles(requests: Requests): Promise<Files> {
  const files: Files = {};
  for (const [name, request] of Object.entries(requests)) {
    const { csr, key } = await signingRequest(request);
    Object.assign(files, { [`${name}.csr`]: csr, [`${name}.key`]: key });
  }
  return files;
}
