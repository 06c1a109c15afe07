import { constants, X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import { type DetailedPeerCertificate, TLSSocket, type TlsOptions } from 'node:tls';
import { fileStamp } from '../config/file-stamp.js';
import { runAll, type Reloadable } from '../config/reloader.js';
import { path } from '../config/setting.js';
import { datesOf, lastToEnd, type Chain } from './chain.js';
import { judgeChain, readClientCas, type Verdict } from './client-trust.js';
import { OwnCertificate } from './own-certificate.js';
import { RevocationLists } from './revocation-list.js';
import { ServerCertificateSettings } from './server-certificate-settings.js';
import { expiryOf, type Expiry } from './validity.js';

export type { Expiry };

export class ServerTlsSettings extends ServerCertificateSettings {
  @path('The root CAs that client certificates must chain to, and any intermediates.', {
    read: readClientCas,
  })
  clientCa!: string;

  @path('Revocation lists for client certificates and their intermediates, with any delta CRLs.', {
    optional: true,
    read: (file) => RevocationLists.read(file),
  })
  crl?: string;
}

interface Trust {
  stamp: string;
  authorities: X509Certificate[];
  revocations: RevocationLists;
}

export interface ReloadHooks {
  /** Throws if these CAs must not be put in force. */
  checkAuthorities: (authorities: X509Certificate[]) => void;
  onChange: () => void;
}

/** A server's TLS files, as they are in force. */
export class ServerTls {
  private trust: Trust;
  private readonly certificate: OwnCertificate;

  constructor(private readonly settings: ServerTlsSettings) {
    this.trust = this.readTrust();
    this.certificate = new OwnCertificate(settings, 'server', this.authorities);
  }

  get authorities(): X509Certificate[] {
    return this.trust.authorities;
  }

  get options(): TlsOptions {
    return {
      ...this.certificate.pem,
      ca: this.authorities.map((each) => each.toString()),
      requestCert: true,
      rejectUnauthorized: true,
      minVersion: 'TLSv1.2',
      // A resumed session skips the certificate check, and renegotiation could swap the identity.
      secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
    };
  }

  judge(chain: Chain): Verdict {
    return judgeChain(chain, this.authorities, this.trust.revocations);
  }

  expiries(): Expiry[] {
    const { nextUpdate } = this.trust.revocations;
    return [
      expiryOf('server', this.certificate.validity),
      expiryOf('client-ca', datesOf(this.authorities.reduce(lastToEnd))),
      ...(nextUpdate ? [{ name: 'crl', expiresAt: nextUpdate }] : []),
    ];
  }

  /** A certificate that waits for its date must not hold back a CRL, so each half loads by itself. */
  reloadable({ checkAuthorities, onChange }: ReloadHooks): Reloadable {
    const { cert, key, clientCa, crl } = this.settings;
    const reloadTrust = (): void => {
      // A CRL can be large, and a refused certificate brings a new try every few seconds.
      if (this.trustStamp() === this.trust.stamp) return;
      const trust = this.readTrust();
      checkAuthorities(trust.authorities);
      this.trust = trust;
      onChange();
    };
    const reloadCertificate = (): void => {
      this.certificate.reload(this.authorities);
      onChange();
    };
    const reload = (): void => runAll(reloadTrust, reloadCertificate);
    return { name: 'server-tls', files: [cert, key, clientCa, crl], reload };
  }

  private readTrust(): Trust {
    const { clientCa, crl } = this.settings;
    return {
      stamp: this.trustStamp(),
      authorities: readClientCas(clientCa, this.settings),
      revocations: crl === undefined ? RevocationLists.none : RevocationLists.read(crl),
    };
  }

  private trustStamp(): string {
    const { clientCa, crl } = this.settings;
    return fileStamp(clientCa) + (crl === undefined ? '' : fileStamp(crl));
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
