import { fork, type ChildProcess } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { systemClock } from '../../runtime/clock.js';
import { withDeadline } from '../../runtime/deadline.js';
import { HsmFault, type HsmCalls, type HsmReply } from './hsm-calls.js';

// Found from the package's root, since under test this module runs from its TypeScript source.
const MAIN = join(
  dirname(createRequire(import.meta.url).resolve('moex-token-broker/package.json')),
  'dist/libs/credentials/hsm/session-main.js',
);

/**
 * A PKCS#11 session in a child process. Most of pkcs11js blocks, and a vendor's library can hang
 * or crash: in a thread it would take the broker along, while a process can be killed.
 */
export class SessionProcess {
  private readonly child: ChildProcess;
  private readonly waiting = new Map<number, (reply: Omit<HsmReply, 'id'> | Error) => void>();
  private readonly exited: Promise<unknown>;
  private lastId = 0;
  private failure?: Error;

  constructor(private readonly timeoutMs: number) {
    // A library's own output would break the JSON log.
    this.child = fork(MAIN, {
      execArgv: [],
      env: process.env,
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.child.on('message', (reply: HsmReply) => this.waiting.get(reply.id)?.(reply));
    this.exited = new Promise((resolve) => this.child.on('exit', resolve).on('error', resolve));
    void this.exited.then(() => this.end());
  }

  get isAlive(): boolean {
    return this.failure === undefined;
  }

  async call<Name extends keyof HsmCalls>(
    call: Name,
    ...args: Parameters<HsmCalls[Name]>
  ): Promise<ReturnType<HsmCalls[Name]>> {
    if (this.failure) throw this.failure;
    const id = ++this.lastId;
    const answered = new Promise<unknown>((resolve, reject) => {
      this.waiting.set(id, (reply) => {
        if (reply instanceof Error) reject(reply);
        else if (reply.fault) reject(new HsmFault(reply.fault.kind, reply.fault.message));
        else resolve(reply.result);
      });
      this.child.send({ id, call, args });
    });
    try {
      return (await withDeadline(systemClock, this.timeoutMs, answered)) as ReturnType<
        HsmCalls[Name]
      >;
    } finally {
      this.waiting.delete(id);
    }
  }

  /** Kills the process, and fails the calls that wait for it. */
  async end(cause: Error = new HsmFault('device', 'its process ended')): Promise<void> {
    this.failure ??= cause;
    for (const settle of this.waiting.values()) settle(this.failure);
    this.child.kill('SIGKILL');
    await this.exited;
  }
}
