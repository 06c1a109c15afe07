import { LINE_START } from '#libs/audit/line-format.js';
import { parseJsonObject } from '#libs/text/json.js';
import { embeddedLines } from './embedded-lines.js';
import { MAX_LINE_LENGTH } from './text-lines.js';

export const LOG_LINE_START = '{"level":';
// The `time stream tag` of containerd and CRI-O. The tag P marks a part of a longer line.
const CRI_PREFIX = /^\d{4}-\d\d-\d\dT\S+ (stdout|stderr) ([FP])(?::\S*)? /;
// Docker and Fluent Bit; journald; Vector and Filebeat; Loki; Cloud Logging.
const TEXT_FIELDS = ['log', 'MESSAGE', 'message', 'line', 'textPayload'];
const DOCKER_PART_BYTES = 16 * 1024;

interface Wrapped {
  text: string;
  /** Parts of one line come from one source, and another's lines can lie between them. */
  source: string;
  isPart: boolean;
}

/** Takes the lines that a service printed out of the records in which a log collector keeps them. */
export class CollectorFormats {
  private readonly parts = new Map<string, string>();

  /** Gives nothing for a part of a line, and the whole line with its last part. */
  unwrap(stored: string): string[] {
    if (stored.startsWith(LINE_START)) return [stored];
    // Files that were joined keep their byte-order marks.
    const record = stored.replace(/^\uFEFF/, '').replace(/\r+$/, '');
    const wrapped = fromCri(record) ?? this.fromJson(record);
    if (!wrapped) {
      const embedded = isOwnLogLine(record) ? [] : embeddedLines(record);
      return embedded.length === 0 ? [record] : embedded.flatMap((text) => this.unwrap(text));
    }
    const text = (this.parts.get(wrapped.source) ?? '') + wrapped.text;
    this.parts.delete(wrapped.source);
    if (!wrapped.isPart || text.length > MAX_LINE_LENGTH) return this.unwrap(text);
    this.parts.set(wrapped.source, text);
    return [];
  }

  /** The lines whose last part never came. */
  unfinished(): string[] {
    return [...this.parts.values()];
  }

  private fromJson(record: string): Wrapped | undefined {
    if (!record.startsWith('{')) return undefined;
    const fields = parseJsonObject(record) ?? {};
    const isOwn = record.startsWith(LOG_LINE_START) && 'msg' in fields;
    const name = TEXT_FIELDS.find((each) => each in fields);
    const text = name === undefined || isOwn ? undefined : textOf(fields[name]);
    if (text === undefined) return undefined;
    if (name === 'MESSAGE') {
      const isPart =
        fields.CONTAINER_PARTIAL_MESSAGE === 'true' || fields._LINE_BREAK === 'line-max';
      return { text, source: `journal ${String(fields.CONTAINER_ID ?? fields._PID)}`, isPart };
    }
    // Docker ends a whole line with its line feed. Others drop that, so the text must look cut too.
    const source = `json ${String(fields.stream)}`;
    const isOurs = text.startsWith('{') || this.parts.has(source);
    const looksCut = !/\}\r?$/.test(text) || Buffer.byteLength(text) === DOCKER_PART_BYTES;
    return { text, source, isPart: name === 'log' && !text.endsWith('\n') && isOurs && looksCut };
  }
}

/** After any prefix that is not JSON. Its fields may quote a caller. */
function isOwnLogLine(record: string): boolean {
  return record.startsWith(LOG_LINE_START, record.indexOf('{')) && record.includes('"msg":');
}

function fromCri(record: string): Wrapped | undefined {
  const [prefix, source = '', tag] = CRI_PREFIX.exec(record) ?? [];
  return prefix ? { text: record.slice(prefix.length), source, isPart: tag === 'P' } : undefined;
}

/** journald gives the bytes of a message that holds a character which it cannot print. */
function textOf(value: unknown): string | undefined {
  if (Array.isArray(value)) return Buffer.from(value as number[]).toString();
  return typeof value === 'string' ? value : undefined;
}
