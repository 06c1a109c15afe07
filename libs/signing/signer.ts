import type { Reloadable } from '../config/reloader.js';

export interface SigningRequest {
  /** The account's `signing_key`. */
  key: string;
  content: Buffer;
  /** Joins the signer's audit line to the broker's. */
  requestId: string;
}

/** The broker's view of a remote service that holds the GOST keys. */
export interface Signer {
  /** A detached CMS signature, in binary. Rejects only with a `StepFailure` of step `signer`. */
  sign(request: SigningRequest): Promise<Buffer>;
  /** Whether each endpoint answered its last call. True for one not yet called. */
  health(): { endpoint: string; up: boolean }[];
  readonly tls: Reloadable;
  close(): void;
}
