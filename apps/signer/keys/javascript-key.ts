import { signDetached } from '#libs/gost/sign-detached.js';
import { verifyDetached } from '#libs/gost/verify-detached.js';
import { KEY_MISMATCH, readSigningCertificate, readSigningKey } from './key-files.js';
import type { JavascriptKeySettings } from './key-settings.js';
import { SigningError, type SigningKey } from './signing-key.js';

/** Signs in this process with unaudited arithmetic, so that the demo needs nothing but Node. */
export class JavascriptKey implements SigningKey {
  constructor(private readonly settings: JavascriptKeySettings) {}

  sign(content: Buffer): Promise<Buffer> {
    return new Promise((resolve) => resolve(this.signNow(content)));
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private signNow(content: Buffer): Buffer {
    const signature = signDetached(content, {
      certificate: readSigningCertificate(this.settings.certificate, this.settings).der,
      privateKey: readSigningKey(this.settings.privateKey, this.settings).der,
    });
    if (verifyDetached(signature, content).outcome === 'valid') return signature;
    throw new SigningError('signing_failed', KEY_MISMATCH);
  }
}
