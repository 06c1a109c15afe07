import { createHash } from 'node:crypto';
import type { IssuedToken } from '#libs/moex/moex-client.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import type { Token } from '../accounts/token.js';
import { lifeOf, msLeft, reissuedLifeOf, type Now } from './renewal-policy.js';

// The same token with more than this share of its lifetime has been given a new life.
const REISSUED_BELOW = 0.9;

/** What one run of MOEX's three steps gave. */
export interface Issuance {
  token: Token;
  signature: Buffer;
  durationMs: number;
}

export function tokenOf(
  { accessToken, lifetimeMs, requestedAtMs }: IssuedToken,
  origin: Pick<Token, 'scope' | 'holder' | 'serial'>,
  now: Now,
  previous?: Token,
): Token {
  const id = createHash('sha256').update(accessToken).digest('hex');
  // Renewing at a share of what remains would make renewals come ever faster.
  const isReissued = previous?.id === id && lifetimeMs < previous.lifetimeMs * REISSUED_BELOW;
  const life = isReissued
    ? {
        ...reissuedLifeOf(requestedAtMs, lifetimeMs, previous.lifetimeMs),
        lifetimeMs: previous.lifetimeMs,
        reissued: true as const,
      }
    : { ...lifeOf(requestedAtMs, lifetimeMs, Math.random()), lifetimeMs };
  const leftMs = msLeft(life, now.monotonicMs);
  if (leftMs === 0 && !isReissued)
    throw new StepFailure(
      'token',
      'passing',
      'The token endpoint answered after its token had expired.',
    );
  return {
    accessToken,
    id,
    ...origin,
    expiresAtEpochMs: Math.floor(now.epochMs + leftMs),
    ...life,
  };
}
