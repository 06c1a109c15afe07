import { settingsOf } from '#libs/client/settings.js';
import { TokenRoutes } from '#libs/client/token-routes.js';
import type { Logger } from '#libs/telemetry/logger.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { Connection } from '../connection-options.js';
import { ChangeCommand, type Change } from './change-command.js';
import { FILE_FORMATS, type FileFormat } from './file-formats.js';
import { followEvents } from './follow-events.js';
import { TokenFile } from './token-file.js';
import { TokenRefresher } from './token-refresher.js';

export interface AgentPlan {
  connection: Connection;
  account: string;
  scope?: string;
  out: string;
  format: FileFormat;
  command: string[];
  commandTimeoutMs: number;
}

/** Keeps a token in a file until `stopped` aborts, and leaves nothing behind. */
export async function keepTokenFile(
  plan: AgentPlan,
  { logger, clock }: { logger: Logger; clock: Clock },
  stopped: AbortSignal,
): Promise<void> {
  const { urls, ...tls } = plan.connection;
  const { account, scope } = plan;
  const onError = (error: Error): void =>
    logger.error({ error }, 'reload failed; the old files stay in force');
  const routes = new TokenRoutes(settingsOf({ url: urls, ...tls, account, scope, onError, clock }));
  const file = new TokenFile(plan.out);
  file.check(Object.values(tls));

  const command = new ChangeCommand(plan.command, plan.commandTimeoutMs, logger, clock);
  const onChange = (change: Change): void => command.notify(change);
  const render = FILE_FORMATS[plan.format];
  const refresher = new TokenRefresher({ routes, file, render, onChange, logger, clock });
  const ended = new AbortController();
  const following = followEvents({ routes, logger, clock }, () => refresher.wake(), ended.signal);
  try {
    await refresher.run(stopped);
  } finally {
    ended.abort();
    await Promise.all([following, command.stop()]);
  }
}
