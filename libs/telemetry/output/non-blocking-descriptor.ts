import { writeSync } from 'node:fs';
import type { Destination, ShortWrite } from './destination.js';
import { causeOf } from './line-output.js';

const FIRST_RETRY_MS = 1;
const LONGEST_RETRY_MS = 50;

/**
 * A pipe or socket, which says when it is full instead of making the writer wait. Node's own stream
 * for it queues without limit, and ends the process when the reader goes away.
 */
export class NonBlockingDescriptor implements Destination {
  /** `PIPE_BUF`: a pipe takes this much whole or not at all, so the lines of two writers do not mix. */
  readonly batchLength = 4096;
  private retry?: NodeJS.Timeout;

  constructor(
    private readonly descriptor: number,
    private readonly setNonBlocking: () => void,
  ) {}

  write(text: string, done: (short?: ShortWrite) => void): void {
    // Only at exit does a write meet an unfinished one, and it must not overtake it.
    if (this.retry) return;
    const bytes = Buffer.from(text);
    let writtenBytes = 0;
    const attempt = (retryMs: number): void => {
      this.retry = undefined;
      try {
        // Each time, since the mode is shared with every process that has inherited the descriptor.
        this.setNonBlocking();
        while (writtenBytes < bytes.length)
          writtenBytes += writeSync(this.descriptor, bytes, writtenBytes);
      } catch (error) {
        const cause = causeOf(error);
        if (cause !== 'EAGAIN') done({ cause, writtenBytes });
        else this.retry = setTimeout(attempt, retryMs, Math.min(retryMs * 2, LONGEST_RETRY_MS));
        return;
      }
      done();
    };
    attempt(FIRST_RETRY_MS);
  }

  close(): Promise<void> {
    clearTimeout(this.retry);
    return Promise.resolve();
  }
}
