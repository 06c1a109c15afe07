/** A write that failed, after this many bytes. */
export interface ShortWrite {
  cause: string;
  writtenBytes: number;
}

/** Where a `LineQueue` writes. It never blocks the calling thread. */
export interface Destination {
  /** The most characters that one write should take. */
  readonly batchLength: number;
  /** `done` may be called before this returns, or never. */
  write(text: string, done: (short?: ShortWrite) => void): void;
  /** Abandons a write that has not ended. */
  close(): Promise<void>;
}
