import { appendFileSync } from 'node:fs';
import { path } from '../config/setting.js';
import type { Logger } from '../telemetry/logger.js';
import { writeToStandardOutput } from '../telemetry/standard-output.js';
import { codeOf, UserError } from '../text/user-error.js';
import { systemClock, type Cancel, type Clock } from '../runtime/clock.js';

const REFUSAL_WINDOW_MS = 10_000;
const MAX_REFUSAL_KINDS = 200;

export class AuditSettings {
  @path('The file that audit lines are appended to. Default: standard output.', { optional: true })
  file?: string;
}

export type AuditFields = Record<string, unknown>;

export interface Refusal extends AuditFields {
  reason: string;
}

/** Takes one line. Opening the file for each keeps up with log rotation, with no signal. */
export type AuditSink = (line: string) => void;

export function auditSink(
  { file }: AuditSettings,
  output: AuditSink = writeToStandardOutput,
): AuditSink {
  if (file === undefined) return output;
  const append: AuditSink = (line) => appendFileSync(file, line, { mode: 0o600 });
  try {
    append('');
  } catch (error) {
    throw new UserError(
      `audit.file: cannot write ${file} (${codeOf(error) ?? ''}). Check its folder.`,
    );
  }
  return append;
}

/** Who did what, as JSON lines marked `"stream":"audit"`. The log level never silences it. */
export class AuditTrail {
  /** Refusals since start-up, by reason. */
  readonly refusals = new Map<string, number>();
  writeFailures = 0;
  private readonly repeats = new Map<string, { refusal: Refusal; count: number }>();
  private cancelFlush?: Cancel;

  constructor(
    private readonly sink: AuditSink,
    private readonly logger: Logger,
    private readonly clock: Clock = systemClock,
  ) {}

  record(event: string, fields: AuditFields): void {
    const line = {
      stream: 'audit',
      time: new Date(this.clock.epochMs()).toISOString(),
      event,
      ...fields,
    };
    try {
      this.sink(`${JSON.stringify(line)}\n`);
    } catch (error) {
      // A full disk must not stop trading, nor lose the line.
      this.writeFailures += 1;
      this.logger.error({ error, audit: line }, 'audit line not written');
    }
  }

  /** Writes the first of a kind at once, with its `example`; repeats become one line with a count. */
  refusal(refusal: Refusal, example: AuditFields = {}): void {
    this.refusals.set(refusal.reason, (this.refusals.get(refusal.reason) ?? 0) + 1);
    const flooded =
      this.repeats.size >= MAX_REFUSAL_KINDS && !this.repeats.has(JSON.stringify(refusal));
    const kind = flooded ? { reason: refusal.reason } : refusal;
    const repeated = this.repeats.get(JSON.stringify(kind));
    if (repeated) {
      repeated.count += 1;
      return;
    }
    this.repeats.set(JSON.stringify(kind), { refusal: kind, count: 0 });
    this.cancelFlush ??= this.clock.after(REFUSAL_WINDOW_MS, () => this.flush());
    this.record('refused', { ...refusal, ...example, count: 1 });
  }

  /** Writes the pending counts. Call it before the process ends. */
  flush(): void {
    this.cancelFlush?.();
    this.cancelFlush = undefined;
    for (const { refusal, count } of this.repeats.values()) {
      if (count > 0) this.record('refused', { ...refusal, count });
    }
    this.repeats.clear();
  }
}
