import type { Clock } from '../runtime/clock.js';
import { AccessDeniedError, AccountNotFoundError, BrokerUnavailableError } from './errors.js';
import type { HeldToken } from './replies.js';

const SOONEST_REFRESH_MS = 500;
// However long a token lives, a rotation or a withdrawn grant is noticed this soon.
const LATEST_REFRESH_MS = 30_000;
const LATEST_RETRY_MS = 5000;

/** The current token, and when to ask about it again. It never gives out an expired one. */
export class TokenCache {
  private token?: HeldToken;
  private refreshAtMs = 0;
  private started = 0;
  private newestKept = 0;

  constructor(private readonly clock: Clock) {}

  valid(minTtlMs = 0): HeldToken | undefined {
    return this.msLeft() > minTtlMs ? this.token : undefined;
  }

  /** Of the latest token, valid or not. */
  scope(): string | undefined {
    return this.token?.scope;
  }

  msLeft(token = this.token): number {
    return token ? token.validUntilMs - this.clock.monotonicMs() : 0;
  }

  msUntilRefresh(): number {
    return this.refreshAtMs - this.clock.monotonicMs();
  }

  /**
   * Takes in the outcome of a request that was just sent. Only the loss of the grant or of the
   * account costs the token. A replacement outranks every read sent before it came.
   */
  async keep(request: Promise<HeldToken>, kind: 'read' | 'replacement'): Promise<HeldToken> {
    const rank = (this.started += 1);
    let latestMs = LATEST_REFRESH_MS;
    try {
      const token = await request;
      const newer = kind === 'read' && rank < this.newestKept && this.valid();
      if (newer) return newer;
      this.newestKept = kind === 'replacement' ? (this.started += 1) : rank;
      return this.adopt(token);
    } catch (error) {
      latestMs = LATEST_RETRY_MS;
      if (isWithdrawal(error)) this.token = undefined;
      throw error;
    } finally {
      const waitMs = Math.max(this.msLeft() / 2, SOONEST_REFRESH_MS);
      this.refreshAtMs = this.clock.monotonicMs() + Math.min(waitMs, latestMs);
    }
  }

  private adopt(token: HeldToken): HeldToken {
    const known = this.token?.tokenId === token.tokenId ? this.token : token;
    // Each reply gives a lower bound on the same token's life.
    this.token = known.validUntilMs > token.validUntilMs ? known : token;
    if (this.valid()) return this.token;
    const message = "The broker's token expired before it arrived. Try again.";
    throw new BrokerUnavailableError('token_expired', message, undefined, SOONEST_REFRESH_MS);
  }
}

export function isWithdrawal(error: unknown): error is AccessDeniedError | AccountNotFoundError {
  return error instanceof AccessDeniedError || error instanceof AccountNotFoundError;
}
