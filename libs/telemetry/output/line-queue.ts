import { systemClock, type Cancel, type Clock } from '../../runtime/clock.js';
import type { Destination, ShortWrite } from './destination.js';
import type { LineOutput, OnWritten } from './line-output.js';

export const MAX_QUEUED_LENGTH = 4 * 1024 * 1024;
const FLUSH_WITHIN_MS = 1000;
// A token bucket: a quiet service writes each line at once, and a busy one 100 batches a second.
const WRITE_INTERVAL_MS = 10;
const WRITE_BURST = 20;

interface Entry {
  line: string;
  onWritten: OnWritten;
  queuedAtMs: number;
}

/** Lines on their way to a destination that may stall: in order, in batches, in bounded memory. */
export class LineQueue implements LineOutput {
  isFull = false;
  /** The destination ends in half a line, which the next write must end first. */
  endsMidLine = false;
  private readonly queued: Entry[] = [];
  private writing?: Entry[];
  private unwrittenLength = 0;
  private nextWriteAtMs = -Infinity;
  private cancelTimer?: Cancel;
  private isExpedited = false;
  private isDraining = false;
  private closing?: Promise<void>;
  private isClosed = false;
  private readonly onEmpty = new Set<() => void>();

  constructor(
    private readonly destination: Destination,
    private readonly clock: Clock = systemClock,
  ) {}

  get delayMs(): number {
    const oldest = this.writing?.[0] ?? this.queued[0];
    return oldest ? this.clock.monotonicMs() - oldest.queuedAtMs : 0;
  }

  write(line: string, onWritten: OnWritten): void {
    if (this.isClosed || this.isFull) {
      onWritten({ cause: this.isClosed ? 'shutdown' : 'queue_full' });
      return;
    }
    this.queued.push({ line, onWritten, queuedAtMs: this.clock.monotonicMs() });
    this.unwrittenLength += line.length;
    this.isFull = this.unwrittenLength >= MAX_QUEUED_LENGTH;
    this.schedule();
  }

  expedite(): void {
    if (this.isExpedited || this.queued.length === 0) return;
    this.isExpedited = true;
    // After the other requests that this turn of the event loop has read, so that they share a write.
    setImmediate(() => this.drain());
  }

  async flush(): Promise<void> {
    this.drain();
    if (!this.writing) return;
    await new Promise<void>((resolve) => {
      const finish = (): void => {
        cancel();
        this.onEmpty.delete(finish);
        resolve();
      };
      const cancel = this.clock.after(FLUSH_WITHIN_MS, finish);
      this.onEmpty.add(finish);
    });
  }

  close(): Promise<void> {
    return (this.closing ??= this.flushAndClose());
  }

  /** For a process that is ending now: hands the rest over without waiting for an answer. */
  writeAtExit(): void {
    const rest = this.queued.splice(0);
    if (rest.length > 0) this.destination.write(this.textOf(rest), () => undefined);
  }

  private schedule(): void {
    if (this.writing || this.cancelTimer || this.isDraining || this.queued.length === 0) return;
    const waitMs = this.nextWriteAtMs - this.clock.monotonicMs();
    if (waitMs <= 0) this.drain();
    else this.cancelTimer = this.clock.after(waitMs, () => this.drain());
  }

  /** A loop, since a destination that answers at once would otherwise recurse for each batch. */
  private drain(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    if (this.writing || this.isDraining) return;
    const nowMs = this.clock.monotonicMs();
    const earliestMs = Math.max(this.nextWriteAtMs, nowMs - WRITE_BURST * WRITE_INTERVAL_MS);
    this.nextWriteAtMs = Math.min(earliestMs, nowMs) + WRITE_INTERVAL_MS;
    this.isDraining = true;
    while (this.startBatch());
    this.isDraining = false;
  }

  private startBatch(): boolean {
    if (this.writing) return false;
    let [count, length] = [0, 0];
    for (const { line } of this.queued) {
      length += line.length;
      if (count > 0 && length > this.destination.batchLength) break;
      count += 1;
    }
    const batch = this.queued.splice(0, count);
    if (this.queued.length === 0) this.isExpedited = false;
    if (count === 0) return false;
    this.writing = batch;
    this.destination.write(this.textOf(batch), (short) => this.finishBatch(batch, short));
    return true;
  }

  private textOf(batch: Entry[]): string {
    return (this.endsMidLine ? '\n' : '') + batch.map(({ line }) => line).join('');
  }

  private finishBatch(batch: Entry[], short?: ShortWrite): void {
    if (this.writing !== batch) return;
    for (const { line } of batch) this.unwrittenLength -= line.length;
    // Not at the first free byte, or a slow reader would get a trail of single lines and gaps.
    if (this.unwrittenLength <= MAX_QUEUED_LENGTH / 2) this.isFull = false;
    if (short) this.reportShortWrite(batch, short);
    else {
      this.endsMidLine = false;
      for (const { onWritten } of batch) onWritten();
    }
    this.writing = undefined;
    const hasBacklog = this.unwrittenLength >= this.destination.batchLength;
    if (this.queued.length === 0) for (const finish of this.onEmpty) finish();
    else if (this.isExpedited || hasBacklog || this.onEmpty.size > 0) this.drain();
    else this.schedule();
  }

  private reportShortWrite(batch: Entry[], { cause, writtenBytes }: ShortWrite): void {
    let left = writtenBytes - Number(this.endsMidLine);
    if (writtenBytes > 0) this.endsMidLine = false;
    for (const { line, onWritten } of batch) {
      const size = Buffer.byteLength(line);
      if (left >= size) onWritten();
      else if (left <= 0) onWritten({ cause });
      else {
        this.endsMidLine = true;
        onWritten({ cause, fragment: Buffer.from(line).toString('utf8', 0, left) });
      }
      left -= size;
    }
  }

  private async flushAndClose(): Promise<void> {
    await this.flush();
    this.isClosed = true;
    const abandoned = [...(this.writing ?? []), ...this.queued.splice(0)];
    this.writing = undefined;
    for (const { onWritten } of abandoned) onWritten({ cause: 'shutdown' });
    await this.destination.close();
  }
}
