import { randomBytes } from 'node:crypto';
import { validityOf, type Validity } from '../tls/validity.js';
import { toPem } from '../tls/pem.js';
import * as der from './asn1-writer.js';
import { GostScheme } from './gost-scheme.js';
import { GOST_256, OID } from './object-ids.js';

const X509_VERSION_3 = 2n;

/** Both as PEM. */
export interface GostIdentity {
  certificate: string;
  privateKey: string;
}

/** A throw-away 256-bit GOST R 34.10-2012 key with a self-signed certificate. */
export function generateGostIdentity(
  request: { commonName: string } & Partial<Validity>,
): Promise<GostIdentity> {
  const scheme = new GostScheme(GOST_256, OID.cryptoProCurveA);
  const { privateKey, publicKey } = scheme.generateKeys();
  const { notBefore, notAfter } = validityOf(request);
  const name = der.sequence(
    der.set(der.sequence(der.oid(OID.commonName), der.utf8(request.commonName))),
  );
  const keyAlgorithm = der.sequence(
    der.oid(GOST_256.key),
    der.sequence(der.oid(OID.cryptoProCurveA), der.oid(GOST_256.digest)),
  );
  const signatureAlgorithm = der.sequence(der.oid(GOST_256.signature));
  const body = der.sequence(
    der.tagged(0, der.integer(X509_VERSION_3)),
    der.integer(BigInt(`0x4a${randomBytes(15).toString('hex')}`)),
    signatureAlgorithm,
    name,
    der.sequence(der.time(notBefore), der.time(notAfter)),
    name,
    der.sequence(keyAlgorithm, der.bits(der.octets(publicKey))),
  );
  const signature = der.bits(scheme.sign(privateKey, body));
  const pkcs8 = der.sequence(der.integer(0n), keyAlgorithm, der.octets(privateKey));
  return Promise.resolve({
    certificate: toPem('CERTIFICATE', der.sequence(body, signatureAlgorithm, signature)),
    privateKey: toPem('PRIVATE KEY', pkcs8),
  });
}
