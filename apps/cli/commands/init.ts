import { InvalidArgumentError, Option, type Command } from 'commander';
import type { InitOptions } from '../init/init.js';
import type { IssueOptions } from '../init/issue.js';
import { USUAL_PORTS } from '../init/ports.js';
import { flagOf, QUESTIONS, type Question } from '../init/questions.js';

export function addInitCommands(program: Command): void {
  const init = program
    .command('init')
    .description('Write the configuration, keys and service units for a new broker and signer.')
    .argument('<folder>', 'where the files go; nothing in it is overwritten')
    .option('--sandbox', 'ask nothing, and set up made-up users at the stand-in for MOEX')
    .option('-y, --yes', 'ask nothing, and take the defaults, as outside a terminal')
    .action(async (folder: string, options: InitOptions) =>
      (await import('../init/init.js')).init(folder, options),
    );
  init.optionsGroup('Answers:');
  for (const question of QUESTIONS) init.addOption(optionFor(question));
  init.optionsGroup('Ports:');
  for (const [name, port] of Object.entries(USUAL_PORTS)) {
    init.option(`${flagOf(name)}-port <port>`, `(default: ${port})`, wholeNumberUpTo(65535));
  }
  init.optionsGroup('Options:');

  program
    .command('issue')
    .description(
      "Issue a consumer's certificate, or a signing request for it, and print its grant.",
    )
    .argument('<folder>', 'the folder that init wrote')
    .argument('<name>', 'the name of the consumer, and of its files')
    .option(
      '--accounts <ids>',
      'the accounts that it may use, with commas; "*" is a wildcard',
      list,
    )
    .option(
      '--can <permissions>',
      'of read, call, inspect, operate, rotate (default: read, or call with --calls)',
      list,
    )
    .option(
      '--calls <rule>',
      'an allowed gateway call, such as "GET /reports/*"; may be repeated',
      (rule, earlier?: string[]) => [...(earlier ?? []), rule],
    )
    .option('--signing-keys <names>', 'the only signing keys that it may set, with commas', list)
    .option('--days <days>', "the certificate's life (default: 730)", wholeNumberUpTo(3650))
    .option('--out <folder>', 'where the files go (default: the same folder)')
    .addOption(
      new Option(
        '--host <names>',
        'for a new certificate of the "broker" or the "signer"',
      ).conflicts(['accounts', 'can', 'calls', 'signingKeys']),
    )
    .action(async (folder: string, name: string, options: IssueOptions) =>
      (await import('../init/issue.js')).issue(folder, name, options),
    );
}

function optionFor({ name, value, text, choices, fallback }: Question): Option {
  const preset = typeof fallback === 'string' && fallback !== '' ? ` (default: ${fallback})` : '';
  const option = new Option(`${flagOf(name)} <${value}>`, text + preset).conflicts('sandbox');
  return choices ? option.choices(choices) : option;
}

function wholeNumberUpTo(max: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${max}.`);
  };
}

function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.trim().split(/[\s,]+/)];
}
