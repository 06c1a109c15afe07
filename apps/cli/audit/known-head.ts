import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { trailOf } from '#libs/audit/chain.js';
import { headFileBeside, headOf } from '#libs/audit/line-format.js';
import { readTextFile } from '#libs/text/read-file.js';
import { UserError } from '#libs/text/user-error.js';
import { describeRange, type Finding } from './findings.js';
import type { StoredChain } from './stored-chain.js';

/** A line that is known to have been written: from the metrics, an earlier check or a head file. */
export interface KnownHead {
  chain: string;
  seq: number;
  hash?: string;
  /** The head file that was found without being asked for. */
  foundIn?: string;
}

export function parseHead(text: string): KnownHead {
  const [, chain, seq, hash] = /^([0-9a-f]{16}):(\d{1,15})(?::([0-9a-f]+))?$/.exec(text) ?? [];
  if (chain) return { chain, seq: Number(seq), hash };
  const head = isHeadFile(text) || existsSync(text) ? readHead(text) : undefined;
  if (head) return head;
  throw new UserError(
    `--head ${text} is not CHAIN:SEQ, CHAIN:SEQ:HASH or a head file. Take it from an earlier check, or from the audit_head metrics.`,
  );
}

/** It holds a copy of the last line, and so is no part of the trail. */
export function isHeadFile(file: string): boolean {
  return /^\..+\.head$/.test(basename(file));
}

/** Read them before the files, which a running service writes first. */
export function headsBeside(files: string[]): KnownHead[] {
  const headFiles = new Set(files.map((file) => (isHeadFile(file) ? file : headFileBeside(file))));
  return [...headFiles].flatMap((foundIn) => {
    const head = existsSync(foundIn) && readHead(foundIn);
    return head ? [{ ...head, foundIn }] : [];
  });
}

/** The metric gives the first 12 digits as a decimal number. */
export function hasHash({ hash: known }: KnownHead, hash: string): boolean {
  return known === undefined || known === hash || known === String(parseInt(hash.slice(0, 12), 16));
}

export function checkPresent(head: KnownHead, chains: Map<string, StoredChain>): Finding[] {
  const { chain, seq, foundIn } = head;
  const stored = chains.get(chain);
  if (stored?.segments.some(({ first, last }) => first.seq <= seq && seq <= last.seq)) return [];
  const last = stored?.last ?? lastOfTrail(trailOf(chain), chains);
  if (last && last.seq < seq) {
    const source = foundIn === undefined ? '' : `, as ${foundIn} shows`;
    const detail = `${describeRange(last.seq + 1, seq)} of chain ${chain} should come after this line${source}: the end was cut off, or a later file was not given.`;
    return [{ kind: 'missing', at: last, detail }];
  }
  // A head file can outlast its trail, as when an earlier release has run since.
  if (foundIn !== undefined) return [];
  const detail = `seq ${seq} of chain ${chain}, a given head, is in none of the files.`;
  return [{ kind: 'missing', detail }];
}

function lastOfTrail(trail: string, chains: Map<string, StoredChain>): StoredChain['last'] {
  const ends = [...chains.values()].flatMap(
    ({ id, last }) => (trailOf(id) === trail && last) || [],
  );
  return ends.sort((a, b) => b.seq - a.seq)[0];
}

function readHead(file: string): KnownHead | undefined {
  // After the first line may come the end of a longer one that it overwrote.
  const head = headOf(readTextFile(file).split('\n', 1)[0] ?? '');
  return head && { chain: head.chain, seq: head.seq, hash: head.hash };
}
