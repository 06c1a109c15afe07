import { AccessDeniedError, AccountNotFoundError, BrokerError } from '#libs/client/errors.js';
import { createLogger } from '#libs/telemetry/logger.js';
import { stopOnSignal } from '#libs/runtime/stop-on-signal.js';
import { systemClock } from '#libs/runtime/clock.js';
import { connectionOf, type ConnectionOptions } from '../connection-options.js';
import { CommandFailure, ExitCode } from '../exit-code.js';
import { keepTokenFile } from './agent.js';
import type { FileFormat } from './file-formats.js';

export interface AgentOptions extends ConnectionOptions {
  out: string;
  format: FileFormat;
  scope?: string;
  commandTimeout: number;
}

/** The agent as a process: its signals, log and exit codes. */
export async function runAgent(
  account: string,
  command: string[],
  options: AgentOptions,
): Promise<void> {
  const { out, format, scope, commandTimeout } = options;
  const plan = { account, scope, out, format, command, commandTimeoutMs: commandTimeout * 1000 };
  const stop = new AbortController();
  const running = keepTokenFile(
    { ...plan, connection: connectionOf(options) },
    { logger: createLogger('info'), clock: systemClock },
    stop.signal,
  );
  stopOnSignal(() => {
    stop.abort();
    return running;
  });
  // Certificates reload by themselves, and the default would end the process and leave the file.
  process.on('SIGHUP', () => undefined);
  try {
    await running;
  } catch (error) {
    throw error instanceof BrokerError
      ? new CommandFailure(exitCodeOf(error), error.message)
      : error;
  }
}

function exitCodeOf(error: BrokerError): ExitCode {
  if (error instanceof AccessDeniedError) return ExitCode.denied;
  return error instanceof AccountNotFoundError ? ExitCode.notFound : ExitCode.usage;
}
