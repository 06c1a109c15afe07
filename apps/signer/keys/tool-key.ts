import { setMaxListeners } from 'node:events';
import { BoundedQueue } from '#libs/signing/bounded-queue.js';
import { PinGuard } from '#libs/signing/pin-guard.js';
import type { Clock } from '#libs/runtime/clock.js';
import { runProgram, type ProgramResult } from '#libs/runtime/run-program.js';
import { explainFailure, explainStartFailure, type ToolFailure } from '../tools/tool-failure.js';
import { decodeMessages, decodeSignature } from '../tools/tool-output.js';
import type { Invocation, Tool, Workspace } from '../tools/tool.js';
import { readOutput, withWorkspace } from '../tools/workspace.js';
import type { ToolLimits } from './key-settings.js';
import { SigningError, type SigningKey } from './signing-key.js';

const BUSY = 'Too many requests wait for this key. Try again, or raise its concurrency.';
const PIN_BARRED =
  'The PIN is not tried again until pinFile changes or the signer restarts, lest the key lock.';

/** Where programs run. */
export interface ToolHost {
  directory: string;
  environment: NodeJS.ProcessEnv;
  clock: Clock;
}

/** A key that signs by running a program. */
export class ToolKey implements SigningKey {
  private readonly queue: BoundedQueue;
  private readonly timeoutMs: number;
  private readonly pins = new PinGuard();
  private readonly shutdown = new AbortController();
  private readonly underWay = new Set<Promise<Buffer>>();

  constructor(
    private readonly tool: Tool,
    limits: ToolLimits,
    private readonly host: ToolHost,
  ) {
    this.timeoutMs = limits.timeoutSeconds * 1000;
    // One at a time with a PIN, so that a wrong one costs one attempt.
    const concurrency = tool.pin ? 1 : limits.concurrency;
    setMaxListeners(concurrency, this.shutdown.signal);
    this.queue = new BoundedQueue(
      { concurrency, maxWaiting: limits.maxWaiting, maxWaitMs: this.timeoutMs },
      host.clock,
      () => new SigningError('key_busy', BUSY),
    );
  }

  sign(content: Buffer): Promise<Buffer> {
    const signing = this.queue.run(() => this.signNow(content));
    this.underWay.add(signing);
    return signing.finally(() => this.underWay.delete(signing));
  }

  async close(): Promise<void> {
    this.shutdown.abort();
    await Promise.allSettled(this.underWay);
  }

  private async signNow(content: Buffer): Promise<Buffer> {
    if (this.shutdown.signal.aborted) throw new SigningError('key_busy', 'The signer is stopping.');
    const pin = this.tool.pin?.reveal();
    if (this.pins.isBarred(pin)) {
      throw new SigningError('pin_refused', `This key's PIN has failed. ${PIN_BARRED}`);
    }
    return withWorkspace(content, (workspace) => this.signIn(workspace, content, pin));
  }

  private async signIn(workspace: Workspace, content: Buffer, pin?: string): Promise<Buffer> {
    const invocation = await this.tool.prepare(workspace, pin);
    const result = await this.run(invocation);
    const { exitCode, killedFor, stdout, stderr } = result;

    const signature = decodeSignature(
      invocation.printsSignature ? stdout : await readOutput(workspace),
    );
    const endedWell = this.tool.ignoresExitCode ? exitCode !== null : exitCode === 0;
    if (signature && endedWell && !killedFor) {
      this.pins.worked(pin);
      return signature;
    }
    const streams = invocation.printsSignature ? [stderr] : [stdout, stderr];
    const messages = streams.map(decodeMessages).join('\n');
    const failure = explainFailure(result, messages, this.tool.knownErrors, { pin, content });
    throw this.noteFailure(failure, pin);
  }

  private async run(invocation: Invocation): Promise<ProgramResult> {
    const program = {
      executable: this.tool.executable,
      arguments: invocation.arguments,
      directory: this.host.directory,
      environment: { ...this.host.environment, ...invocation.environment },
      timeoutMs: this.timeoutMs,
    };
    try {
      return await runProgram(program, this.host.clock, this.shutdown.signal);
    } catch (error) {
      throw new SigningError('signing_failed', explainStartFailure(error, this.tool.executable));
    }
  }

  private noteFailure({ cause, message }: ToolFailure, pin?: string): SigningError {
    if (cause === 'pin') this.pins.wasRefused(pin);
    if (cause === 'unexplained') this.pins.failedUnexplained(pin);
    return this.pins.isBarred(pin)
      ? new SigningError('pin_refused', `${PIN_BARRED} ${message}`)
      : new SigningError('signing_failed', message);
  }
}
