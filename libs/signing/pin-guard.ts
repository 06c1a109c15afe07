import type { Clock } from '../runtime/clock.js';

/** A PIN that has worked is allowed one more. */
const FAILURES_BEFORE_PAUSE = 2;
const PAUSE_FACTOR = 4;

export interface PinLimits {
  pinPauseSeconds: number;
  maxPinFailures: number;
}

/**
 * Keeps a wrong PIN from being tried until the key locks. `undefined` stands for no PIN.
 *
 * A refused PIN is never tried again. A failure with no known cause may have been a refusal too, so
 * such failures are spaced by growing pauses. They also have a limit, since a carrier's count of
 * wrong PINs does not fall with time.
 */
export class PinGuard {
  private readonly refused = new Set<string | undefined>();
  private readonly unexplained = new Map<string, { count: number; resumeAtMs: number }>();
  private proven?: string;

  constructor(
    private readonly limits: PinLimits,
    private readonly clock: Clock,
  ) {}

  /** Why the PIN may not be tried now, if it may not. */
  objection(pin: string | undefined): string | undefined {
    const untilChanged = 'Lest the key lock, it is not tried again until pinFile changes';
    if (this.refused.has(pin)) return `The PIN was refused. ${untilChanged}, or a restart.`;

    const failures = pin === undefined ? undefined : this.unexplained.get(pin);
    if (!failures) return undefined;
    const suspicion = `${failures.count} failures in a row may have been the PIN's.`;
    if (failures.count >= this.limits.maxPinFailures) {
      return `${suspicion} ${untilChanged}, or a restart.`;
    }
    const seconds = Math.ceil((failures.resumeAtMs - this.clock.monotonicMs()) / 1000);
    return seconds > 0 ? `${suspicion} It is tried again in ${seconds} s.` : undefined;
  }

  hasWorked(pin: string | undefined): boolean {
    return pin === this.proven;
  }

  worked(pin: string | undefined): void {
    this.proven = pin;
    if (pin !== undefined) this.unexplained.delete(pin);
  }

  wasRefused(pin: string | undefined): void {
    this.refused.add(pin);
  }

  failedUnexplained(pin: string | undefined): void {
    if (pin === undefined) return;
    const count = (this.unexplained.get(pin)?.count ?? 0) + 1;
    const earlierPauses = count - FAILURES_BEFORE_PAUSE - (this.hasWorked(pin) ? 1 : 0);
    const pauseSeconds =
      earlierPauses < 0 ? 0 : this.limits.pinPauseSeconds * PAUSE_FACTOR ** earlierPauses;
    this.unexplained.set(pin, {
      count,
      resumeAtMs: this.clock.monotonicMs() + pauseSeconds * 1000,
    });
  }
}
