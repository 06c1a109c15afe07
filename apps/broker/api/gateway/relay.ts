import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { Problem } from '#libs/api-server/problem.js';
import type { Cancel, Clock } from '#libs/runtime/clock.js';
import type { Call } from './call.js';
import { replyHeaders } from './headers.js';
import { OUTCOME_HEADER } from './outcome.js';
import { masked, spellingsOf } from './token-mask.js';

interface Guards {
  clock: Clock;
  /** How long the reply may stand still, whichever side holds it up. */
  stallMs: number;
  /** Throws a `Problem` if the caller may get no more. */
  check: () => void;
}

/** Passes MOEX's reply on as it arrives, at the caller's pace, with no token in it. */
export async function relay(
  { reply, tokens, stop }: Call,
  answer: IncomingMessage,
  { clock, stallMs, check }: Guards,
): Promise<void> {
  const { raw } = reply;
  const { signal } = stop;
  const secrets = tokens.flatMap(({ accessToken }) => spellingsOf(accessToken));
  const watchForStall = (): Cancel => clock.after(stallMs, () => stop.abort(replyCut()));

  let stopWatching = watchForStall();
  try {
    // MOEX's reason phrase is left out, as one more place where a token could be quoted.
    raw.writeHead(answer.statusCode ?? 0, {
      [OUTCOME_HEADER]: 'answered',
      ...replyHeaders(answer.rawHeaders, secrets),
    });
    reply.hijack();
    // Sends the headers now. `flushHeaders` would re-encode their bytes as UTF-8.
    raw.write(Buffer.alloc(0));
    for await (const chunk of masked(answer, secrets)) {
      check();
      stopWatching();
      stopWatching = watchForStall();
      if (!raw.write(chunk)) await once(raw, 'drain', { signal });
    }
    signal.throwIfAborted();
    raw.end();
  } catch (error) {
    stop.abort(error instanceof Problem ? error : replyCut());
    throw signal.reason;
  } finally {
    stopWatching();
  }
}

function replyCut(): Problem {
  return new Problem(502, 'moex_reply_cut', "MOEX's reply broke off, or stood still for too long.");
}
