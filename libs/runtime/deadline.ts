import type { Cancel, Clock } from './clock.js';

export class DeadlineError extends Error {
  override readonly name = 'DeadlineError';

  constructor(limitMs: number) {
    super(`no answer within ${Math.round(limitMs)} ms`);
  }
}

/** Stops waiting for work that takes too long. The work itself goes on. */
export async function withDeadline<T>(clock: Clock, limitMs: number, work: Promise<T>): Promise<T> {
  let cancel: Cancel | undefined;
  const timeout = new Promise<never>((_, reject) => {
    cancel = clock.after(limitMs, () => reject(new DeadlineError(limitMs)));
  });
  try {
    return await Promise.race([work, timeout]);
  } finally {
    cancel?.();
  }
}
