import { Problem } from '../api-server/problem.js';
import { systemClock, type Cancel, type Clock } from '../runtime/clock.js';
import type { Logger } from '../telemetry/logger.js';
import type { LineOutput, WriteFailure } from '../telemetry/output/line-output.js';
import { Chain, type AuditFields, type SealedLine } from './chain.js';
import { CLOSED_EVENT, LOST_EVENT, NOT_WRITTEN, type ChainKey, type Head } from './line-format.js';
import { Losses } from './losses.js';
import { RefusalCounter, type Refusal } from './refusal-counter.js';
import { WaitingCallers } from './waiting-callers.js';

export type { AuditFields, Refusal };

const WAIT_MS = 500;
const REQUIRED_WAIT_MS = 3000;
const LOSS_REPORT_RETRY_MS = 1000;

export interface TrailOptions {
  output: LineOutput;
  /** Takes the lines that the output does not. Absent if the log goes to the same place. */
  fallback?: Logger;
  clock?: Clock;
  key?: ChainKey;
  required?: boolean;
  /** The last whole line of the process before, and the half of a line that it left after that. */
  previous?: Head;
  fragment?: string;
}

/** Who did what, as chained JSON lines marked `"stream":"audit"`. The log level never silences it. */
export class AuditTrail {
  writeFailures = 0;
  /** The last line that was written. */
  head?: Head;
  private readonly output: LineOutput;
  private readonly clock: Clock;
  private readonly chain: Chain;
  private readonly refusalCounter: RefusalCounter;
  private readonly callers: WaitingCallers;
  private unreported?: Losses;
  private isReporting = false;
  private cancelRetry?: Cancel;
  private isClosed = false;

  constructor(private readonly options: TrailOptions) {
    const { output, clock = systemClock, key, required, previous, fragment } = options;
    this.output = output;
    this.clock = clock;
    this.chain = new Chain(key, previous);
    this.refusalCounter = new RefusalCounter((fields) => this.record('refused', fields), clock);
    // The wait is for real I/O, whatever clock the service runs on.
    this.callers = new WaitingCallers(required ? REQUIRED_WAIT_MS : WAIT_MS, systemClock);
    if (fragment) this.losses().add([], 1, { cause: 'restart', fragment });
    this.reportLosses();
  }

  /** Refusals since start-up, by reason. */
  get refusals(): ReadonlyMap<string, number> {
    return this.refusalCounter.totals;
  }

  get delayMs(): number {
    return this.output.delayMs;
  }

  /** Queues a line. It never waits and never throws. */
  record(event: string, fields: AuditFields): void {
    this.write(event, fields);
  }

  /**
   * Resolves when the line is written, so that what follows leaves a trace even if the process is
   * killed. If it cannot be, this rejects with a `Problem` under `audit.required`, or else resolves.
   */
  recordFirst(event: string, fields: AuditFields): Promise<void> {
    return new Promise((resolve, reject) => {
      const { required } = this.options;
      const answer = (isWritten: boolean): void =>
        isWritten || !required ? resolve() : reject(auditUnavailable());
      if (this.output.delayMs > this.callers.limitMs) {
        if (!required) this.write(event, fields);
        answer(false);
        return;
      }
      this.callers.add(answer);
      this.write(event, fields, (isWritten) => this.callers.settle(answer, isWritten));
      this.output.expedite();
    });
  }

  /** Writes the first of a kind at once, with its `example`; repeats become one line with a count. */
  refusal(refusal: Refusal, example: AuditFields = {}): void {
    this.refusalCounter.add(refusal, example);
  }

  /** Writes the pending counts, and a last line which shows that nothing was cut off the end. */
  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    this.cancelRetry?.();
    this.refusalCounter.flush();
    if (!this.chain.isEmpty) this.record(CLOSED_EVENT, {});
    await this.output.close();
  }

  private write(event: string, fields: AuditFields, then?: (isWritten: boolean) => void): void {
    this.reportLosses();
    const line = this.chain.seal(this.clock.epochMs(), event, fields);
    this.output.write(line.text, (failure) => {
      if (failure) this.noteLost(line, failure);
      else this.head = line;
      then?.(!failure);
    });
  }

  private noteLost({ seq, text }: SealedLine, failure: WriteFailure): void {
    this.writeFailures += 1;
    this.losses().add([[seq, seq]], 1, failure);
    const error = { code: failure.cause, message: `The write failed (${failure.cause}).` };
    this.options.fallback?.error({ error, audit: JSON.parse(text) as unknown }, NOT_WRITTEN);
    this.retryLater();
  }

  /** Says in the trail which lines are missing from it, ahead of the next line. */
  private reportLosses(): void {
    const losses = this.unreported;
    if (!losses || this.isReporting || this.output.isFull) return;
    this.unreported = undefined;
    this.isReporting = true;
    const { count, cause, ranges, fragments } = losses;
    const line = this.chain.seal(this.clock.epochMs(), LOST_EVENT, {
      count,
      cause,
      ranges,
      fragments,
    });
    this.output.write(line.text, (failure) => {
      this.isReporting = false;
      if (failure) {
        this.losses().add([...ranges, [line.seq, line.seq]], count, failure);
        this.losses().addFragments(fragments);
        this.retryLater();
      } else {
        this.head = line;
        this.reportLosses();
      }
    });
  }

  /** The next event may be hours away. */
  private retryLater(): void {
    if (this.isClosed) return;
    this.cancelRetry ??= this.clock.after(LOSS_REPORT_RETRY_MS, () => {
      this.cancelRetry = undefined;
      this.reportLosses();
      if (this.unreported) this.retryLater();
    });
  }

  private losses(): Losses {
    return (this.unreported ??= new Losses());
  }
}

function auditUnavailable(): Problem {
  const detail =
    'The audit trail cannot be written and audit.required is set, so nothing was done. ' +
    'Ask an operator to check the audit disk or the log collector.';
  return new Problem(503, 'audit_unavailable', detail, LOSS_REPORT_RETRY_MS);
}
