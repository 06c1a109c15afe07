import { pause } from '#libs/client/abortable.js';
import { BrokerUnavailableError } from '#libs/client/errors.js';
import type { HeldToken } from '#libs/client/replies.js';
import { isWithdrawal, TokenCache } from '#libs/client/token-cache.js';
import type { TokenRoutes } from '#libs/client/token-routes.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { messageOf } from '#libs/text/user-error.js';
import type { Cancel, Clock } from '#libs/runtime/clock.js';
import type { Change } from './change-command.js';
import type { TokenFile } from './token-file.js';

// Each refusal is a line in the broker's audit trail.
const AFTER_REFUSAL_MS = 5000;

export interface RefresherParts {
  routes: TokenRoutes;
  file: TokenFile;
  render: (token: HeldToken) => string;
  onChange: (change: Change) => void;
  logger: Logger;
  clock: Clock;
}

/** Keeps the file true: it holds a valid token, or it does not exist. */
export class TokenRefresher {
  private readonly cache: TokenCache;
  private alarm = new AbortController();
  /** Set while the file holds a token that this process wrote. */
  private cancelExpiry?: Cancel;
  private complaint?: string;

  constructor(private readonly parts: RefresherParts) {
    this.cache = new TokenCache(parts.clock);
  }

  /** Reads again now, or as soon as the read under way has ended. */
  wake(): void {
    this.alarm.abort();
  }

  /**
   * Polls too, so a lost stream costs only promptness. It throws if the broker's first answer is a
   * refusal, which is most likely a mistake in the command line. Later ones are waited out.
   */
  async run(stopped: AbortSignal): Promise<void> {
    stopped.addEventListener('abort', () => this.wake());
    const goesOn = (): boolean => !stopped.aborted;
    let everAnswered = false;
    try {
      while (goesOn()) {
        this.alarm = new AbortController();
        let leastPauseMs = 0;
        try {
          const token = await this.cache.keep(this.parts.routes.read(0, stopped), 'read');
          everAnswered = true;
          this.write(token);
        } catch (error) {
          if (!goesOn()) return;
          const refused = !(error instanceof BrokerUnavailableError);
          if (refused && !everAnswered) throw error;
          if (refused) leastPauseMs = AFTER_REFUSAL_MS;
          this.suffer(error);
        }
        const pauseMs = Math.max(this.cache.msUntilRefresh(), leastPauseMs);
        await pause(this.parts.clock, pauseMs, this.alarm.signal).catch(() => undefined);
      }
    } finally {
      // Nobody would be left to remove it at its expiry.
      this.remove('stopped');
    }
  }

  private write(token: HeldToken): void {
    const { file, render, onChange, logger, clock } = this.parts;
    // If this throws, the old token stays, and so does the timer for its expiry.
    const changed = file.write(render(token));
    this.complaint = undefined;
    this.cancelExpiry?.();
    this.cancelExpiry = clock.after(this.cache.msLeft(token), () => this.remove('expired'));
    if (!changed) return;
    const { tokenId, accessToken, expiresAt } = token;
    logger.info({ token_id: tokenId, expires_at: expiresAt }, 'token written');
    onChange({ event: 'written', file: file.path, tokenId, accessToken });
  }

  private suffer(error: unknown): void {
    if (messageOf(error) !== this.complaint) this.parts.logger.error({ error }, 'refresh failed');
    this.complaint = messageOf(error);
    if (isWithdrawal(error)) this.remove('withdrawn');
    else if (!this.cancelExpiry) this.remove('unknown age');
  }

  private remove(reason: 'expired' | 'withdrawn' | 'unknown age' | 'stopped'): void {
    const { file, onChange, logger } = this.parts;
    this.cancelExpiry?.();
    this.cancelExpiry = undefined;
    try {
      if (!file.remove()) return;
      logger[reason === 'stopped' ? 'info' : 'warn']({ reason }, 'token removed');
      if (reason !== 'stopped') onChange({ event: 'removed', file: file.path });
    } catch (error) {
      logger.error({ reason, error }, 'the token file cannot be removed');
    }
  }
}
