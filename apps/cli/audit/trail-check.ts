import {
  endsInHash,
  FORMAT_VERSION,
  isChained,
  LINE_START,
  LOST_EVENT,
  matchesItsHash,
  type ChainedLine,
  type ChainKey,
} from '#libs/audit/line-format.js';
import { fragmentHash } from '#libs/audit/losses.js';
import { checkOrder } from './check-order.js';
import { respelled } from './embedded-lines.js';
import { countOf, type Finding, type FindingKind, type Place } from './findings.js';
import { checkPresent, hasHash, type KnownHead } from './known-head.js';
import type { Entry } from './read-trail.js';
import { StoredChain } from './stored-chain.js';

// Bounds memory. A whole trail needs one for each process and file.
const MAX_KEPT = 50_000;

/** Checks each line as it is read, and keeps only where the order of lines breaks. */
export class TrailCheck {
  lines = 0;
  keyedLines = 0;
  readonly chains = new Map<string, StoredChain>();
  private kept = 0;
  private stoppedAt?: Place;
  private readonly changed: (Finding & { fragment?: string })[] = [];
  private readonly reportedFragments = new Set<unknown>();
  /** Findings that hold for many lines, by their detail, with the first such line. */
  private readonly counted = new Map<string, Finding & { count: number }>();

  constructor(
    private readonly keys: ChainKey[],
    readonly heads: KnownHead[],
  ) {}

  /** Returns false when it can take no more. */
  add(entry: Entry): boolean {
    const { text, fields } = entry;
    this.lines += 1;
    if (!fields) this.noteChanged(entry, whyNotJson(text), fragmentHash(text));
    else if (isChained(fields)) this.addChained(entry, fields);
    else if (['hash', 'prev', 'chain'].some((name) => name in fields))
      this.noteChanged(entry, 'a field of the chain is absent or malformed.');
    else
      this.count(
        entry,
        'unchained',
        'with no chain, as release 0.1.0 wrote them. Nothing shows whether they are whole, or who wrote them.',
      );
    if (this.kept > MAX_KEPT) this.stoppedAt = placeOf(entry);
    return !this.stoppedAt;
  }

  findings(): Finding[] {
    const findings: Finding[] = [
      ...this.changed.filter(({ fragment }) => !this.reportedFragments.has(fragment)),
      ...[...this.counted.values()].map(({ kind, at, count, detail }) => ({
        kind,
        at,
        detail: `${countOf(count, 'line')} ${detail}`,
      })),
    ];
    if (!this.stoppedAt) {
      const absent = this.heads.flatMap((head) => checkPresent(head, this.chains));
      return [...findings, ...this.unkeyedAmongKeyed(), ...checkOrder(this.chains), ...absent];
    }
    const detail = `the check stopped here, after ${MAX_KEPT} changed lines and breaks in the order. If the export lists the newest line first, export it oldest first.`;
    return [{ kind: 'unchecked', at: this.stoppedAt, detail }, ...findings];
  }

  private addChained(entry: Entry, line: ChainedLine): void {
    if (!this.isIntact(entry, line)) {
      this.noteChanged(entry, `it does not match its hash.${hintFor(entry.text)}`);
      this.chains.get(line.chain)?.addChanged(entry, line.seq);
      return;
    }
    if (entry.isFromLog) return;
    for (const head of this.heads) {
      if (head.seq === line.seq && head.chain === line.chain && !hasHash(head, line.hash))
        this.noteChanged(
          entry,
          `it is not ${head.foundIn ? `the line in ${head.foundIn}` : 'the given head'}: the chain was made again up to here.`,
        );
    }
    if (line.event === LOST_EVENT && Array.isArray(line.fragments))
      for (const hash of line.fragments) this.reportedFragments.add(hash);
    let chain = this.chains.get(line.chain);
    if (!chain) this.chains.set(line.chain, (chain = new StoredChain(line.chain)));
    this.kept += chain.add(entry, line);
  }

  /** True also for a line whose hash cannot be checked, which is a finding of its own. */
  private isIntact(entry: Entry, line: ChainedLine): boolean {
    const key = this.keys.find(({ id }) => id === line.key_id);
    if (line.v > FORMAT_VERSION) {
      this.count(
        entry,
        'unchecked',
        `in format ${line.v}. Check them with the release that wrote them.`,
      );
      return true;
    }
    if (line.key_id !== undefined && !key) {
      const given = this.keys.map(({ id }) => id).join(' and ');
      this.count(
        entry,
        'unchecked',
        `made with the key ${line.key_id}, which was not given${given && `; you gave ${given}`}. Name the service's audit.keyFile with --key-file.`,
      );
      return true;
    }
    const { text } = entry;
    if (!matchesItsHash(text, line, key) && !matchesItsHash(respelled(text), line, key))
      return false;
    if (key) this.keyedLines += 1;
    else if (this.keys.length > 0)
      this.count(
        entry,
        'unkeyed',
        'made with no key, although one was given. Anyone could have written them.',
      );
    return true;
  }

  /** A process has one key or none, so `--allow unkeyed` lets no line into a chain that has one. */
  private *unkeyedAmongKeyed(): Generator<Finding> {
    for (const { firstUnkeyed: at, isKeyed } of this.chains.values()) {
      if (at && isKeyed)
        yield { kind: 'changed', at, detail: 'it has no key, and the rest of its chain has one.' };
    }
  }

  private noteChanged(entry: Entry, detail: string, fragment?: string): void {
    this.kept += 1;
    this.changed.push({ kind: 'changed', at: placeOf(entry), detail, fragment });
  }

  private count(entry: Entry, kind: FindingKind, detail: string): void {
    const known = this.counted.get(detail);
    if (known) known.count += 1;
    else {
      this.kept += 1;
      this.counted.set(detail, { kind, at: placeOf(entry), detail, count: 1 });
    }
  }
}

function whyNotJson(text: string): string {
  return text.endsWith('}')
    ? 'it is not JSON.'
    : 'it is cut short or has text after its end. If the file was copied while it was written, copy it again.';
}

function hintFor(text: string): string {
  if (/\uFFFD|\?{3}/.test(text)) return ' It has lost letters: export it as UTF-8.';
  const compact = respelled(text);
  if (compact.startsWith(LINE_START) && endsInHash(compact)) return '';
  return ' Its fields were moved or added to: if a collector parses lines, export the original text.';
}

function placeOf({ file, line }: Place): Place {
  return { file, line };
}
