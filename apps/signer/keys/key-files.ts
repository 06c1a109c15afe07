import { readHolderCertificate } from '#libs/gost/holder-certificate.js';
import { readBlocks, type PemBlock, type Unlocking } from '#libs/tls/pem.js';
import { UserError } from '#libs/text/user-error.js';

export const KEY_MISMATCH =
  "privateKey is not the certificate's key. Use the pair issued together.";

// Node's own readers are of no use here: its OpenSSL has no GOST.

export function readSigningCertificate(path: string, unlocking?: Unlocking): Required<PemBlock> {
  const certificate = readHolderCertificate(path, unlocking);
  if (certificate) return { label: 'CERTIFICATE', der: certificate.summary.der };
  throw new UserError(
    `${path} holds no readable certificate. Give a whole PEM, DER, PKCS#7 or PKCS#12 file, not a key.`,
  );
}

export function readSigningKey(path: string, unlocking?: Unlocking): Required<PemBlock> {
  const [block] = readBlocks(path, 'PRIVATE KEY', unlocking);
  if (!block) throw new UserError(`${path} holds no private key. Give a PKCS#8 or PKCS#12 file.`);
  const { label = 'PRIVATE KEY', der } = block;
  if (label.startsWith('ENCRYPTED')) {
    throw new UserError(`${path} is encrypted in an unknown way. Decrypt it with "openssl pkey".`);
  }
  return { label, der };
}
