import { setMaxListeners } from 'node:events';
import { BoundedQueue } from '#libs/signing/bounded-queue.js';
import { PinGuard } from '#libs/signing/pin-guard.js';
import { runProgram, type ProgramResult } from '#libs/runtime/run-program.js';
import { programExists } from '../tools/find-program.js';
import {
  explainFailure,
  explainMissingProgram,
  explainStartFailure,
  type ToolFailure,
} from '../tools/tool-failure.js';
import { decodeMessages, decodeSignature } from '../tools/tool-output.js';
import type { Invocation, Tool, ToolHost, Workspace } from '../tools/tool.js';
import { readOutput, withWorkspace } from '../tools/workspace.js';
import type { ToolLimits } from './key-settings.js';
import { SigningError, type SigningKey } from './signing-key.js';

const BUSY = 'Too many requests wait for this key. Try again, or raise its concurrency.';

/** A key that signs by running a program. */
export class ToolKey implements SigningKey {
  private readonly queue: BoundedQueue;
  private readonly timeoutMs: number;
  private readonly pins: PinGuard;
  private readonly shutdown = new AbortController();
  private readonly underWay = new Set<Promise<Buffer>>();
  /** The latest failure that counted against a PIN. */
  private pinFailure = '';

  constructor(
    private readonly tool: Tool,
    limits: ToolLimits,
    private readonly host: ToolHost,
  ) {
    this.timeoutMs = limits.timeoutSeconds * 1000;
    this.pins = new PinGuard(limits, host.clock);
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

  whyNotReady(): string | undefined {
    const { executable } = this.tool;
    return programExists(executable, this.host) ? undefined : explainMissingProgram(executable);
  }

  async close(): Promise<void> {
    this.shutdown.abort();
    await Promise.allSettled(this.underWay);
  }

  private async signNow(content: Buffer): Promise<Buffer> {
    if (this.shutdown.signal.aborted) throw new SigningError('key_busy', 'The signer is stopping.');
    const pin = this.tool.pin?.reveal();
    const objection = this.pins.objection(pin);
    if (objection) throw new SigningError('pin_refused', `${objection} ${this.pinFailure}`.trim());
    return withWorkspace(content, (workspace) => this.signIn(workspace, content, pin));
  }

  private async signIn(workspace: Workspace, content: Buffer, pin?: string): Promise<Buffer> {
    const invocation = await this.tool.prepare(workspace, pin);
    const result = await this.run(invocation);
    const { exitCode, killedFor, stdout, stderr } = result;

    const signature = decodeSignature(
      invocation.printsSignature ? stdout : await readOutput(workspace.output),
    );
    const endedWell = this.tool.ignoresExitCode ? exitCode !== null : exitCode === 0;
    if (signature && endedWell && !killedFor) {
      this.pins.worked(pin);
      return signature;
    }
    const streams = invocation.printsSignature ? [stderr] : [stdout, stderr];
    const messages = [...streams, await readOutput(workspace.log)].map(decodeMessages).join('\n');
    const failure = explainFailure(result, messages, this.tool, { pin, content });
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
    const objection = this.pins.objection(pin);
    if (!objection) return new SigningError('signing_failed', message);
    this.pinFailure = message;
    return new SigningError('pin_refused', `${objection} ${message}`);
  }
}
