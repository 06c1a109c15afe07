import type { Problem } from '#libs/api-server/problem.js';

export const OUTCOME_HEADER = 'x-gateway-outcome';
export const OUTCOMES = ['answered', 'not-sent', 'unknown'] as const;

/** What became of a call. One that MOEX turned away with 401, and was not repeated, is `not-sent`. */
export type Outcome = (typeof OUTCOMES)[number];

const CODES_IN_DOUBT = ['moex_no_reply', 'moex_timeout', 'moex_reply_cut', 'internal_error'];

/** What the broker's error says of the call: whether it is safe to repeat. */
export function outcomeOf({ code }: Problem): Outcome {
  return CODES_IN_DOUBT.includes(code) ? 'unknown' : 'not-sent';
}
