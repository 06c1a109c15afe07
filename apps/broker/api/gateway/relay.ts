import type { IncomingMessage } from 'node:http';
import { Problem } from '#libs/api-server/problem.js';
import type { Cancel, Clock } from '#libs/runtime/clock.js';
import type { Token } from '../../core/accounts/token.js';
import type { Call } from './call.js';
import { decompressorFor, withoutToken } from './compressed-reply.js';
import { replyHeaders, valueIn } from './headers.js';
import { TokenMask } from './token-mask.js';

interface Guards {
  clock: Clock;
  /** How long the reply may stand still, whichever side holds it up. */
  stallMs: number;
  /** Throws a `Problem` if the caller may get no more. */
  check: () => void;
}

const masks = new WeakMap<Token, TokenMask>();

/** Passes MOEX's reply on with no token in it: in one write if it has all come, or else as a stream. */
export async function relay(call: Call, answer: IncomingMessage, guards: Guards): Promise<void> {
  const { reply, tokens, stop } = call;
  const mask = maskFor(tokens);
  try {
    const headers = replyHeaders(answer.rawHeaders, mask);
    const decompressor = decompressorFor(valueIn(headers, 'content-encoding'));
    // MOEX's reason phrase is left out, as one more place where a token could be quoted.
    reply.raw.writeHead(answer.statusCode ?? 0, headers);
    reply.hijack();
    if (decompressor || !answer.complete) {
      const chunks = decompressor ? withoutToken(answer, decompressor, mask) : answer;
      await stream(call, mask.stream(chunks), guards);
      return;
    }
    guards.check();
    reply.raw.end(mask.whole(bufferedBody(answer)));
  } catch (error) {
    throw stop.abort(error instanceof Problem ? error : replyCut());
  }
}

/** At the caller's pace. */
async function stream(
  { reply: { raw }, stop }: Call,
  chunks: AsyncIterable<Buffer>,
  { clock, stallMs, check }: Guards,
): Promise<void> {
  const watchForStall = (): Cancel => clock.after(stallMs, () => stop.abort(replyCut()));
  let resume: (() => void) | undefined;
  stop.onAbort(() => resume?.());
  raw.on('drain', () => resume?.());

  let stopWatching = watchForStall();
  try {
    // Sends the headers now. `flushHeaders` would re-encode their bytes as UTF-8.
    raw.write(Buffer.alloc(0));
    for await (const chunk of chunks) {
      check();
      stopWatching();
      stopWatching = watchForStall();
      if (!raw.write(chunk)) await new Promise<void>((resolve) => (resume = resolve));
    }
    stop.throwIfAborted();
    raw.end();
  } finally {
    stopWatching();
  }
}

function bufferedBody(answer: IncomingMessage): Buffer {
  const chunks: Buffer[] = [];
  for (let chunk: unknown; (chunk = answer.read()) !== null;) chunks.push(chunk as Buffer);
  return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
}

/** A call nearly always has one token, whose mask is made once. */
function maskFor(tokens: Token[]): TokenMask {
  const only = tokens.length === 1 ? tokens[0] : undefined;
  let mask = only && masks.get(only);
  if (mask) return mask;
  mask = new TokenMask(tokens.map(({ accessToken }) => accessToken));
  if (only) masks.set(only, mask);
  return mask;
}

function replyCut(): Problem {
  return new Problem(502, 'moex_reply_cut', "MOEX's reply broke off, or stood still for too long.");
}
