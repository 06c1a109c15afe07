import type { Cancel, Clock } from '../runtime/clock.js';

const CHECK_MS = 100;

type Answer = (isWritten: boolean) => void;

/** Callers that wait for their line, each for a limited time. One timer serves them all. */
export class WaitingCallers {
  private readonly deadlinesMs = new Map<Answer, number>();
  private cancelCheck?: Cancel;

  constructor(
    readonly limitMs: number,
    private readonly clock: Clock,
  ) {}

  add(answer: Answer): void {
    this.deadlinesMs.set(answer, this.clock.monotonicMs() + this.limitMs);
    this.checkLater();
  }

  /** Does nothing if the caller has stopped waiting. */
  settle(answer: Answer, isWritten: boolean): void {
    if (this.deadlinesMs.delete(answer)) answer(isWritten);
  }

  private checkLater(): void {
    this.cancelCheck ??= this.clock.after(CHECK_MS, () => {
      this.cancelCheck = undefined;
      const nowMs = this.clock.monotonicMs();
      for (const [answer, deadlineMs] of this.deadlinesMs)
        if (deadlineMs <= nowMs) this.settle(answer, false);
      if (this.deadlinesMs.size > 0) this.checkLater();
    });
  }
}
