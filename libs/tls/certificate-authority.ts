import 'reflect-metadata';
import { randomBytes, webcrypto } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { toPem } from './pem.js';
import { validityOf, type Validity } from './validity.js';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

export interface CertificateRequest extends Partial<Validity> {
  commonName: string;
  dns?: string[];
  ip?: string[];
  uri?: string[];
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

/** A throw-away CA for the demo and tests. Its key never leaves memory. */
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

  async intermediate(name: string): Promise<CertificateAuthority> {
    const holder = await certify({ commonName: name }, authorityExtensions(), this.holder);
    return new CertificateAuthority(holder, this);
  }

  /** A certificate that serves both as a TLS server's and as a client's. */
  async issue(request: CertificateRequest): Promise<IssuedCertificate> {
    const holder = await certify(request, leafExtensions(request), this.holder);
    const key = await webcrypto.subtle.exportKey('pkcs8', holder.privateKey);
    return {
      cert: pemOf(holder) + this.chain,
      key: toPem('PRIVATE KEY', Buffer.from(key)),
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
  const subject = new x509.Name([{ CN: [{ utf8String: request.commonName }] }]);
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

function authorityExtensions(): x509.Extension[] {
  const { keyCertSign, cRLSign } = x509.KeyUsageFlags;
  return [
    new x509.BasicConstraintsExtension(true, undefined, true),
    new x509.KeyUsagesExtension(keyCertSign | cRLSign, true),
  ];
}

function leafExtensions({ dns = [], ip = [], uri = [] }: CertificateRequest): x509.Extension[] {
  const { serverAuth, clientAuth } = x509.ExtendedKeyUsage;
  const names = [
    ...dns.map((value) => ({ type: 'dns' as const, value })),
    ...ip.map((value) => ({ type: 'ip' as const, value })),
    ...uri.map((value) => ({ type: 'url' as const, value })),
  ];
  return [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension([serverAuth, clientAuth]),
    ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
  ];
}

function pemOf({ certificate }: Holder): string {
  return toPem('CERTIFICATE', Buffer.from(certificate.rawData));
}

function serialOf({ certificate }: Holder): string {
  return certificate.serialNumber.toUpperCase();
}
