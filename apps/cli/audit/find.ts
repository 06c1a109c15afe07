import { pipeline } from 'node:stream/promises';
import { codeOf } from '#libs/text/user-error.js';
import { plain } from '../terminal/print.js';
import { countOf } from './findings.js';
import { lineFilter, type FilterOptions } from './line-filter.js';
import { describePlace, type Place } from './findings.js';
import { readTrail } from './read-trail.js';

type Fields = Record<string, unknown>;

// Fixed, since rows are printed as they are found. A longer value pushes its row out.
const WIDTHS = [24, 15, 16, 12, 12];
const HEADINGS = ['TIME', 'EVENT', 'CONSUMER', 'ACCOUNT', 'TOKEN ID', 'DETAILS'];
const NOT_DETAILS = new Set([
  ...['stream', 'time', 'event', 'consumer', 'client', 'account', 'token_id'],
  ...['v', 'chain', 'seq', 'follows', 'key_id', 'prev', 'hash'],
]);

export interface FindOptions extends FilterOptions {
  json?: boolean;
}

export async function find(files: string[], options: FindOptions): Promise<void> {
  const matches = lineFilter(options);
  let [read, found, damaged] = [0, 0, 0];
  let firstDamaged: Place | undefined;
  async function* output(): AsyncGenerator<string> {
    for await (const entries of readTrail(files)) {
      let text = '';
      for (const entry of entries) {
        read += 1;
        if (!entry.fields) {
          damaged += 1;
          firstDamaged ??= entry;
        } else if (matches(entry.fields)) {
          if (found++ === 0 && !options.json) text += row(HEADINGS);
          text += options.json ? `${plain(entry.text)}\n` : row(cellsOf(entry.fields));
        }
      }
      if (text) yield text;
    }
  }
  try {
    await pipeline(output(), process.stdout, { end: false });
  } catch (error) {
    // Such as `head`, which has seen enough.
    if (codeOf(error) === 'EPIPE') return;
    throw error;
  }
  if (found === 0) console.error(`No match among ${countOf(read, 'audit line')}.`);
  if (firstDamaged) {
    const place = plain(describePlace(firstDamaged));
    console.error(
      `Skipped ${countOf(damaged, 'damaged line')}, the first at ${place}. Run "audit verify".`,
    );
  }
}

function cellsOf(fields: Fields): string[] {
  const { time, event, consumer, client, account, token_id: tokenId } = fields;
  const details = Object.entries(fields)
    .filter(([name]) => !NOT_DETAILS.has(name))
    .map(([name, value]) => `${name}=${cell(value)}`);
  const cells = [time, event, consumer ?? client, account].map(cell);
  return [...cells, cell(tokenId).slice(0, 12), details.join(' ')];
}

/** Quoted unless it is one plain word, so that a caller's text cannot pass for another column. */
function cell(value: unknown): string {
  if (value === undefined) return '-';
  return typeof value === 'string' && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value);
}

function row(cells: string[]): string {
  const padded = cells.map((text, column) => plain(text).padEnd(WIDTHS[column] ?? 0));
  return `${padded.join('  ').trimEnd()}\n`;
}
