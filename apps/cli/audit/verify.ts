import { ChainKey } from '#libs/audit/line-format.js';
import { readSecretFile } from '#libs/text/read-file.js';
import { UserError } from '#libs/text/user-error.js';
import { CommandFailure, ExitCode } from '../exit-code.js';
import { printLine } from '../terminal/print.js';
import { countOf, describePlace, isAlteration, type Finding } from './findings.js';
import { headsBeside, parseHead, type KnownHead } from './known-head.js';
import { readTrail } from './read-trail.js';
import type { StoredChain } from './stored-chain.js';
import { TrailCheck } from './trail-check.js';

const MAX_PRINTED = 20;

export interface VerifyOptions {
  keyFile?: string[];
  head?: string[];
  allow?: string[];
}

export async function verify(files: string[], options: VerifyOptions): Promise<void> {
  const { keyFile = [], head = [], allow = [] } = options;
  const keys = keyFile.map((file) => new ChainKey(readSecretFile(file)));
  const check = await read(files, keys, head.map(parseHead));

  const findings = inReadingOrder(check.findings(), files);
  const faults = findings.filter(({ kind }) => !allow.includes(kind));
  for (const { kind, at, detail } of findings.slice(0, MAX_PRINTED))
    printLine(`${at ? `${describePlace(at)}: ` : ''}${kind}: ${detail}`);
  if (findings.length > MAX_PRINTED) printLine(`… and ${findings.length - MAX_PRINTED} more.`);
  if (check.lines > 0 && !findings.some(isAlteration)) printHeads(check);
  printLine(verdict(check, findings, faults));
  if (check.lines === 0 || faults.length > 0) process.exitCode = ExitCode.failed;
}

async function read(files: string[], keys: ChainKey[], heads: KnownHead[]): Promise<TrailCheck> {
  try {
    const check = new TrailCheck(keys, [...heads, ...headsBeside(files)]);
    for await (const entries of readTrail(files)) {
      for (const entry of entries) if (!check.add(entry)) return check;
    }
    return check;
  } catch (error) {
    // A trail that cannot be read is not whole.
    throw error instanceof UserError ? new CommandFailure(ExitCode.failed, error.message) : error;
  }
}

/** Signs of alteration come first, so that other findings never push one out of the list. */
function inReadingOrder(findings: Finding[], files: string[]): Finding[] {
  const fileIndex = ({ at }: Finding): number => (at ? files.indexOf(at.file) : files.length);
  return findings.sort(
    (a, b) =>
      Number(isAlteration(b)) - Number(isAlteration(a)) ||
      fileIndex(a) - fileIndex(b) ||
      (a.at?.line ?? 0) - (b.at?.line ?? 0),
  );
}

/** The ends that no later line vouches for. Kept elsewhere, they serve the next check as `--head`. */
function lastChains({ chains }: TrailCheck): StoredChain[] {
  const followed = new Set([...chains.values()].map(({ segments }) => segments[0]?.first.follows));
  return [...chains.values()].filter(({ id }) => !followed.has(id));
}

function printHeads(check: TrailCheck): void {
  for (const { id, last, closedAtSeq } of lastChains(check)) {
    if (!last) continue;
    const state =
      closedAtSeq === undefined ? 'open: still running, killed, or cut short' : 'closed';
    printLine(`head ${id}:${last.seq}:${last.hash ?? ''} (${state})`);
  }
}

function verdict(check: TrailCheck, findings: Finding[], faults: Finding[]): string {
  const { lines, chains } = check;
  if (lines === 0) return 'There is no audit line in these files. Export one record a line.';
  const read = `${countOf(lines, 'audit line')} in ${countOf(chains.size, 'chain')}`;
  const moved = faults.filter(({ kind }) => kind === 'out of order').length;
  if (moved > 2 && moved >= lines - chains.size)
    return `The newest line comes first: ${read}. Export the oldest first, or pipe it through "tac".`;
  if (faults.some(isAlteration)) return `The trail was altered after it was written: ${read}.`;
  const kinds = [
    ...new Set((faults.length > 0 ? faults : findings).map(({ kind }) => kind)),
  ].join();
  if (faults.length > 0) {
    const advice = kinds.includes('unchecked') ? '' : ` To accept that, add --allow ${kinds}.`;
    return `The trail is not proven whole (${kinds}): ${read}.${advice}`;
  }
  return `The trail is whole${kinds && `, but for what is allowed (${kinds})`}: ${read}.${caveats(check)}`;
}

function caveats(check: TrailCheck): string {
  const isUnproven = ({ id, closedAtSeq }: StoredChain): boolean =>
    closedAtSeq === undefined &&
    !check.heads.some(({ chain, foundIn }) => chain === id && !foundIn);
  const noKey = ' It has no key, so whoever can edit it can redo its hashes.';
  const open = ' Lines may have been cut off its open end: to check that, give --head.';
  return (check.keyedLines > 0 ? '' : noKey) + (lastChains(check).some(isUnproven) ? open : '');
}
