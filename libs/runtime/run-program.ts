import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import type { Clock } from './clock.js';

export const MAX_OUTPUT_BYTES = 128 * 1024;

const onWindows = process.platform === 'win32';

export interface Program {
  executable: string;
  arguments: string[];
  directory: string;
  environment: NodeJS.ProcessEnv;
  timeoutMs: number;
}

export interface ProgramResult {
  /** Null if a signal ended it. */
  exitCode: number | null;
  killedFor?: 'deadline' | 'flood' | 'shutdown';
  stdout: Buffer;
  stderr: Buffer;
}

/** Runs a program with no shell and no input. Rejects only if it cannot be started. */
export async function runProgram(
  program: Program,
  clock: Clock,
  shutdown: AbortSignal,
): Promise<ProgramResult> {
  const child = spawn(program.executable, program.arguments, {
    cwd: program.directory,
    env: program.environment,
    stdio: ['ignore', 'pipe', 'pipe'],
    // A session of its own: it has no terminal to prompt on, and its children can be found.
    detached: !onWindows,
    windowsHide: true,
  });
  await once(child, 'spawn');

  let killedFor: ProgramResult['killedFor'];
  const kill = (reason: ProgramResult['killedFor']): void => {
    if (child.exitCode === null || reason === 'flood') killedFor ??= reason;
    killTree(child);
    // A child that got away could hold these open for ever.
    child.stdout.destroy();
    child.stderr.destroy();
  };
  const onShutdown = (): void => kill('shutdown');
  const stdout = collect(child.stdout, () => kill('flood'));
  const stderr = collect(child.stderr, () => kill('flood'));
  const cancelDeadline = clock.after(program.timeoutMs, () => kill('deadline'));
  shutdown.addEventListener('abort', onShutdown);
  if (shutdown.aborted) onShutdown();
  child.on('exit', () => killTree(child));

  try {
    const [exitCode] = (await once(child, 'close')) as [number | null];
    return { exitCode, killedFor, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr) };
  } finally {
    cancelDeadline();
    shutdown.removeEventListener('abort', onShutdown);
  }
}

function collect(stream: Readable, onFlood: () => void): Buffer[] {
  const chunks: Buffer[] = [];
  let size = 0;
  stream.on('data', (chunk: Buffer) => {
    size += chunk.length;
    if (size > MAX_OUTPUT_BYTES) onFlood();
    else chunks.push(chunk);
  });
  return chunks;
}

function killTree(child: ChildProcess): void {
  if (child.pid === undefined) return;
  if (onWindows) {
    // Windows reuses the id of a process as soon as it has ended.
    if (child.exitCode !== null) return;
    const options = { stdio: 'ignore', windowsHide: true } as const;
    spawn('taskkill', ['/T', '/F', '/PID', String(child.pid)], options)
      .on('error', () => child.kill())
      .on('exit', () => child.kill());
    return;
  }
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    // Nothing is left in its group.
  }
}
