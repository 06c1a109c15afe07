import type { Logger } from '#libs/telemetry/logger.js';
import { safeQuote } from '#libs/signing/safe-quote.js';
import type { Clock } from '#libs/runtime/clock.js';
import { runProgram } from '#libs/runtime/run-program.js';

const STOP_GRACE_MS = 3000;

export interface Change {
  event: 'written' | 'removed';
  file: string;
  tokenId?: string;
  /** Only to keep it out of the log, should the command print the file. */
  accessToken?: string;
}

/** Runs the user's command, one at a time. Changes that come meanwhile make one more run. */
export class ChangeCommand {
  private pending?: Change;
  private running?: Promise<void>;
  private readonly shutdown = new AbortController();

  constructor(
    private readonly words: string[],
    private readonly timeoutMs: number,
    private readonly logger: Logger,
    private readonly clock: Clock,
  ) {}

  notify(change: Change): void {
    if (this.words.length === 0) return;
    this.pending = change;
    this.running ??= this.drain();
  }

  /** A run that is under way gets a moment to finish. */
  async stop(): Promise<void> {
    this.pending = undefined;
    const cancel = this.clock.after(STOP_GRACE_MS, () => this.shutdown.abort());
    await this.running;
    cancel();
  }

  private async drain(): Promise<void> {
    while (this.pending) {
      const change = this.pending;
      this.pending = undefined;
      await this.run(change).catch((error: unknown) =>
        this.logger.error({ error }, 'the command cannot be started; check its path and mode'),
      );
    }
    this.running = undefined;
  }

  private async run({ event, file, tokenId = '', accessToken }: Change): Promise<void> {
    const [executable = '', ...rest] = this.words;
    const facts = { MOEX_TOKEN_EVENT: event, MOEX_TOKEN_FILE: file, MOEX_TOKEN_ID: tokenId };
    const program = {
      executable,
      arguments: rest,
      directory: process.cwd(),
      environment: { ...process.env, ...facts },
      timeoutMs: this.timeoutMs,
    };
    const result = await runProgram(program, this.clock, this.shutdown.signal);
    const { exitCode, killedFor, stdout, stderr } = result;
    if (exitCode === 0 && !killedFor) {
      this.logger.info({ event }, 'the command ran');
      return;
    }
    const output = safeQuote(String(stderr.length > 0 ? stderr : stdout), [accessToken]);
    this.logger.error(
      { event, exit_code: exitCode, killed_for: killedFor, output },
      'the command failed',
    );
  }
}
