#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { VERSION } from '#libs/runtime/version.js';
import { UserError } from '#libs/text/user-error.js';
import { addAccountsCommand } from './commands/accounts.js';
import { addAgentCommand } from './commands/agent.js';
import { addAuditCommands } from './commands/audit.js';
import { addCheckCommand } from './commands/check.js';
import { addDemoCommand } from './commands/demo.js';
import { addDoctorCommand } from './commands/doctor.js';
import { addInitCommands } from './commands/init.js';
import { addSandboxCommand } from './commands/sandbox.js';
import { addServeCommand } from './commands/serve.js';
import { addSignerCommand } from './commands/signer.js';
import { addStoreCommands } from './commands/store.js';
import { addTokenCommand } from './commands/token.js';
import { CommandFailure, ExitCode } from './exit-code.js';
import { withCloseSuggestion } from './terminal/usage-errors.js';

const program = new Command('moex-token-broker')
  .description('Keeps MOEX access tokens fresh and serves them over mTLS.')
  .version(VERSION)
  .configureOutput({ outputError: (message, write) => write(withCloseSuggestion(message)) })
  .exitOverride();

// Each command imports its work when it runs, so that none pays for the others.
addDemoCommand(program);
addInitCommands(program);
addCheckCommand(program);
addServeCommand(program);
addSignerCommand(program);
addSandboxCommand(program);
addTokenCommand(program);
addAccountsCommand(program);
addDoctorCommand(program);
addAgentCommand(program);
addStoreCommands(program);
addAuditCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : ExitCode.usage);
  if (!(error instanceof UserError)) throw error;
  console.error(error.message);
  process.exit(error instanceof CommandFailure ? error.exitCode : ExitCode.usage);
}
