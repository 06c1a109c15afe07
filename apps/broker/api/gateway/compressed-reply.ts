import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { Problem } from '#libs/api-server/problem.js';
import type { TokenMask } from './token-mask.js';

type Chunks = AsyncIterable<Buffer>;
type Decompressor = (start: Buffer) => Transform | undefined;

const DECOMPRESSORS = new Map<string, Decompressor>([
  ['gzip', () => zlib.createGunzip()],
  ['x-gzip', () => zlib.createGunzip()],
  // Servers differ on whether "deflate" has the zlib wrapper.
  [
    'deflate',
    ([first = 0]) => ((first & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw()),
  ],
  ['br', () => zlib.createBrotliDecompress()],
  // From Node 22.15.
  ['zstd', () => (zlib as { createZstdDecompress?: () => Transform }).createZstdDecompress?.()],
]);

export function decompressorFor(coding: string | undefined): Decompressor | undefined {
  return coding === undefined ? undefined : DECOMPRESSORS.get(coding.toLowerCase());
}

/**
 * Passes compressed bytes on as they are, each once it is seen to hold no token. They cannot be
 * masked, so a token ends the reply.
 */
export async function* withoutToken(
  chunks: Chunks,
  decompressor: Decompressor,
  mask: TokenMask,
): Chunks {
  const search = mask.search();
  const held: Buffer[] = [];
  let decoder: Transform | undefined;
  try {
    for await (const chunk of chunks) {
      decoder ??= decompressor(chunk)
        ?.on('data', (text: Buffer) => search.add(text))
        // What does not decode here does not decode for the caller either.
        .on('error', () => undefined);
      if (decoder && !decoder.destroyed) await written(decoder, chunk);
      if (search.isFound)
        throw new Problem(502, 'moex_reply_cut', "MOEX's compressed reply holds the token.");
      held.push(chunk);
      if (!search.mayBeStarting()) yield* held.splice(0);
    }
    yield* held;
  } finally {
    decoder?.destroy();
  }
}

/** A decoder that fails never calls its writer back. */
function written(decoder: Transform, chunk: Buffer): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      decoder.off('close', done);
      setImmediate(resolve);
    };
    decoder.on('close', done).write(chunk, done);
  });
}
