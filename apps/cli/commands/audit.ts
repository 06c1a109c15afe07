import { InvalidArgumentError, type Command } from 'commander';
import type { FindOptions } from '../audit/find.js';
import { ALLOWABLE } from '../audit/findings.js';
import type { VerifyOptions } from '../audit/verify.js';

const FILES = [
  '<file...>',
  'audit files or collected logs, plain or gzip, in any order; - is standard input',
] as const;

export function addAuditCommands(program: Command): void {
  const audit = program.command('audit').description('Check and search the audit trail.');

  audit
    .command('verify')
    .description('Check that no line was changed, removed, moved or added. Exits 0 or 1.')
    .argument(...FILES)
    .option('--key-file <file>', 'the file of audit.key; repeat it for earlier keys', collect)
    .option(
      '--head <chain:seq[:hash]>',
      'a line that must be there, or a head file; may be repeated',
      collect,
    )
    .option('--allow <findings>', `accept some of: ${ALLOWABLE.join(',')}`, collectAllowed)
    .action(async (files: string[], options: VerifyOptions) =>
      (await import('../audit/verify.js')).verify(files, options),
    );

  audit
    .command('find')
    .description('Print the audit lines that meet every option given.')
    .argument(...FILES)
    .option('--token-id <id>', "a token's SHA-256, or its start")
    .option('--account <id>', 'an account')
    .option('--consumer <name>', "a consumer, or a signer's client")
    .option('--request-id <id>', 'a request, in the broker and the signer')
    .option('--event <name>', 'an event, such as gateway_call')
    .option('--since <time>', 'from a UTC date, a time with its zone, or an age such as 2h')
    .option('--until <time>', 'before such a time, or to the end of such a date')
    .option('--json', 'print the lines themselves, one JSON object each')
    .action(async (files: string[], options: FindOptions) =>
      (await import('../audit/find.js')).find(files, options),
    );
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function collectAllowed(list: string, earlier: string[] = []): string[] {
  const kinds = list.split(',').map((kind) => kind.trim());
  if (kinds.every((kind) => ALLOWABLE.some((each) => each === kind))) return [...earlier, ...kinds];
  throw new InvalidArgumentError(`Choose from ${ALLOWABLE.join(', ')}.`);
}
