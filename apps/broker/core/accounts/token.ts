/** An access token as replicas share it. Changing these fields changes the format in Redis. */
export interface SharedToken {
  accessToken: string;
  /** The hex SHA-256 of the access token. */
  id: string;
  scope: string;
  /** A fingerprint of the login and signing key that obtained it. */
  holder: string;
  serial: number;
  lifetimeMs: number;
  /** Renewal is due when this much is left. Drawn once, so that all replicas agree. */
  renewWithMsLeft: number;
  /** MOEX gave the same token again, so another renewal now would bring no more life. */
  reissued?: true;
  /** Renewal is due this long after `renewWithMsLeft` says: MOEX has no new token before then. */
  renewDelayMs?: number;
  /** For display only. */
  expiresAtEpochMs: number;
}

export interface Token extends SharedToken {
  /** On this process's monotonic clock, with the safety margin already taken off. */
  validUntilMs: number;
}
