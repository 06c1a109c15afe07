/** When to renew, as pure functions of state and the time. `random` is in [0, 1). */
import type { FailureKind } from '#libs/moex/step-failure.js';
import type { RenewalSettings } from '../../settings/renewal-settings.js';
import type { Token } from '../accounts/token.js';

const RENEW_FROM = 0.6;
const RENEW_UNTIL = 0.75;
const LONGEST_MARGIN_MS = 5000;
const LONGEST_RETRY_AFTER_MS = 3600_000;
const SHORTEST_HURRIED_PAUSE_MS = 250;
const SHORTEST_LEASE_MS = 2000;
const LONGEST_LAST_TRY_MS = 30_000;
/** `expires_in` is in whole seconds. */
const ROUNDING_MS = 1000;

/** A reader may ask for this share of the lifetime at most, or every read would need a renewal. */
export const MAX_MIN_TTL_SHARE = 0.8;

export interface Now {
  monotonicMs: number;
  /** The fleet's time. */
  epochMs: number;
}

type Life = Pick<Token, 'validUntilMs' | 'renewWithMsLeft' | 'renewDelayMs'>;

export interface ScopeState {
  token?: Life;
  /** When a consumer's wish to have the token replaced may be met. */
  requestedInMs?: number;
  failure?: { retryAtEpochMs: number };
  block?: { retryAtEpochMs: number };
}

/** How long before its end at MOEX a token stops being served. */
export function marginMs(lifetimeMs: number): number {
  return Math.min(LONGEST_MARGIN_MS, lifetimeMs / 10);
}

export function lifeOf(requestedAtMs: number, lifetimeMs: number, random: number): Life {
  const usableMs = lifetimeMs - marginMs(lifetimeMs);
  const renewAfterMs = lifetimeMs * (RENEW_FROM + (RENEW_UNTIL - RENEW_FROM) * random);
  return { validUntilMs: requestedAtMs + usableMs, renewWithMsLeft: usableMs - renewAfterMs };
}

/**
 * For a token that MOEX has issued again with its remaining life. A server may give a new one near
 * the end, so there is one more try then, and the next when the token has ended at MOEX too.
 */
export function reissuedLifeOf(
  requestedAtMs: number,
  remainingMs: number,
  lifetimeMs: number,
): Life {
  const usableMs = remainingMs - marginMs(lifetimeMs);
  const validUntilMs = requestedAtMs + usableMs;
  const lastTryMs = Math.min(LONGEST_LAST_TRY_MS, lifetimeMs / 20);
  if (usableMs > 2 * lastTryMs) return { validUntilMs, renewWithMsLeft: lastTryMs };
  return { validUntilMs, renewWithMsLeft: 0, renewDelayMs: marginMs(lifetimeMs) + ROUNDING_MS };
}

export function msLeft(token: Life | undefined, monotonicMs: number): number {
  return token ? Math.max(0, token.validUntilMs - monotonicMs) : 0;
}

/** 0 if a renewal is due now, `Infinity` if none will be until something changes. */
export function msUntilDue(
  { token, requestedInMs = Infinity, failure, block }: ScopeState,
  now: Now,
): number {
  if (failure ?? block) {
    return (
      Math.max(now.epochMs, failure?.retryAtEpochMs ?? 0, block?.retryAtEpochMs ?? 0) - now.epochMs
    );
  }
  if (!token) return 0;
  const dueAtMs = token.validUntilMs - token.renewWithMsLeft + (token.renewDelayMs ?? 0);
  return Math.min(requestedInMs, Math.max(0, dueAtMs - now.monotonicMs));
}

export function backoffMs(
  failure: { kind: FailureKind; count: number; retryAfterMs?: number },
  tokenMsLeft: number,
  settings: RenewalSettings,
  random: number,
): number {
  // A refusal needs a person, and each try costs a login and a signature.
  const longestMs = settings.maxBackoffSeconds * 1000 * (failure.kind === 'refused' ? 10 : 1);
  const grownMs = Math.min(longestMs, settings.backoffSeconds * 1000 * 2 ** (failure.count - 1));
  // While the old token lives, there is always another try before it ends.
  const hurriedMs =
    tokenMsLeft > 0 ? Math.max(SHORTEST_HURRIED_PAUSE_MS, tokenMsLeft / 2) : Infinity;
  const pauseMs = Math.min(grownMs, hurriedMs) * (0.5 + random / 2);
  return Math.max(pauseMs, Math.min(failure.retryAfterMs ?? 0, LONGEST_RETRY_AFTER_MS));
}

/** Short enough that a dead holder's lease ends before the token does. */
export function leaseMs(lifetimeMs: number | undefined, settings: RenewalSettings): number {
  return Math.min(
    settings.leaseSeconds * 1000,
    Math.max(SHORTEST_LEASE_MS, (lifetimeMs ?? Infinity) / 8),
  );
}

/** How long a step that is merely useful may hold up a renewal. */
export function optionalWaitMs(tokenMsLeft: number, longestMs: number): number {
  return tokenMsLeft > 0 ? Math.min(longestMs, tokenMsLeft / 4) : longestMs;
}
