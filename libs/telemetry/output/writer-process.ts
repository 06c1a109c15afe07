import { fork, type ChildProcess } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Destination, ShortWrite } from './destination.js';
import type { TargetState, WriterReply, WriterRequest, WriterTarget } from './writer-messages.js';

// Found from the package's root, since under test this module runs from its TypeScript source.
const MAIN = join(
  dirname(createRequire(import.meta.url).resolve('moex-token-broker/package.json')),
  'dist/libs/telemetry/output/writer-main.js',
);
const RESTART_PAUSE_MS = 1000;
const EXIT_WITHIN_MS = 500;
const ENDED: WriterReply = { short: { cause: 'writer_ended', writtenBytes: 0 } };

/**
 * Writes to a file or a terminal from a child process. Such a write can block for good, and Node
 * waits for every thread, pooled or not, before it exits. A process can be left behind.
 */
export class WriterProcess implements Destination {
  readonly batchLength = 256 * 1024;
  private child?: ChildProcess;
  private restartAtMs = 0;
  private onStarted?: () => void;
  private readonly waiting: ((reply: WriterReply) => void)[] = [];

  constructor(private readonly target: WriterTarget) {}

  write(text: string, done: (short?: ShortWrite) => void): void {
    this.ask(text, ({ short }) => done(short));
  }

  /** Call it first. Gives `undefined` if the disk does not answer within the limit. */
  inspect(limitMs: number): Promise<TargetState | undefined> {
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined;
      // The limit is the disk's: a busy machine may take longer than that to start a process.
      this.onStarted = () => (timer = setTimeout(resolve, limitMs, undefined));
      this.ask({ inspect: true }, ({ state }) => {
        this.onStarted = undefined;
        clearTimeout(timer);
        resolve(state);
      });
    });
  }

  async close(): Promise<void> {
    const { child } = this;
    this.restartAtMs = Infinity;
    if (!child) return;
    if (this.waiting.length === 0 && child.connected) {
      child.disconnect();
      await new Promise((resolve) => {
        const timer = setTimeout(resolve, EXIT_WITHIN_MS);
        child.once('exit', () => {
          clearTimeout(timer);
          resolve(undefined);
        });
      });
    }
    child.kill('SIGKILL');
  }

  private ask(request: WriterRequest, onReply: (reply: WriterReply) => void): void {
    const child = (this.child ??= this.start());
    if (!child?.connected) {
      onReply(ENDED);
      return;
    }
    // It keeps the service's process alive only while it has work.
    if (this.waiting.push(onReply) === 1) child.channel?.ref();
    child.send(request, () => undefined);
  }

  private start(): ChildProcess | undefined {
    if (performance.now() < this.restartAtMs) return undefined;
    this.restartAtMs = performance.now() + RESTART_PAUSE_MS;
    let child: ChildProcess;
    try {
      child = fork(MAIN, [JSON.stringify(this.target)], {
        // Preloaded, it listens before its event loop turns. Otherwise Node would drop the lines
        // of a parent that has crashed meanwhile.
        execArgv: ['--require', MAIN, '--max-semi-space-size=1'],
        // It needs none of the service's secrets, nor its NODE_OPTIONS.
        env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
        serialization: 'advanced',
        stdio: ['ignore', this.target.descriptor ?? 'ignore', 'ignore', 'ipc'],
      });
    } catch {
      // The system is short of memory or processes.
      return undefined;
    }
    const onEnded = (): void => {
      if (this.child !== child) return;
      this.child = undefined;
      for (const onReply of this.waiting.splice(0)) onReply(ENDED);
    };
    child.on('error', onEnded).on('disconnect', onEnded).unref();
    return child.on('message', (reply: WriterReply) => {
      if (reply.started) this.onStarted?.();
      else this.waiting.shift()?.(reply);
      if (this.waiting.length === 0) child.channel?.unref();
    });
  }
}
