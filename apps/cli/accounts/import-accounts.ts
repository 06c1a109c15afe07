import { sleep, systemClock } from '#libs/runtime/clock.js';
import { UserError } from '#libs/text/user-error.js';
import { loginKeyOf } from '../../broker/index.js';
import { ApiFailure } from '../api/api-failure.js';
import type { ApiOptions } from '../api/api-options.js';
import type { BrokerCalls } from '../api/broker-calls.js';
import { withBroker, withJsonFailure } from '../api/with-broker.js';
import { ExitCode } from '../exit-code.js';
import { plain, printJson, printLine, printTable } from '../terminal/print.js';
import { readInput } from '../terminal/standard-input.js';
import { changeCall } from './account-commands.js';
import type { ImportWarning } from './csv-entries.js';
import { parseImportFile, type ImportedAccount } from './import-file.js';

const RATE_WAITS = 5;

export interface ImportOptions extends ApiOptions {
  verify: boolean;
  overwrite?: boolean;
  dryRun?: boolean;
  trustCells?: boolean;
  encoding?: string;
}

interface Outcome {
  id: string;
  result: 'created' | 'replaced' | 'kept' | 'failed' | 'skipped';
  /** For one that was skipped, the failure that kept it from being tried. */
  error?: ApiFailure;
}

export function importAccounts(file: string, options: ImportOptions): Promise<void> {
  const warnings: ImportWarning[] = [];
  const read = async (): Promise<ImportedAccount[]> =>
    parseImportFile(await readInput(file), options.encoding, (warning) => {
      warnings.push(warning);
      console.error(plain(`Warning: ${warning.text}`));
    });
  const print = (accounts: object[]): void =>
    printJson({
      accounts,
      ...(warnings.length > 0 && { warnings: warnings.map(({ text }) => text) }),
    });
  if (options.dryRun) {
    return withJsonFailure(options, async () =>
      (options.json ? print : printPreview)((await read()).map(shown)),
    );
  }

  return withBroker(options, async (broker) => {
    const accounts = await read();
    if (!options.trustCells && warnings.some(({ stopsImport }) => stopsImport)) {
      throw new UserError(
        'Nothing was imported, since a changed value would cost a login. Correct the cells named ' +
          'above or, if they are right, add --trust-cells.',
      );
    }
    const width = Math.max(...accounts.map(({ id }) => id.length));
    const outcomes: Outcome[] = [];
    for await (const outcome of writeAll(broker, accounts, options)) {
      outcomes.push(outcome);
      if (!options.json) printLine(`${outcome.id.padEnd(width)}  ${wordsFor(outcome)}`);
    }
    if (options.json) print(outcomes);
    process.exitCode = outcomes.find(({ error }) => error)?.error?.exitCode;
  });
}

/** One at a time, so that a refusal is known before the same login is tried again. */
async function* writeAll(
  broker: BrokerCalls,
  accounts: ImportedAccount[],
  options: ImportOptions,
): AsyncGenerator<Outcome> {
  const refusedLogins = new Map<string, ApiFailure>();
  let outage: ApiFailure | undefined;
  for (const account of accounts) {
    const { loginId } = loginKeyOf(account.credentials);
    const obstacle = refusedLogins.get(loginId) ?? outage;
    if (obstacle) {
      yield { id: account.id, result: 'skipped', error: obstacle };
      continue;
    }
    const outcome = await write(broker, account, options);
    const { error } = outcome;
    if (error?.code === 'passport_rejected') refusedLogins.set(loginId, error);
    if (error?.exitCode === ExitCode.unavailable) outage = error;
    yield outcome;
  }
}

async function write(
  broker: BrokerCalls,
  { id, credentials }: ImportedAccount,
  { verify, overwrite }: ImportOptions,
): Promise<Outcome> {
  const call = { ...changeCall('PUT', id, { verify, create: !overwrite }), body: credentials };
  for (let waits = 0; ; waits++) {
    try {
      return { id, result: (await broker.send(call)).status === 201 ? 'created' : 'replaced' };
    } catch (error) {
      if (!(error instanceof ApiFailure)) throw error;
      if (error.code === 'version_mismatch') return { id, result: 'kept' };
      // The broker counts the rate before it does anything, so this one is safe to repeat.
      if (error.code !== 'rate_limited' || waits === RATE_WAITS)
        return { id, result: 'failed', error };
      await sleep(systemClock, (error.retryAfterSeconds ?? 1) * 1000);
    }
  }
}

function wordsFor({ result, error }: Outcome): string {
  if (result === 'kept') return 'kept: it exists already, and --overwrite would replace it';
  if (!error) return result;
  return result === 'skipped' ? `skipped, after ${error.code} above` : `failed: ${error.message}`;
}

type Shown = Omit<ImportedAccount['credentials'], 'password' | 'client_secret'> & { id: string };

function shown({
  id,
  credentials: { login, client_id, signing_key, scopes },
}: ImportedAccount): Shown {
  return { id, login, client_id, signing_key, scopes };
}

function printPreview(accounts: Shown[]): void {
  printTable([
    ['ACCOUNT', 'LOGIN', 'CLIENT ID', 'SIGNING KEY', 'SCOPES'],
    ...accounts.map(({ scopes, ...texts }) => [...Object.values(texts), scopes.join(' ')]),
  ]);
}
