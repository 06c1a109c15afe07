import { UserError } from '#libs/text/user-error.js';

/** A line that is known from elsewhere to have been written: from the metrics, or an earlier check. */
export interface KnownHead {
  chain: string;
  seq: number;
  hash?: string;
}

export function parseHead(text: string): KnownHead {
  const [, chain, seq, hash] = /^([0-9a-f]{16}):(\d{1,15})(?::([0-9a-f]+))?$/.exec(text) ?? [];
  if (chain) return { chain, seq: Number(seq), hash };
  throw new UserError(
    `--head ${text} is not CHAIN:SEQ or CHAIN:SEQ:HASH. Take it from an earlier check, or from the audit_head metrics.`,
  );
}

/** The metric gives the first 12 digits as a decimal number. */
export function hasHash({ hash: known }: KnownHead, hash: string): boolean {
  return known === undefined || known === hash || known === String(parseInt(hash.slice(0, 12), 16));
}
