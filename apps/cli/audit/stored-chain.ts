import { CLOSED_EVENT, LOST_EVENT, type ChainedLine } from '#libs/audit/line-format.js';
import { merged, type Range } from '#libs/audit/losses.js';
import type { Place } from './findings.js';

/** Lines that follow one another in one file, each tied to the one before. */
export interface Segment {
  first: Place & Pick<ChainedLine, 'seq' | 'prev' | 'follows'>;
  /** It has no hash if it is known to be changed. */
  last: Place & { seq: number; hash?: string };
}

/** What the files hold of one chain. A whole one takes one segment a file, however long it is. */
export class StoredChain {
  readonly segments: Segment[] = [];
  /** The chain's own reports of lines that could not be written. */
  readonly losses: { at: Place; count: number; cause: string; ranges: Range[] }[] = [];
  closedAtSeq?: number;
  isKeyed = false;
  firstUnkeyed?: Place;
  private lostRanges?: Range[];

  constructor(readonly id: string) {}

  /** Returns how many more things it now keeps in memory. */
  add(at: Place, line: ChainedLine): number {
    const { seq, prev, follows, hash, event } = line;
    const last = { file: at.file, line: at.line, seq, hash };
    if (line.key_id === undefined) this.firstUnkeyed ??= last;
    else this.isKeyed = true;
    if (event === CLOSED_EVENT) this.closedAtSeq = seq;
    if (event === LOST_EVENT) this.addLoss(last, line);
    const open = this.openSegment(at, seq);
    const continues = open && (open.last.hash ?? prev) === prev;
    if (continues) open.last = last;
    else this.segments.push({ first: { file: at.file, line: at.line, seq, prev, follows }, last });
    return Number(!continues) + Number(event === LOST_EVENT);
  }

  /** A changed line in its right place is not also a missing one. */
  addChanged(at: Place, seq: number): void {
    const open = this.openSegment(at, seq);
    if (open) open.last = { file: at.file, line: at.line, seq };
  }

  /** Call these once every line has been added. */
  reportedLost(first: number, last: number): boolean {
    return this.lost().some(([from, to]) => from <= first && last <= to);
  }

  lost(): Range[] {
    return (this.lostRanges ??= merged(this.losses.flatMap(({ ranges }) => ranges)));
  }

  get last(): Segment['last'] | undefined {
    let latest: Segment['last'] | undefined;
    for (const { last } of this.segments) if (!latest || last.seq > latest.seq) latest = last;
    return latest;
  }

  private openSegment({ file }: Place, seq: number): Segment | undefined {
    const segment = this.segments.at(-1);
    return segment?.last.file === file && segment.last.seq + 1 === seq ? segment : undefined;
  }

  private addLoss(at: Place, { count, cause, ranges }: ChainedLine): void {
    const listed = Array.isArray(ranges) ? ranges.filter(isRange) : [];
    this.losses.push({ at, count: Number(count), cause: String(cause), ranges: listed });
  }
}

function isRange(value: unknown): value is Range {
  return Array.isArray(value) && value.length === 2 && value.every(Number.isSafeInteger);
}
