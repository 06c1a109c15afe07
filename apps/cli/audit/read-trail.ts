import { endsInHash, LINE_START, NOT_WRITTEN } from '#libs/audit/line-format.js';
import { isRecord, parseJsonObject } from '#libs/text/json.js';
import { CollectorFormats, LOG_LINE_START } from './collector-formats.js';
import type { Place } from './findings.js';
import { isHeadFile } from './known-head.js';
import { textLines } from './text-lines.js';

/** What is, or once was, an audit line. */
export interface Entry extends Place {
  text: string;
  /** Absent if the text is not JSON. */
  fields?: Record<string, unknown>;
  /** It could not be written to the trail, and this is the log's copy. */
  isFromLog?: boolean;
}

/** The audit lines among whatever else the files hold, many at a time. */
export async function* readTrail(files: string[]): AsyncGenerator<Entry[]> {
  for (const file of new Set(files)) {
    if (isHeadFile(file)) continue;
    const formats = new CollectorFormats();
    let line = 0;
    for await (const lines of textLines(file)) {
      yield lines.flatMap((stored) => {
        line += 1;
        return formats.unwrap(stored).flatMap((text) => entryOf(text, file, line) ?? []);
      });
    }
    yield formats.unfinished().flatMap((text) => entryOf(text, file, line) ?? []);
  }
}

/** A prefix is ignored, such as that of syslog, `kubectl logs --prefix` or `docker compose logs`. */
function entryOf(printed: string, file: string, line: number): Entry | undefined {
  const start = printed.indexOf(LINE_START);
  const logStart = start > 0 ? printed.lastIndexOf(LOG_LINE_START, start) : -1;
  if (logStart >= 0) {
    const { msg, audit } = parseJsonObject(printed.slice(logStart)) ?? {};
    if (msg === NOT_WRITTEN && isRecord(audit))
      return { file, line, text: JSON.stringify(audit), fields: audit, isFromLog: true };
  }
  const text = printed.slice(start >= 0 ? start : Math.max(0, printed.indexOf('{'))).trimEnd();
  // A line whose start was changed is known by its end, and one that was rewritten by its stream.
  const isMarked = start >= 0 || (endsInHash(text) && text.includes('"prev":"'));
  if (!isMarked && !text.includes('"audit"')) return undefined;
  const fields = parseJsonObject(text);
  return isMarked || fields?.stream === 'audit' ? { file, line, text, fields } : undefined;
}
