import type { WriteFailure } from '../telemetry/output/line-output.js';
import { hashOf } from './line-format.js';

export type Range = [first: number, last: number];

// Keeps an `audit_lost` line short, whatever a disk does.
const MAX_LISTED = 64;

/** Lines that were not written, as the fields of the `audit_lost` line that will say so. */
export class Losses {
  /** Events lost. The ranges also hold the numbers of `audit_lost` lines that failed. */
  count = 0;
  cause = '';
  ranges: Range[] = [];
  /** The hashes of half-written lines, so that they can be told from damage. */
  fragments: string[] = [];

  add(ranges: Range[], count: number, { cause, fragment }: WriteFailure): void {
    this.count += count;
    this.cause = cause;
    this.ranges = merged([...this.ranges, ...ranges]);
    // The oldest two become one, which also names the written lines between them.
    while (this.ranges.length > MAX_LISTED) {
      const [[first], [, last]] = this.ranges as [Range, Range];
      this.ranges.splice(0, 2, [first, last]);
    }
    if (fragment !== undefined) this.addFragments([fragmentHash(fragment)]);
  }

  addFragments(hashes: string[]): void {
    this.fragments = [...this.fragments, ...hashes].slice(-MAX_LISTED);
  }
}

export function fragmentHash(fragment: string): string {
  return hashOf(fragment.trimEnd());
}

/** In order, with those that touch or overlap joined. */
export function merged(ranges: Range[]): Range[] {
  const result: Range[] = [];
  for (const [first, last] of ranges.toSorted(([a], [b]) => a - b)) {
    const before = result.at(-1);
    if (before && first <= before[1] + 1) before[1] = Math.max(before[1], last);
    else result.push([first, last]);
  }
  return result;
}
