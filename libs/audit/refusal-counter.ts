import type { Cancel, Clock } from '../runtime/clock.js';
import type { AuditFields } from './chain.js';

const WINDOW_MS = 10_000;
const MAX_KINDS = 200;

export interface Refusal extends AuditFields {
  reason: string;
}

/** Folds repeated refusals into one line with a count, so that a caller cannot flood the trail. */
export class RefusalCounter {
  /** Refusals since start-up, by reason. */
  readonly totals = new Map<string, number>();
  private readonly repeats = new Map<string, { refusal: Refusal; count: number }>();
  private cancelFlush?: Cancel;

  constructor(
    private readonly record: (fields: AuditFields) => void,
    private readonly clock: Clock,
  ) {}

  add(refusal: Refusal, example: AuditFields): void {
    this.totals.set(refusal.reason, (this.totals.get(refusal.reason) ?? 0) + 1);
    const flooded = this.repeats.size >= MAX_KINDS && !this.repeats.has(JSON.stringify(refusal));
    const kind = flooded ? { reason: refusal.reason } : refusal;
    const repeated = this.repeats.get(JSON.stringify(kind));
    if (repeated) {
      repeated.count += 1;
      return;
    }
    this.repeats.set(JSON.stringify(kind), { refusal: kind, count: 0 });
    this.cancelFlush ??= this.clock.after(WINDOW_MS, () => this.flush());
    this.record({ ...refusal, ...example, count: 1 });
  }

  flush(): void {
    this.cancelFlush?.();
    this.cancelFlush = undefined;
    for (const { refusal, count } of this.repeats.values()) {
      if (count > 0) this.record({ ...refusal, count });
    }
    this.repeats.clear();
  }
}
