import { constants, X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import {
  createSecureContext,
  type DetailedPeerCertificate,
  TLSSocket,
  type TlsOptions,
} from 'node:tls';
import { path, type CrossChecked } from '../config/setting.js';
import { readCertificates, readPrivateKey } from './pem.js';
import { judgeChain, readClientCas, type Verdict } from './client-trust.js';
import { keyPairMistakes, readKeyPair } from './key-pair.js';
import { RevocationLists } from './revocation-list.js';

export class ServerTlsSettings implements CrossChecked {
  @path('The server certificate, followed by its intermediates. PEM or DER.', {
    read: readCertificates,
  })
  cert!: string;

  @path("The server certificate's private key.", { read: readPrivateKey })
  key!: string;

  @path('The root CAs that client certificates must chain to, and any intermediates.', {
    read: readClientCas,
  })
  clientCa!: string;

  @path('Revocation lists for client certificates and their intermediates.', {
    optional: true,
    read: (file) => RevocationLists.read(file),
  })
  crl?: string;

  mistakes(): [string, string][] {
    return keyPairMistakes(this.cert, this.key);
  }
}

export interface Expiry {
  name: string;
  expiresAt: Date;
}

export type Chain = [X509Certificate, ...X509Certificate[]];

/** One reading of the TLS files. A reload makes a new one, so the parts always belong together. */
export class ServerTls {
  readonly options: TlsOptions;
  private readonly authorities: X509Certificate[];
  private readonly revocations: RevocationLists;
  private readonly serverExpiresAt: Date;

  constructor({ cert, key, clientCa, crl }: ServerTlsSettings) {
    const keyPair = readKeyPair(cert, key);
    this.authorities = readClientCas(clientCa);
    this.revocations = crl === undefined ? RevocationLists.none : RevocationLists.read(crl);
    this.serverExpiresAt = new Date(new X509Certificate(keyPair.cert).validTo);
    this.options = {
      ...keyPair,
      ca: this.authorities.map((each) => each.toString()),
      requestCert: true,
      rejectUnauthorized: true,
      minVersion: 'TLSv1.2',
      // A resumed session skips the certificate check, and renegotiation could swap the identity.
      secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
    };
    // Whatever OpenSSL dislikes must fail here, before a server is changed.
    createSecureContext(this.options);
  }

  judge(chain: Chain): Verdict {
    return judgeChain(chain, this.authorities, this.revocations);
  }

  isExpired(): boolean {
    return this.serverExpiresAt.getTime() < Date.now();
  }

  expiries(): Expiry[] {
    const { nextUpdate } = this.revocations;
    // The last to expire: an old CA stays in the file while its successor takes over.
    const lastCa = Math.max(...this.authorities.map(({ validTo }) => Date.parse(validTo)));
    return [
      { name: 'server', expiresAt: this.serverExpiresAt },
      { name: 'client-ca', expiresAt: new Date(lastCa) },
      ...(nextUpdate ? [{ name: 'crl', expiresAt: nextUpdate }] : []),
    ];
  }
}

/** The client's certificate and its issuers. Absent once the socket is closed. */
export function peerChain(socket: Socket): Chain | undefined {
  if (!(socket instanceof TLSSocket) || !socket.authorized) return undefined;
  const seen = new Set<Partial<DetailedPeerCertificate>>();
  const chain: X509Certificate[] = [];
  let link = socket.getPeerCertificate(true) as Partial<DetailedPeerCertificate> | null | undefined;
  for (; link?.raw && !seen.has(link); link = link.issuerCertificate) {
    seen.add(link);
    chain.push(new X509Certificate(link.raw));
  }
  return chain.length > 0 ? (chain as Chain) : undefined;
}
