type Chunks = AsyncIterable<Buffer>;

/** Finds tokens in a reply. In a body each becomes as many asterisks, so that the length stays true. */
export class TokenMask {
  private readonly secrets: Buffer[];
  private readonly lowerCase: string[];
  private readonly shortest: number;

  constructor(tokens: string[]) {
    const spellings = tokens.flatMap(spellingsOf);
    this.secrets = spellings.map((each) => Buffer.from(each));
    this.lowerCase = spellings.map((each) => each.toLowerCase());
    this.shortest = Math.min(...spellings.map(({ length }) => length));
  }

  /** Whether a header holds a token, in any letter case. */
  isIn(name: string, value: string): boolean {
    if (Math.max(name.length, value.length) < this.shortest) return false;
    const line = `${name}: ${value}`.toLowerCase();
    return this.lowerCase.some((secret) => line.includes(secret));
  }

  /** Masks a whole body in place. */
  whole(body: Buffer): Buffer {
    for (const secret of this.secrets) overwrite(body, secret);
    return body;
  }

  stream(chunks: Chunks): Chunks {
    return this.secrets.reduce(maskOne, chunks);
  }

  search(): TokenSearch {
    return new TokenSearch(this.secrets);
  }
}

/** Looks for tokens in a text that comes in pieces, and keeps only as much as a token is long. */
class TokenSearch {
  isFound = false;
  private tail: Buffer = Buffer.alloc(0);

  constructor(private readonly secrets: Buffer[]) {}

  add(piece: Buffer): void {
    const bytes = Buffer.concat([this.tail, piece]);
    this.isFound ||= this.secrets.some((secret) => bytes.includes(secret));
    this.tail = bytes.subarray(-Math.max(...this.secrets.map(({ length }) => length)));
  }

  mayBeStarting(): boolean {
    return this.secrets.some((secret) => startOfPartial(this.tail, secret) < this.tail.length);
  }
}

/** The ways in which a server is likely to quote a token: as it is, in a URL, and in JSON. */
function spellingsOf(token: string): string[] {
  const inJson = JSON.stringify(token).slice(1, -1);
  return [...new Set([token, encodeURIComponent(token), inJson, inJson.replaceAll('/', '\\/')])];
}

function overwrite(bytes: Buffer, secret: Buffer): void {
  for (let at = bytes.indexOf(secret); at !== -1; at = bytes.indexOf(secret, at + secret.length))
    bytes.fill('*', at, at + secret.length);
}

async function* maskOne(chunks: Chunks, secret: Buffer): Chunks {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    overwrite(bytes, secret);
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
