import type { X509Certificate } from 'node:crypto';
import type { SecureContext } from 'node:tls';
import { runAll, type Reloadable } from '../config/reloader.js';
import type { Secret } from '../config/secret.js';
import { path, secret, type CrossChecked } from '../config/setting.js';
import { createClientContext } from './client-context.js';
import { keyPairMistakes } from './key-pair.js';
import { OwnCertificate } from './own-certificate.js';
import { readCertificates, readPrivateKey, type Unlocking } from './pem.js';

/** TLS files for a connection that this process opens. */
export class ClientTlsSettings implements CrossChecked {
  @path('The client certificate and its intermediates, as PEM, DER, PKCS#7 or PKCS#12.', {
    optional: true,
    read: readCertificates,
  })
  cert?: string;

  @path("The client certificate's private key. Leave it out if `cert` holds it.", {
    optional: true,
    read: readPrivateKey,
  })
  key?: string;

  @secret('Opens a PKCS#12 file or an encrypted key.', { optional: true })
  passphrase?: Secret;

  @path(
    "The CAs that the server's certificate must chain to. No other is then trusted. Default: Node's roots, with `NODE_EXTRA_CA_CERTS`.",
    {
      optional: true,
      read: readCertificates,
    },
  )
  ca?: string;

  mistakes(): [string, string][] {
    const { cert, key, passphrase } = this;
    if (cert) return keyPairMistakes({ cert, key, passphrase });
    return key ? [['cert', 'is required: cert and key go together.']] : [];
  }
}

export interface ClientTlsFiles extends Unlocking {
  cert?: string;
  key?: string;
  ca?: string;
  /** Trusted beside the process's own roots, where `ca` is trusted instead of them. */
  extraCa?: string;
}

/** A client's TLS files, as they are in force. */
export class ClientTls {
  secureContext: SecureContext;
  private authorities: X509Certificate[];
  private readonly certificate?: OwnCertificate;

  constructor(private readonly files: ClientTlsFiles) {
    const { cert, key, passphrase } = files;
    this.authorities = this.readAuthorities();
    if (cert)
      this.certificate = new OwnCertificate({ cert, key, passphrase }, 'client', this.authorities);
    this.secureContext = this.createContext();
  }

  /** `onChange` is called once `secureContext` is a new one. */
  reloadable(name: string, onChange: () => void): Reloadable {
    const { cert, key, ca, extraCa } = this.files;
    const apply = (): void => {
      this.secureContext = this.createContext();
      onChange();
    };
    const reloadAuthorities = (): void => {
      const before = this.authorities.join('');
      this.authorities = this.readAuthorities();
      if (this.authorities.join('') !== before) apply();
    };
    const reloadCertificate = (): void => {
      if (!this.certificate) return;
      this.certificate.reload(this.authorities);
      apply();
    };
    return {
      name,
      files: [cert, key, ca, extraCa],
      reload: () => runAll(reloadAuthorities, reloadCertificate),
      validity: () => this.certificate?.validity,
    };
  }

  private readAuthorities(): X509Certificate[] {
    const file = this.files.ca ?? this.files.extraCa;
    return file ? readCertificates(file, this.files) : [];
  }

  private createContext(): SecureContext {
    const listed = this.authorities.join('') || undefined;
    const trust = this.files.ca ? { ca: listed } : { extraCa: listed };
    return createClientContext({ ...this.certificate?.pem, ...trust });
  }
}
