import { InvalidArgumentError, Option, type Command } from 'commander';
import { UserError } from '#libs/text/user-error.js';
import type * as AccountCommands from '../accounts/account-commands.js';
import type { ImportOptions } from '../accounts/import-accounts.js';
import { addApiOptions, type ApiOptions } from '../api/api-options.js';

const READ_SECONDS = 30;
// A change waits for the account's lease, and then for a whole renewal.
const CHANGE_SECONDS = 120;
const SECONDS_IN: Partial<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 24 * 3600 };
const NO_VERIFY = ['--no-verify', 'store it without proving it by a login at MOEX'] as const;

const work = (): Promise<typeof AccountCommands> => import('../accounts/account-commands.js');

export function addAccountsCommand(program: Command): void {
  const accounts = program.command('accounts').description('Manage accounts through the API.');
  const onAccount = (
    name: 'show' | 'put' | 'rotate' | 'remove' | 'renew' | 'pause' | 'resume',
  ): Command =>
    addApiOptions(accounts.command(name), name === 'show' ? READ_SECONDS : CHANGE_SECONDS)
      .argument('<account>')
      .action(async (id: string, options: AccountCommands.ChangeOptions) =>
        (await work())[name](id, options),
      );

  addApiOptions(accounts.command('list'), READ_SECONDS)
    .description('List the accounts and their states.')
    .action(async (options: ApiOptions) => (await work()).list(options));

  onAccount('show').description("Show an account's status.");

  addChangeOptions(onAccount('put'))
    .description('Create or replace an account. With no field named, it is read from a pipe.')
    .addOption(new Option('--create', 'only if it does not exist').conflicts('ifMatch'));

  addChangeOptions(onAccount('rotate')).description(
    'Change some fields. With none named, the password, from a prompt or a pipe.',
  );

  onAccount('remove').description('Remove an account and its tokens.').addOption(ifMatchOption());

  onAccount('renew')
    .description('Renew now. A blocked account gets one attempt.')
    .option('--force', "try even past the login's budget, at the risk of a lockout");

  onAccount('pause')
    .description('Stop logins and token reads for an account, on every replica.')
    .option('--reason <text>', 'shown in its status and the audit trail')
    .option(
      '--until <time>',
      'resume at a time such as 2030-01-09T09:00+03:00, or after 30m, 12h or 10d',
      parseUntil,
    );

  onAccount('resume').description('End the pause of an account.');

  addApiOptions(accounts.command('import'), CHANGE_SECONDS)
    .description('Create the accounts of a file, once all of it is found right.')
    .argument('<file>', 'YAML, JSON or CSV; "-" for a pipe')
    .option('--overwrite', 'replace the accounts that exist')
    .option(...NO_VERIFY)
    .option('--dry-run', 'check the file and show what was read; needs no broker')
    .option('--trust-cells', 'import values that look as if a spreadsheet had changed them')
    .addOption(
      new Option('--encoding <name>', 'of a file that is not Unicode').choices(['windows-1251']),
    )
    .action(async (file: string, options: ImportOptions) =>
      (await import('../accounts/import-accounts.js')).importAccounts(file, options),
    );
}

/** The broker checks a time. A duration is turned into one here. */
function parseUntil(text: string): string {
  if (/^\d{4}-/.test(text)) return text;
  const [, count, unit = ''] = /^(\d{1,5})([smhd])$/.exec(text) ?? [];
  const seconds = Number(count) * (SECONDS_IN[unit] ?? 0);
  if (seconds > 0) return new Date(Date.now() + seconds * 1000).toISOString();
  throw new InvalidArgumentError(
    'Give a time such as 2030-01-09T09:00+03:00, or a length such as 90s, 30m, 12h or 10d.',
  );
}

function addChangeOptions(command: Command): Command {
  return command
    .option('-f, --file <file>', 'the fields, as YAML or JSON; "-" for a pipe')
    .option('--login <login>', "the user's Passport login")
    .option('--password-file <file>', 'its password; "-" for a prompt or a pipe')
    .option('--client-id <id>', "the application's client_id")
    .option('--client-secret-file <file>', 'its client_secret; "-" for a prompt or a pipe')
    .option('--signing-key <name>', "the name of the user's key at the signer")
    .option('--scopes <names>', 'separated by spaces')
    .option(...NO_VERIFY)
    .addOption(ifMatchOption())
    .addOption(refusedSecretOption('--password'))
    .addOption(refusedSecretOption('--client-secret'));
}

function ifMatchOption(): Option {
  return new Option('--if-match <version>', 'only if it is at this version').argParser((text) => {
    const version = /^"?(\d+)"?$/.exec(text)?.[1];
    if (version !== undefined) return version;
    throw new InvalidArgumentError('Give the version that "accounts show" prints, such as 3.');
  });
}

/** Declared only to be refused: Commander would print an unknown `--password=…` whole. */
function refusedSecretOption(flag: string): Option {
  return new Option(`${flag} <secret>`).hideHelp().argParser(() => {
    throw new UserError(
      `An argument shows in the process list and the shell's history. Use ${flag}-file.`,
    );
  });
}
