import { writeSync } from 'node:fs';
import { codeOf } from '../text/user-error.js';

const FULL_PIPE_PAUSE_MS = 5;
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/**
 * Writes a whole line before it returns, or throws. `process.stdout` queues behind a slow reader,
 * so that lines mix and are lost at exit, and it ends the process when its reader goes away.
 */
export function writeToStandardOutput(line: string): void {
  let rest = Buffer.from(line);
  while (rest.length > 0) {
    try {
      rest = rest.subarray(writeSync(1, rest));
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(neverSignalled, 0, 0, FULL_PIPE_PAUSE_MS);
    }
  }
}
