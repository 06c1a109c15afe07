import { readCertificate } from '#libs/gost/certificate.js';
import { readBlocks, type PemBlock } from '#libs/tls/pem.js';
import { UserError } from '#libs/text/user-error.js';

export const KEY_MISMATCH =
  "privateKey is not the certificate's key. Use the pair issued together.";

// Node's own readers are of no use here: its OpenSSL has no GOST.

/** The first certificate in a file, however it was saved. */
export function readSigningCertificate(path: string): Required<PemBlock> {
  const [block] = readBlocks(path, 'CERTIFICATE');
  if (block && readCertificate(block.der)) return { label: 'CERTIFICATE', der: block.der };
  throw new UserError(
    `${path} holds no readable certificate. Give a PEM or DER certificate, not PKCS#12 or a key.`,
  );
}

/** The private key in a file, however it was saved. */
export function readSigningKey(path: string): Required<PemBlock> {
  const [block] = readBlocks(path, 'PRIVATE KEY');
  if (!block) throw new UserError(`${path} holds no private key. Give a PEM or DER PKCS#8 key.`);
  const { label = 'PRIVATE KEY', der } = block;
  if (label.startsWith('ENCRYPTED')) {
    throw new UserError(`${path} has a passphrase. Decrypt it with "openssl pkey".`);
  }
  return { label, der };
}
