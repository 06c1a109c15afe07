import 'reflect-metadata';
import { randomBytes, webcrypto, type KeyObject, type X509Certificate } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { toPem } from './pem.js';
import { validityOf, type Validity } from './validity.js';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const RSA = {
  name: 'RSASSA-PKCS1-v1_5',
  modulusLength: 3072,
  publicExponent: Uint8Array.of(1, 0, 1),
  hash: 'SHA-256',
};

export interface CertificateRequest extends Partial<Validity> {
  commonName: string;
  dns?: string[];
  ip?: string[];
  uri?: string[];
  /** Default: both. */
  usages?: ('serverAuth' | 'clientAuth')[];
}

export interface IssuedCertificate {
  /** PEM: the certificate, then any intermediates. */
  cert: string;
  /** PEM, PKCS#8. */
  key: string;
  /** Upper-case hex, as Node and OpenSSL print it. */
  serial: string;
}

interface Holder {
  certificate: x509.X509Certificate;
  privateKey: webcrypto.CryptoKey;
}

/** A small CA with P-256 keys, for a broker's own certificates, the demo and tests. */
export class CertificateAuthority {
  /** This CA's own certificate, as PEM. */
  readonly cert: string;
  readonly serial: string;
  /** What a holder sends after its own certificate: every CA up to, but not with, the root. */
  private readonly chain: string;

  private constructor(
    private readonly holder: Holder,
    parent?: CertificateAuthority,
  ) {
    this.cert = pemOf(holder);
    this.serial = serialOf(holder);
    this.chain = parent ? this.cert + parent.chain : '';
  }

  static async create(name: string): Promise<CertificateAuthority> {
    return new CertificateAuthority(await certify({ commonName: name }, authorityExtensions()));
  }

  /** A root that `create` made, from its `cert` and `exportKey()`. */
  static async load(cert: X509Certificate, key: KeyObject): Promise<CertificateAuthority> {
    const der = key.export({ type: 'pkcs8', format: 'der' });
    const privateKey = await webcrypto.subtle.importKey('pkcs8', der, ALGORITHM, true, ['sign']);
    return new CertificateAuthority({
      certificate: new x509.X509Certificate(cert.raw),
      privateKey,
    });
  }

  exportKey(): Promise<string> {
    return keyPemOf(this.holder.privateKey);
  }

  async intermediate(name: string): Promise<CertificateAuthority> {
    const holder = await certify({ commonName: name }, authorityExtensions(), this.holder);
    return new CertificateAuthority(holder, this);
  }

  async issue(request: CertificateRequest): Promise<IssuedCertificate> {
    const holder = await certify(request, leafExtensions(request), this.holder);
    return {
      cert: pemOf(holder) + this.chain,
      key: await keyPemOf(holder.privateKey),
      serial: serialOf(holder),
    };
  }

  async revocationList(
    serials: string[],
    { nextUpdate }: { nextUpdate?: Date } = {},
  ): Promise<string> {
    const { certificate, privateKey } = this.holder;
    const { notBefore, notAfter } = validityOf({ notAfter: nextUpdate });
    const list = await x509.X509CrlGenerator.create({
      issuer: certificate.subjectName,
      thisUpdate: notBefore,
      nextUpdate: notAfter,
      entries: serials.map((serialNumber) => ({ serialNumber, revocationDate: notBefore })),
      extensions: [await x509.AuthorityKeyIdentifierExtension.create(certificate.publicKey)],
      signingAlgorithm: ALGORITHM,
      signingKey: privateKey,
    });
    return toPem('X509 CRL', Buffer.from(list.rawData));
  }
}

/** A new key, and a request for another CA to certify it. Windows CAs' templates expect RSA. */
export async function signingRequest(
  request: CertificateRequest,
): Promise<{ csr: string; key: string }> {
  const keys = await webcrypto.subtle.generateKey(RSA, true, ['sign', 'verify']);
  const { rawData } = await x509.Pkcs10CertificateRequestGenerator.create({
    name: subjectOf(request),
    keys,
    signingAlgorithm: RSA,
    extensions: leafExtensions(request),
  });
  return {
    csr: toPem('CERTIFICATE REQUEST', Buffer.from(rawData)),
    key: await keyPemOf(keys.privateKey),
  };
}

/** With no issuer, the certificate is self-signed. */
async function certify(
  request: CertificateRequest,
  extensions: x509.Extension[],
  issuer?: Holder,
): Promise<Holder> {
  const { publicKey, privateKey } = await webcrypto.subtle.generateKey(ALGORITHM, true, [
    'sign',
    'verify',
  ]);
  const subject = subjectOf(request);
  const certificate = await x509.X509CertificateGenerator.create({
    // The first byte keeps the number positive and its hex free of leading zeros.
    serialNumber: `4a${randomBytes(15).toString('hex')}`,
    subject,
    issuer: issuer?.certificate.subjectName ?? subject,
    ...validityOf(request),
    publicKey,
    signingKey: issuer?.privateKey ?? privateKey,
    signingAlgorithm: ALGORITHM,
    extensions: [
      ...extensions,
      // Strict verifiers, such as Python's since 3.13, refuse a chain without key identifiers.
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(issuer?.certificate.publicKey ?? publicKey),
    ],
  });
  return { certificate, privateKey };
}

function subjectOf({ commonName }: CertificateRequest): x509.Name {
  return new x509.Name([{ CN: [{ utf8String: commonName }] }]);
}

function authorityExtensions(): x509.Extension[] {
  const { keyCertSign, cRLSign } = x509.KeyUsageFlags;
  return [
    new x509.BasicConstraintsExtension(true, undefined, true),
    new x509.KeyUsagesExtension(keyCertSign | cRLSign, true),
  ];
}

function leafExtensions(request: CertificateRequest): x509.Extension[] {
  const { dns = [], ip = [], uri = [], usages = ['serverAuth', 'clientAuth'] } = request;
  const names = [
    ...dns.map((value) => ({ type: 'dns' as const, value })),
    ...ip.map((value) => ({ type: 'ip' as const, value })),
    ...uri.map((value) => ({ type: 'url' as const, value })),
  ];
  return [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension(usages.map((usage) => x509.ExtendedKeyUsage[usage])),
    ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
  ];
}

function pemOf({ certificate }: Holder): string {
  return toPem('CERTIFICATE', Buffer.from(certificate.rawData));
}

async function keyPemOf(key: webcrypto.CryptoKey): Promise<string> {
  return toPem('PRIVATE KEY', Buffer.from(await webcrypto.subtle.exportKey('pkcs8', key)));
}

function serialOf({ certificate }: Holder): string {
  return certificate.serialNumber.toUpperCase();
}
