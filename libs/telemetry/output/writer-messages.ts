import type { ShortWrite } from './destination.js';

/** What a writer process writes to. */
export interface WriterTarget {
  /** Opened for each write, which keeps up with log rotation with no signal. */
  file?: string;
  /** A descriptor of the parent, in place of a file. */
  descriptor?: number;
  /** Keeps a copy of the last line written. */
  lastLineFile?: string;
}

/** Text to append, or a request for a `TargetState`. */
export type WriterRequest = string | { inspect: true };

/** How the files end. Each `…Error` is the system's code for why that file cannot be written. */
export interface TargetState {
  tail: string;
  fileError?: string;
  lastLine: string;
  lastLineError?: string;
}

/** The first message says `started`. After it, each request has one reply, in order. */
export interface WriterReply {
  started?: true;
  short?: ShortWrite;
  state?: TargetState;
}
