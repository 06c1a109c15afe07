export interface SigningKey {
  /** A detached CMS signature, in binary. */
  sign(content: Buffer): Promise<Buffer>;
  /** What is known to stop it from signing, found without trying to. */
  whyNotReady?(): string | undefined;
  /** Ends the signatures under way, and waits until their files are removed. */
  close(): Promise<void>;
}

export type SigningFault = 'signing_failed' | 'pin_refused' | 'key_busy';

/** Why a key did not sign. The message holds no PIN and none of the content. */
export class SigningError extends Error {
  override readonly name = 'SigningError';

  constructor(
    readonly fault: SigningFault,
    message: string,
  ) {
    super(message);
  }
}
