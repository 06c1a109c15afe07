import { codeOf } from '../../text/user-error.js';

export interface WriteFailure {
  /** The system's code, such as `ENOSPC`, or `queue_full`, `shutdown` or `writer_ended`. */
  cause: string;
  /** The start of the line, if that much of it was written. */
  fragment?: string;
}

/** Called once for a line: when it is written, or with the reason that it never will be. */
export type OnWritten = (failure?: WriteFailure) => void;

/** Takes lines, each with its line feed. No method blocks or throws. */
export interface LineOutput {
  write(line: string, onWritten: OnWritten): void;
  /** Somebody waits for the lines so far, so they are not held back for a larger batch. */
  expedite(): void;
  /** For how long the oldest unwritten line has waited. */
  readonly delayMs: number;
  /** While this is true, every line fails with `queue_full`. */
  readonly isFull: boolean;
  /** Waits until every line is written, but for a second at most. */
  flush(): Promise<void>;
  /** Flushes, and gives up on the rest. */
  close(): Promise<void>;
}

/** For a program that runs a service in its own process, and takes the lines itself. */
export function callbackOutput(take: (line: string) => void): LineOutput {
  return {
    write(line, onWritten) {
      let failure: WriteFailure | undefined;
      try {
        take(line);
      } catch (error) {
        failure = { cause: causeOf(error) };
      }
      onWritten(failure);
    },
    expedite: () => undefined,
    delayMs: 0,
    isFull: false,
    flush: () => Promise.resolve(),
    close: () => Promise.resolve(),
  };
}

export function causeOf(error: unknown): string {
  return codeOf(error) ?? 'UNKNOWN';
}
