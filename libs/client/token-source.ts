import { pause } from './abortable.js';
import { BrokerUnavailableError, type BrokerError } from './errors.js';
import { SingleFlight } from './single-flight.js';
import type { HeldToken } from './replies.js';
import type { Settings } from './settings.js';
import { TokenCache } from './token-cache.js';
import { TokenRoutes, type Rejection } from './token-routes.js';
import type { Token } from './types.js';

/** Decides when a caller is served from the cache, and when it waits for the broker. */
export class TokenSource {
  private readonly routes: TokenRoutes;
  private readonly cache: TokenCache;
  private readonly flights = new SingleFlight<HeldToken>();
  private refreshing = false;

  constructor(private readonly settings: Settings) {
    this.routes = new TokenRoutes(settings);
    this.cache = new TokenCache(settings.clock);
  }

  get(minTtlSeconds: number, signal?: AbortSignal): Promise<Token> {
    return this.patiently(signal, async (leave) => {
      const cached = this.cache.valid(minTtlSeconds * 1000);
      if (!cached) return this.read(minTtlSeconds, leave);
      if (this.cache.msUntilRefresh() <= 0) this.refreshInBackground();
      return cached;
    });
  }

  replace(rejection: Rejection, signal?: AbortSignal): Promise<Token> {
    return this.patiently(signal, async (leave) => {
      const ownScope = this.settings.scope ?? this.cache.scope();
      const { tokenId, scope = ownScope } = rejection;
      const report = (abandoned: AbortSignal): Promise<HeldToken> =>
        this.routes.report({ tokenId, scope }, abandoned);
      // The cache neither answers for another scope's token nor takes in its replacement.
      if (scope !== ownScope) return this.flights.join(`report ${tokenId}`, report, leave);

      const cached = this.cache.valid();
      if (cached && cached.tokenId !== tokenId) return cached;
      const reportAndKeep = (abandoned: AbortSignal): Promise<HeldToken> =>
        this.cache.keep(report(abandoned), 'replacement');
      return this.flights.join(`report ${tokenId}`, reportAndKeep, leave);
    });
  }

  private read(minTtlSeconds: number, signal?: AbortSignal): Promise<HeldToken> {
    const read = (abandoned: AbortSignal): Promise<HeldToken> =>
      this.cache.keep(this.routes.read(minTtlSeconds, abandoned), 'read');
    return this.flights.join(`read ${minTtlSeconds}`, read, signal);
  }

  private refreshInBackground(): void {
    if (this.refreshing) return;
    this.refreshing = true;
    void this.read(0)
      .catch((error: unknown) => this.settings.onError(error as BrokerError))
      .finally(() => (this.refreshing = false));
  }

  /** Waits out each `Retry-After` that ends within the time limit. */
  private async patiently(
    signal: AbortSignal | undefined,
    find: (signal?: AbortSignal) => Promise<HeldToken>,
  ): Promise<Token> {
    const { clock, timeoutMs } = this.settings;
    const giveUpAtMs = clock.monotonicMs() + timeoutMs;
    signal?.throwIfAborted();
    let found = find(signal);
    for (;;) {
      try {
        return this.publish(await found);
      } catch (error) {
        const waitMs = error instanceof BrokerUnavailableError ? error.retryAfterMs : undefined;
        if (waitMs === undefined || clock.monotonicMs() + waitMs >= giveUpAtMs) throw error;
        await pause(clock, waitMs, signal);
        // A round has the whole time limit, of which this call has now used some.
        const late = new AbortController();
        const cancel = clock.after(giveUpAtMs - clock.monotonicMs(), () => late.abort(error));
        found = find(signal ? AbortSignal.any([signal, late.signal]) : late.signal).finally(cancel);
      }
    }
  }

  private publish(token: HeldToken): Token {
    const { accessToken, tokenId, scope, expiresAt } = token;
    const expiresIn = Math.max(0, Math.floor(this.cache.msLeft(token) / 1000));
    return { accessToken, tokenId, scope, expiresIn, expiresAt: new Date(expiresAt) };
  }
}
