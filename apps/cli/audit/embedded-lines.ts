import { NOT_WRITTEN } from '#libs/audit/line-format.js';
import { isRecord, parseJson } from '#libs/text/json.js';

const MARK = /"stream"\s*:\s*"audit"/;
const QUOTED_MARK = /stream\\+":\\+"audit/;
const CSV_MARK = '""stream"":""audit""';
const JSON_STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
const CSV_FIELD = /"[^"]*(?:""[^"]*)*"/g;
const MAX_DEPTH = 8;

/**
 * The lines inside a record of no known format: as objects or strings under any name, or as fields
 * of a CSV row. A line that the record holds twice is given once.
 */
export function embeddedLines(record: string): string[] {
  if (!record.includes('audit')) return [];
  return [...new Set(candidatesIn(record))];
}

function candidatesIn(record: string): string[] {
  // The strings of an audit line are callers' text, and are never read as lines.
  if (MARK.test(record)) {
    const value = parseJson(record);
    return isLine(value) ? [] : objectsIn(value, MAX_DEPTH);
  }
  if (QUOTED_MARK.test(record) && !record.includes(CSV_MARK)) {
    return (record.match(JSON_STRING) ?? [])
      .filter((quoted) => QUOTED_MARK.test(quoted))
      .map((quoted) => parseJson(quoted))
      .filter((text) => typeof text === 'string');
  }
  return (record.match(CSV_FIELD) ?? [])
    .filter((field) => field.includes(CSV_MARK))
    .map((field) => field.slice(1, -1).replaceAll('""', '"'));
}

function objectsIn(value: unknown, depth: number): string[] {
  if (isLine(value)) return [JSON.stringify(value)];
  if (depth === 0 || typeof value !== 'object' || value === null) return [];
  return Object.values(value).flatMap((each) => objectsIn(each, depth - 1));
}

function isLine(value: unknown): boolean {
  return (
    isRecord(value) && (value.msg === NOT_WRITTEN || (value.stream === 'audit' && 'event' in value))
  );
}

/** The same JSON with the service's own spacing and escapes. Every field and its order are kept. */
export function respelled(json: string): string {
  return json.replace(new RegExp(`${JSON_STRING.source}|\\s+`, 'g'), (token) =>
    token.startsWith('"') ? JSON.stringify(parseJson(token)) : '',
  );
}
