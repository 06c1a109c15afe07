import { trailOf } from '#libs/audit/chain.js';
import { countOf, describePlace, describeRange, type Finding } from './findings.js';
import type { Segment, StoredChain } from './stored-chain.js';

/** Finds what is wrong between lines that are each whole. The files may come in any order. */
export function* checkOrder(chains: Map<string, StoredChain>): Generator<Finding> {
  const earliestOfTrail = new Map<string, number>();
  for (const { id, segments } of chains.values()) {
    segments.sort((a, b) => a.first.seq - b.first.seq);
    const seq = segments[0]?.first.seq ?? Infinity;
    earliestOfTrail.set(trailOf(id), Math.min(seq, earliestOfTrail.get(trailOf(id)) ?? seq));
  }
  for (const chain of chains.values()) {
    const first = chain.segments[0]?.first;
    if (!first) continue;
    const previous = first.follows === undefined ? undefined : chains.get(first.follows);
    if (previous) yield* checkRestart(previous, first);
    else if (first.seq > 1 && !chain.reportedLost(first.seq - 1, first.seq - 1))
      yield absentStart(chain, first, first.seq === earliestOfTrail.get(trailOf(chain.id)));
    yield* checkSegments(chain);
    for (const { at, count, cause, ranges } of chain.losses) {
      const numbers = ranges.map((range) => `, ${describeRange(...range)}`).join('');
      const detail = `the service itself reports ${countOf(count, 'line')} that it could not write (${cause}${numbers}).`;
      yield { kind: 'lost', at, detail };
    }
  }
}

function absentStart({ id }: StoredChain, at: Segment['first'], isEarliest: boolean): Finding {
  const absent = `seq ${at.seq - 1} of chain ${at.follows ?? id}`;
  if (!isEarliest)
    return { kind: 'missing', at, detail: `${absent} should come before this line.` };
  const detail = `the trail starts at seq ${at.seq}, and the lines up to ${absent} are missing. Give the earlier files too.`;
  return { kind: 'partial', at, detail };
}

function* checkRestart(previous: StoredChain, first: Segment['first']): Generator<Finding> {
  // Replicas that share a file go on writing after another has started, so it may not be the last.
  const followed = previous.segments.find(({ last }) => last.seq === first.seq - 1)?.last;
  const lastSeq = previous.last?.seq ?? 0;
  if (followed) yield* checkLink(followed, first);
  else if (lastSeq < first.seq - 1) yield missing(previous, lastSeq + 1, first);
}

function* checkSegments(chain: StoredChain): Generator<Finding> {
  const leftFiles = new Set<string>();
  let before: Segment['last'] | undefined;
  for (const { first, last } of chain.segments) {
    // Lines recovered from the log may be anywhere.
    if (chain.reportedLost(first.seq, last.seq)) continue;
    if (before && first.seq <= before.seq) {
      const detail = `seq ${first.seq} of chain ${chain.id} is there twice. A line was inserted, or a collector or a second file holds a copy.`;
      yield { kind: 'repeated', at: first, detail };
    } else if (before) {
      if (first.seq === before.seq + 1) yield* checkLink(before, first);
      else if (!chain.reportedLost(before.seq + 1, first.seq - 1))
        yield missing(chain, before.seq + 1, first);
      else if (isAhead(first, before)) yield outOfOrder(before, first);
      if (first.file !== before.file && leftFiles.has(first.file)) yield outOfOrder(before, first);
      if (first.file !== before.file) leftFiles.add(before.file);
    }
    if (!before || last.seq > before.seq) before = last;
  }
}

function* checkLink(before: Segment['last'], next: Segment['first']): Generator<Finding> {
  if (before.hash !== undefined && before.hash !== next.prev) {
    const detail = `this line and the next (${describePlace(next)}) do not fit: one was changed, and its hash made again.`;
    yield { kind: 'changed', at: before, detail };
  }
  if (isAhead(next, before)) yield outOfOrder(before, next);
}

function isAhead(next: Segment['first'], before: Segment['last']): boolean {
  return next.file === before.file && next.line < before.line;
}

function outOfOrder(before: Segment['last'], at: Segment['first']): Finding {
  const detail = `seq ${at.seq} belongs after seq ${before.seq}, which is at ${describePlace(before)}.`;
  return { kind: 'out of order', at, detail };
}

function missing(chain: StoredChain, fromSeq: number, at: Segment['first']): Finding {
  const detail = `${describeRange(fromSeq, at.seq - 1)} of chain ${chain.id} should come before this line.`;
  return { kind: 'missing', at, detail };
}
