type Chunks = AsyncIterable<Buffer>;

/** The ways in which a server is likely to quote a token: as it is, in a URL, and in JSON. */
export function spellingsOf(token: string): string[] {
  const inJson = JSON.stringify(token).slice(1, -1);
  return [...new Set([token, encodeURIComponent(token), inJson, inJson.replaceAll('/', '\\/')])];
}

/** Overwrites each secret with as many asterisks, so that the length of the body stays true. */
export function masked(chunks: Chunks, secrets: string[]): Chunks {
  return secrets.reduce((rest, secret) => maskOne(rest, Buffer.from(secret)), chunks);
}

async function* maskOne(chunks: Chunks, secret: Buffer): Chunks {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    for (let at = bytes.indexOf(secret); at !== -1; at = bytes.indexOf(secret, at + secret.length))
      bytes.fill('*', at, at + secret.length);
    const safeLength = startOfPartial(bytes, secret);
    held = bytes.subarray(safeLength);
    if (safeLength > 0) yield bytes.subarray(0, safeLength);
  }
  if (held.length > 0) yield held;
}

/** Only an ending that could begin the secret waits for the next chunk. */
function startOfPartial(bytes: Buffer, secret: Buffer): number {
  for (let at = Math.max(0, bytes.length - secret.length + 1); at < bytes.length; at += 1) {
    if (
      bytes[at] === secret[0] &&
      secret.compare(bytes, at, bytes.length, 0, bytes.length - at) === 0
    )
      return at;
  }
  return bytes.length;
}
