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
