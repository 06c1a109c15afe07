import { Option, type Command } from 'commander';
import type { CheckOptions } from '../check/check.js';

export function addCheckCommand(program: Command): void {
  program
    .command('check')
    .description("Check a broker's, signer's or sandbox's configuration, with no network.")
    .requiredOption('-c, --config <file>', 'the configuration')
    .option('--no-files', 'leave out the secrets and certificates that are not here')
    .addOption(
      new Option('--as <program>', 'whose file it is (default: told from its sections)').choices([
        'broker',
        'signer',
        'sandbox',
      ]),
    )
    .action(async (options: CheckOptions) => (await import('../check/check.js')).check(options));
}
