import type { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { codeOf, UserError } from '../text/user-error.js';
import type { Role } from './certificate-faults.js';
import { belowRoot, datesOf, firstToEnd } from './chain.js';
import { readKeyPair, type KeyPair, type KeyPairFiles } from './key-pair.js';
import { nameOf } from './pem.js';
import { checkRenewal } from './renewal-check.js';
import type { Validity } from './validity.js';

/** The certificate that this process shows, as a server or as a client. */
export class OwnCertificate {
  private pair: KeyPair;

  constructor(
    private readonly files: KeyPairFiles,
    private readonly role: Role,
    private authorities: X509Certificate[],
  ) {
    this.pair = this.read(authorities);
  }

  get pem(): KeyPair['pem'] {
    return this.pair.pem;
  }

  /** Of whichever ends first, the certificate or an intermediate. */
  get validity(): Validity {
    return datesOf(belowRoot(this.pair.path).reduce(firstToEnd));
  }

  /** Takes up what is in the files now, or throws and keeps what works. */
  reload(authorities: X509Certificate[]): void {
    const next = this.read(authorities);
    checkRenewal({
      file: nameOf(this.files.cert),
      role: this.role,
      current: this.pair,
      next,
      authorities: { before: this.authorities, now: authorities },
    });
    this.pair = next;
    this.authorities = authorities;
  }

  private read(authorities: X509Certificate[]): KeyPair {
    const pair = readKeyPair(this.files, authorities);
    try {
      createSecureContext(pair.pem);
      return pair;
    } catch (error) {
      throw new UserError(
        `OpenSSL refuses ${nameOf(this.files.cert)} (${codeOf(error) ?? 'no code'}). Use a ` +
          'certificate with an ECDSA key, or an RSA key of 2048 bits or more.',
      );
    }
  }
}
