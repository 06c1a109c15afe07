import type { IncomingMessage } from 'node:http';
import { addAbortSignal } from 'node:stream';
import { pause } from '#libs/client/abortable.js';
import type { TokenRoutes } from '#libs/client/token-routes.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { messageOf } from '#libs/text/user-error.js';
import type { Clock } from '#libs/runtime/clock.js';

// Three of the broker's heartbeats.
const SILENCE_MS = 45_000;
const SHORTEST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 15_000;
const EVENT_LINE = '\nevent:';

/**
 * Keeps a stream open to some replica, and calls `onNews` for each event and each break. The
 * events' tokens are not used: one may have waited in a buffer, so its `expires_in` proves nothing.
 */
export async function followEvents(
  { routes, logger, clock }: { routes: TokenRoutes; logger: Logger; clock: Clock },
  onNews: () => void,
  stopped: AbortSignal,
): Promise<void> {
  const goesOn = (): boolean => !stopped.aborted;
  let pauseMs = SHORTEST_PAUSE_MS;
  let complaint: string | undefined;
  while (goesOn()) {
    try {
      const stream = addAbortSignal(stopped, await routes.openEvents(stopped));
      logger.info('following the event stream');
      [pauseMs, complaint] = [SHORTEST_PAUSE_MS, undefined];
      await listen(stream, clock, onNews);
      if (goesOn()) logger.info('the event stream ended');
      onNews();
    } catch (error) {
      if (goesOn() && messageOf(error) !== complaint) logger.warn({ error }, 'no event stream');
      [pauseMs, complaint] = [Math.min(pauseMs * 2, LONGEST_PAUSE_MS), messageOf(error)];
    }
    // Jitter, since a lost replica's agents all come back at once.
    await pause(clock, pauseMs * (0.5 + Math.random() / 2), stopped).catch(() => undefined);
  }
}

/** Resolves when the stream ends, breaks or falls silent. */
function listen(stream: IncomingMessage, clock: Clock, onEvent: () => void): Promise<void> {
  const watch = (): (() => void) => clock.after(SILENCE_MS, () => stream.destroy());
  let stopWatching = watch();
  let tail = '\n';
  stream.setEncoding('utf8').on('data', (chunk: string) => {
    stopWatching();
    stopWatching = watch();
    const text = tail + chunk;
    if (text.includes(EVENT_LINE)) onEvent();
    tail = text.slice(1 - EVENT_LINE.length);
  });
  return new Promise((resolve) => {
    stream.on('error', () => undefined);
    stream.on('close', () => {
      stopWatching();
      resolve();
    });
  });
}
