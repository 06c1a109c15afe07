import { createHash } from 'node:crypto';
import type { IssuedToken } from '#libs/moex/moex-client.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import type { Token } from '../accounts/token.js';
import { lifeOf, msLeft, type Now } from './renewal-policy.js';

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
): Token {
  const life = lifeOf(requestedAtMs, lifetimeMs, Math.random());
  const leftMs = msLeft(life, now.monotonicMs);
  if (leftMs === 0)
    throw new StepFailure(
      'token',
      'passing',
      'The token endpoint answered after its token had expired.',
    );
  const id = createHash('sha256').update(accessToken).digest('hex');
  const expiresAtEpochMs = Math.floor(now.epochMs + leftMs);
  return { accessToken, id, ...origin, lifetimeMs, expiresAtEpochMs, ...life };
}
