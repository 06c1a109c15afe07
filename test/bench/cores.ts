import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const allowed = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync('/proc/self/status', 'utf8'))![1]!;
const cores = allowed.split(/[,-]/);
if (cores.length < 2) throw new Error('The benchmark needs two cores.');

const US_PER_TICK = 10_000;

export const SERVER_CORE = cores[0]!;
export const LOAD_CORE = cores.at(-1)!;

/** Children inherit it. */
export function pin(pid: number, core: string) {
  execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', core, String(pid)]);
}

/** What is started inside stays on the server's core. All else shares the load's. */
export async function onServerCore<T>(launch: () => Promise<T>) {
  pin(process.pid, SERVER_CORE);
  const launched = launch();
  pin(process.pid, LOAD_CORE);
  return launched;
}

/** With what its children, such as the audit writer, add: they share the pages of Node's binary. */
export function residentMb(pid: number) {
  const field = (of: number, name: string) =>
    Number(new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync(`/proc/${of}/status`, 'utf8'))![1]);
  const own = field(pid, 'VmRSS');
  return childrenOf(pid).reduce((sum, child) => sum + field(child, 'RssAnon'), own) / 1024;
}

/** The processor time of a process and its children so far. */
export function cpuUs(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]!.split(' ');
  const own = (Number(fields[11]) + Number(fields[12])) * US_PER_TICK;
  return childrenOf(pid).reduce((sum, child) => sum + cpuUs(child), own);
}

function childrenOf(pid: number) {
  const listed = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8');
  return listed.split(' ').filter(Boolean).map(Number);
}
