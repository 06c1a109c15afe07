import type { Command } from 'commander';
import type { TokenOptions } from '../accounts/token.js';
import { addApiOptions, seconds } from '../api/api-options.js';

export function addTokenCommand(program: Command): void {
  const command = program
    .command('token')
    .description("Print an account's access token.")
    .argument('<account>')
    .option('--scope <scope>', "one of the account's scopes (default: its first)")
    .option('--min-ttl <seconds>', 'renew first if less is left', seconds)
    .option('--wait <seconds>', 'keep trying while the broker or MOEX is not up', seconds);
  addApiOptions(command, 30).action(async (id: string, options: TokenOptions) =>
    (await import('../accounts/token.js')).printToken(id, options),
  );
}
