import type { Command } from 'commander';
import type { DoctorOptions } from '../doctor/run-doctor.js';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description("Check a broker's configuration step by step, and say how to fix each fault.")
    .requiredOption('-c, --config <file>', "the broker's configuration")
    .option('--account <id>', 'check only this account')
    .option('--new-token', 'ask MOEX for a token even if that may cancel one in use')
    .option('--json', 'print JSON')
    .action(async (options: DoctorOptions) =>
      (await import('../doctor/run-doctor.js')).runDoctor(options),
    );
}
