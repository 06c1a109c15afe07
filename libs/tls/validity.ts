const DAY_MS = 24 * 60 * 60 * 1000;
const DEFAULT_LIFE_MS = 3650 * DAY_MS;

export interface Validity {
  notBefore: Date;
  notAfter: Date;
}

/** Fills in the missing ends. It starts a day early, for slow clocks and ends in the past. */
export function validityOf({ notBefore, notAfter }: Partial<Validity>): Validity {
  const start =
    notBefore ?? new Date(Math.min(Date.now(), notAfter?.getTime() ?? Infinity) - DAY_MS);
  const end = notAfter ?? new Date(Math.max(Date.now(), start.getTime()) + DEFAULT_LIFE_MS);
  return { notBefore: start, notAfter: end };
}

/** An end that someone must be warned of. */
export interface Expiry {
  name: string;
  expiresAt: Date;
  lifetimeMs?: number;
}

export function expiryOf(name: string, { notBefore, notAfter }: Validity): Expiry {
  return { name, expiresAt: notAfter, lifetimeMs: notAfter.getTime() - notBefore.getTime() };
}

/**
 * How long before its end a certificate is worth a warning. Tools that renew short-lived ones do it
 * with a third of the life left or more, so the last quarter means that a renewal was missed.
 */
export function noticeMs(longestDays: number, lifetimeMs = Infinity): number {
  return Math.min(longestDays * DAY_MS, lifetimeMs / 4);
}
