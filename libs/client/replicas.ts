import { TransportError } from '../http-client/transport-error.js';
import type { Cancel } from '../runtime/clock.js';
import { BrokerError, BrokerUnavailableError } from './errors.js';
import type { Settings } from './settings.js';

// The broker asks for a minute at most. A proxy's mistake must not silence a client for days.
const LONGEST_REST_MS = 300_000;

/** Asks one replica. A `BrokerError` other than "unavailable" is an answer, and ends the round. */
export type Attempt<T> = (base: URL, signal: AbortSignal) => Promise<T>;

/** Failover between replicas, starting with the one that answered last. */
export class Replicas {
  private order: URL[];
  /** By route and replica: a refusal with `Retry-After`, which stands until then. */
  private readonly rests = new Map<string, { error: BrokerError; untilMs: number }>();

  constructor(private readonly settings: Settings) {
    this.order = settings.urls;
  }

  /**
   * A silent replica may be hung, or may be waiting for MOEX. So the next is asked as well, not
   * instead, and the first answer wins. Every route that this is used for is safe to repeat.
   */
  ask<T>(route: string, attempt: Attempt<T>, signal?: AbortSignal): Promise<T> {
    const { clock, failoverMs, timeoutMs } = this.settings;
    // A lone URL may be a load balancer, where a second connection reaches another replica.
    const waiting = this.order.length === 1 ? [...this.order, ...this.order] : [...this.order];
    const staggerMs = Math.min(failoverMs, timeoutMs / waiting.length);
    const running = new Map<AbortController, URL>();
    const failures = new Map<URL, BrokerUnavailableError>();
    let cancelStagger: Cancel | undefined;

    return new Promise<T>((resolve, reject) => {
      const finish = (settle: () => void): void => {
        cancelStagger?.();
        cancelDeadline();
        signal?.removeEventListener('abort', onAbort);
        for (const loser of running.keys()) loser.abort();
        running.clear();
        settle();
      };
      const onAbort = (): void => finish(() => reject(signal?.reason as Error));
      const giveUp = (): void => {
        const silence = TransportError.timeout(timeoutMs);
        for (const base of running.values()) failures.set(base, unreachable(base, silence));
        finish(() => reject(summarize([...failures.values()])));
      };
      const askNext = (): void => {
        cancelStagger?.();
        const base = waiting.shift();
        if (!base) {
          if (running.size === 0) giveUp();
          return;
        }
        const control = new AbortController();
        running.set(control, base);
        cancelStagger = clock.after(staggerMs, askNext);
        this.askOne(route, base, attempt, control.signal).then(
          (answer) => {
            if (!running.delete(control)) return;
            this.order = [base, ...this.order.filter((other) => other !== base)];
            finish(() => resolve(answer));
          },
          (error: unknown) => {
            if (!running.delete(control)) return;
            const failure = error instanceof BrokerError ? error : unreachable(base, error);
            if (failure instanceof BrokerUnavailableError) {
              failures.set(base, failure);
              askNext();
            } else {
              finish(() => reject(failure));
            }
          },
        );
      };

      const cancelDeadline = clock.after(timeoutMs, giveUp);
      signal?.addEventListener('abort', onAbort);
      if (signal?.aborted) onAbort();
      else askNext();
    });
  }

  private async askOne<T>(
    route: string,
    base: URL,
    attempt: Attempt<T>,
    signal: AbortSignal,
  ): Promise<T> {
    const { clock } = this.settings;
    const key = `${route} ${base.href}`;
    const rest = this.rests.get(key);
    const restMs = (rest?.untilMs ?? 0) - clock.monotonicMs();
    if (rest && restMs > 0) {
      const { code, message, status } = rest.error;
      throw new BrokerUnavailableError(code, message, status, restMs);
    }
    try {
      return await attempt(base, signal);
    } catch (error) {
      if (error instanceof BrokerUnavailableError && error.retryAfterMs !== undefined) {
        const untilMs = clock.monotonicMs() + Math.min(error.retryAfterMs, LONGEST_REST_MS);
        this.rests.set(key, { error, untilMs });
      }
      throw error;
    }
  }
}

function unreachable(base: URL, cause: unknown): BrokerUnavailableError {
  const { message } = TransportError.from(cause);
  return new BrokerUnavailableError('broker_unreachable', `${base.host}: ${message}.`);
}

/** One error for a round. A replica that answered knows more than one that did not. */
function summarize(failures: BrokerUnavailableError[]): BrokerUnavailableError {
  const answered = failures.find(({ status }) => status !== undefined);
  const waits = failures.flatMap(({ retryAfterMs }) => retryAfterMs ?? []);
  return new BrokerUnavailableError(
    answered?.code ?? 'broker_unreachable',
    failures.map(({ message }) => message).join(' '),
    answered?.status,
    waits.length > 0 ? Math.min(...waits) : undefined,
  );
}
