import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { unreadableFile } from '#libs/text/read-file.js';
import { codeOf, UserError } from '#libs/text/user-error.js';

export const MAX_LINE_LENGTH = 1024 * 1024;
const MAGIC_BYTES = 4;
const LINE_FEED = 0x0a;
const WINDOWS_1251 = new TextDecoder('windows-1251');
const GZIP = '1f8b';
const OTHER_ARCHIVES = { '504b0304': 'zip', '28b52ffd': 'zstd', fd377a58: 'xz', '425a68': 'bzip2' };

type Bytes = AsyncIterable<Buffer>;

/** A file's lines, many at a time: plain or gzip, in the encodings of Windows too. `-` is standard input. */
export async function* textLines(file: string): AsyncGenerator<string[]> {
  try {
    const [start, bytes] = await unpacked(
      file === '-' ? process.stdin : createReadStream(file),
      file,
    );
    const encoding = encodingOf(start);
    let rest: Buffer = Buffer.alloc(0);
    for await (const chunk of encoding === 'utf-8' ? bytes : asUtf8(bytes, encoding)) {
      const all = Buffer.concat([rest, chunk]);
      const end = all.lastIndexOf(LINE_FEED);
      rest = withinLimit(all.subarray(end + 1), file);
      if (end >= 0) yield decodeLines(all.subarray(0, end));
    }
    yield decodeLines(rest);
  } catch (error) {
    if (error instanceof UserError) throw error;
    if (!codeOf(error)?.startsWith('Z_')) throw unreadableFile(file, error);
    throw new UserError(`${file} is a gzip file that is damaged or cut short. Copy it again.`);
  }
}

async function* asUtf8(source: Bytes, encoding: string): Bytes {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of source) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

/** The end is what counts: logrotate's copytruncate can leave a long run of NULs before a line. */
function withinLimit(line: Buffer, file: string): Buffer {
  if (line.length <= MAX_LINE_LENGTH) return line;
  if (!/stream\W+audit/.test(line.toString('latin1'))) return line.subarray(-MAX_LINE_LENGTH / 2);
  throw new UserError(
    `${file} has audit lines inside a line of more than 1 MiB. Export one record a line, each ended by a line feed.`,
  );
}

function decodeLines(bytes: Buffer): string[] {
  if (isUtf8(bytes)) return bytes.toString().split('\n');
  return bytes
    .toString('latin1')
    .split('\n')
    .map((line) => decodeLine(Buffer.from(line, 'latin1')));
}

/** A wrong guess cannot pass for a whole line, since the hash is that of the UTF-8 text. */
function decodeLine(bytes: Buffer): string {
  const text = bytes.toString();
  // A full disk may have cut the last letter of a UTF-8 line in two.
  return text.slice(0, -1).includes('\uFFFD') && !isUtf8(bytes) ? WINDOWS_1251.decode(bytes) : text;
}

async function unpacked(source: Bytes, file: string): Promise<[start: Buffer, all: Bytes]> {
  const [start, bytes] = await peek(source);
  const magic = start.toString('hex', 0, MAGIC_BYTES);
  for (const [prefix, name] of Object.entries(OTHER_ARCHIVES)) {
    if (magic.startsWith(prefix))
      throw new UserError(`${file} is a ${name} archive. Unpack it, or pipe it in as "-".`);
  }
  if (!magic.startsWith(GZIP)) return [start, bytes];
  // An error reaches whoever reads the last stream.
  return peek(pipeline(Readable.from(bytes), createGunzip(), () => undefined));
}

async function peek(source: Bytes): Promise<[start: Buffer, all: Bytes]> {
  const iterator = source[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < MAGIC_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* all(): Bytes {
    yield start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [start, all()];
}

/** With no byte-order mark, UTF-16 shows in the first character, which is ASCII in every log format. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}
