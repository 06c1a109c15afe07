import { rootCertificates } from 'node:tls';
import { path, type CrossChecked } from '../config/setting.js';
import { readCertificates, readPrivateKey } from './pem.js';
import { keyPairMistakes, readKeyPair } from './key-pair.js';

/** TLS files for a connection that this process opens. */
export class ClientTlsSettings implements CrossChecked {
  @path('The client certificate, followed by its intermediates.', {
    optional: true,
    read: readCertificates,
  })
  cert?: string;

  @path("The client certificate's private key.", { optional: true, read: readPrivateKey })
  key?: string;

  @path("The CAs that the server's certificate must chain to. Default: the public roots.", {
    optional: true,
    read: readCertificates,
  })
  ca?: string;

  mistakes(): [string, string][] {
    if (this.cert && this.key) return keyPairMistakes(this.cert, this.key);
    if (this.cert ?? this.key)
      return [[this.cert ? 'key' : 'cert', 'is required: cert and key go together.']];
    return [];
  }
}

export interface ClientTlsFiles {
  cert?: string;
  key?: string;
  ca?: string;
  /** Trusted beside the public roots, where `ca` is trusted instead of them. */
  extraCa?: string;
}

export function readClientTls({ cert, key, ca, extraCa }: ClientTlsFiles): {
  cert?: string;
  key?: string;
  ca?: string[];
} {
  const pems = (file: string): string[] => readCertificates(file).map((each) => each.toString());
  return {
    ...(cert && key ? readKeyPair(cert, key) : {}),
    ...(extraCa ? { ca: [...rootCertificates, ...pems(extraCa)] } : {}),
    ...(ca ? { ca: pems(ca) } : {}),
  };
}
