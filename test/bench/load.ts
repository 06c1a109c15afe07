import { readFileSync } from 'node:fs';
import { run } from '../support/child.js';
import { cpuUs } from './cores.js';

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 4);
// Long enough for the 32 handshakes at its start to count for little.
export const ROUND = { seconds: 4 };
const WARM_UP_SECONDS = 2;

export interface Target {
  url: string;
  /** A file with the client's certificate and key. */
  pem: string;
  pid: number;
  /** More arguments for `ab`. */
  args?: string[];
}

export interface LoadOptions {
  seconds: number;
  connections?: number;
  keepAlive?: boolean;
}

/** One run of `ab`. It throws unless every reply was a 2xx. */
export async function load({ url, pem, pid, args: more = [] }: Target, options: LoadOptions) {
  const { seconds, connections = 32, keepAlive = true } = options;
  const percentiles = `${pem}.csv`;
  const args = ['-q', '-l', '-t', seconds, '-n', seconds * 150_000, '-c', connections];
  args.push('-E', pem, '-e', percentiles, ...(keepAlive ? ['-k'] : []), ...more, url);
  const cpuBefore = cpuUs(pid);
  const { code, stdout, stderr } = await run('ab', args.map(String));
  if (code !== 0 || /Non-2xx|Failed requests:\s+[1-9]/.test(stdout)) {
    throw new Error(`ab (from apache2-utils) failed on ${url}:\n${stdout}${stderr}`);
  }
  const csv = readFileSync(percentiles, 'utf8');
  return {
    perSecond: Number(/Requests per second:\s+([\d.]+)/.exec(stdout)![1]),
    cpuUs: (cpuUs(pid) - cpuBefore) / Number(/Complete requests:\s+(\d+)/.exec(stdout)![1]),
    p99Ms: Number(/^99,(.*)$/m.exec(csv)![1]),
  };
}

type Result = Awaited<ReturnType<typeof load>>;

export function median(values: number[]) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

/** Loads the targets in turn, round after round, so that a noisy moment hits all alike. */
export async function interleave<Name extends string>(
  targets: Record<Name, Target>,
  rounds: number,
  options: LoadOptions,
) {
  const names = Object.keys(targets) as Name[];
  const results = new Map<Name, Result[]>(names.map((name) => [name, []]));
  for (const name of names) await load(targets[name], { ...options, seconds: WARM_UP_SECONDS });
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 ? names.toReversed() : names) {
      results.get(name)!.push(await load(targets[name], options));
    }
  }
  const values = (name: Name, measure: keyof Result) =>
    results.get(name)!.map((each) => each[measure]);
  return {
    /** Each target's name and median. */
    list: (measure: keyof Result, print: (value: number) => string) =>
      names.map((name) => `${name} ${print(median(values(name, measure)))}`).join(', '),
    /** The median of each round's ratio. */
    ratio: (name: Name, to: Name, measure: keyof Result) =>
      median(values(name, measure).map((value, round) => value / values(to, measure)[round]!)),
  };
}
