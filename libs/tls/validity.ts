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

/** A signing certificate takes longer to replace, since MOEX issues it. */
const NOTICE_DAYS = { tls: 14, signing: 30 };

export type CertificateKind = keyof typeof NOTICE_DAYS;

/**
 * The rule of the alerts. Tools that renew short-lived certificates do it with a third of the life
 * left or more, so the last quarter means that a renewal was missed.
 */
export function expiresSoon(
  kind: CertificateKind,
  { expiresAt, lifetimeMs = Infinity }: Expiry,
  nowMs: number,
): boolean {
  return expiresAt.getTime() - nowMs < Math.min(NOTICE_DAYS[kind] * DAY_MS, lifetimeMs / 4);
}
