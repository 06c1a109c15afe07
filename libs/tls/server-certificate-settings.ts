import type { Secret } from '../config/secret.js';
import { path, secret, type CrossChecked } from '../config/setting.js';
import { keyPairMistakes } from './key-pair.js';
import { readCertificates, readPrivateKey } from './pem.js';

export class ServerCertificateSettings implements CrossChecked {
  @path('The server certificate and its intermediates, as PEM, DER, PKCS#7 or PKCS#12.', {
    read: readCertificates,
  })
  cert!: string;

  @path("The server certificate's private key. Leave it out if `cert` holds it.", {
    optional: true,
    read: readPrivateKey,
  })
  key?: string;

  @secret('Opens a PKCS#12 file or an encrypted key.', { optional: true })
  passphrase?: Secret;

  mistakes(): [string, string][] {
    return keyPairMistakes(this);
  }
}
