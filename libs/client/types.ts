import type { Clock } from '../runtime/clock.js';
import type { BrokerError } from './errors.js';

export interface ClientOptions {
  /** The broker, or each of its replicas: a list, or one string with commas. */
  url: string | URL | readonly (string | URL)[];
  account: string;
  /** Default: the account's first. */
  scope?: string;
  /**
   * The client certificate, as PEM, DER, PKCS#7 or PKCS#12: a path, which is read again when the
   * file changes, or the contents.
   */
  cert: string | Uint8Array;
  /** Its private key: a path or the contents. Leave it out if `cert` holds it. */
  key?: string | Uint8Array;
  /** Opens a PKCS#12 file or an encrypted key. */
  passphrase?: string;
  /** The path of a file that holds the passphrase. */
  passphraseFile?: string;
  /** The CAs of the broker's certificate: a path or the contents. Default: the public roots. */
  ca?: string | Uint8Array;
  /** MOEX's API. `fetch` needs it, and sends the token to no other origin. */
  apiUrl?: string | URL;
  /** CAs that `fetch` trusts for `apiUrl` alone, beside the usual roots: a path or the contents. */
  apiCa?: string | Uint8Array;
  /** How long a call may wait for a token. Default: 20 000, above the broker's own wait. */
  timeoutMs?: number;
  /** How long a replica may be silent before the next is asked too. Default: 1000. */
  failoverMs?: number;
  /** Is told of errors that failed no call, such as a refresh that found no broker. */
  onError?: (error: BrokerError) => void;
  /** @internal */
  clock?: Clock;
}

export interface CallOptions {
  /** Ends this call alone, with the signal's reason. */
  signal?: AbortSignal;
}

export interface TokenOptions extends CallOptions {
  /** Has the token renewed first if less is left. At most 80% of its lifetime. */
  minTtlSeconds?: number;
}

export interface Token {
  readonly accessToken: string;
  /** The hex SHA-256 of the token, which is safe to log. */
  readonly tokenId: string;
  readonly scope: string;
  /** Whole seconds left when this was returned. */
  readonly expiresIn: number;
  /** By the broker's wall clock, for display. */
  readonly expiresAt: Date;
}
