import { setImmediate } from 'node:timers/promises';
import type { Scratch } from './scratch.js';

/**
 * Stops `setTimeout` until the scratch is disposed of, for code that takes no clock. A deadline then
 * passes only when the test advances to it, so a busy machine cannot make a sound call miss it.
 */
export function freezeTimeouts(scratch: Scratch) {
  jest.useFakeTimers({
    doNotFake: [
      ...(['Date', 'hrtime', 'performance', 'nextTick', 'queueMicrotask'] as const),
      ...(['setImmediate', 'clearImmediate', 'setInterval', 'clearInterval'] as const),
    ],
  });
  scratch.defer(() => jest.useRealTimers());
}

/** Moves frozen time on, after this process has read what was already sent to it. */
export async function advanceTimeouts(ms: number) {
  // Sockets are polled between two immediates.
  await setImmediate();
  await setImmediate();
  await jest.advanceTimersByTimeAsync(ms);
}
