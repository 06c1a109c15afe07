import { dirname, resolve } from 'node:path';
import { bindSettings } from '#libs/config/bind-settings.js';
import { applyEnvironment } from '#libs/config/environment.js';
import { section } from '#libs/config/setting.js';
import {
  StoreReadOnlyError,
  StoreSetupError,
  StoreUnavailableError,
} from '#libs/credentials/credential-store.js';
import type { CredentialStore } from '#libs/credentials/credential-store.js';
import { STORE_VARIANTS, type StoreSettings } from '#libs/credentials/store-settings.js';
import { createLogger } from '#libs/telemetry/logger.js';
import { decodeDocument } from '#libs/text/decode-document.js';
import { isRecord } from '#libs/text/json.js';
import { readUserFile } from '#libs/text/read-file.js';
import { CommandFailure, ExitCode } from '../exit-code.js';
import { openForCommand } from './open-for-command.js';

class CredentialsSection {
  @section('Where the accounts are stored.', STORE_VARIANTS)
  credentials!: StoreSettings;
}

/** Reads one section alone, so that a job needs none of the files that the others name. */
export function readStoreSettings(file: string, prefix = 'MOEX_BROKER'): StoreSettings {
  const { document: parsed, guessed } = decodeDocument(readUserFile(file), file);
  const overrides = Object.entries(process.env).filter(([name]) =>
    `${name}__`.toUpperCase().startsWith(`${prefix}__CREDENTIALS__`),
  );
  const { document, mistakes } = applyEnvironment(
    CredentialsSection,
    { credentials: isRecord(parsed) ? parsed.credentials : undefined },
    prefix,
    Object.fromEntries(overrides),
  );
  const origin = { directory: dirname(resolve(file)), source: file, mistakes, guessed };
  return bindSettings(CredentialsSection, document, origin).credentials;
}

export function withStore<T>(
  settings: StoreSettings,
  work: (store: CredentialStore) => Promise<T>,
): Promise<T> {
  return withExitCodes(async () => {
    const logger = createLogger('warn', process.stderr);
    const store = await openForCommand(settings, logger);
    return work(store).finally(() => store.close());
  });
}

export async function withExitCodes<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof StoreUnavailableError)) throw error;
    throw new CommandFailure(exitCodeOf(error), error.message);
  }
}

function exitCodeOf(error: StoreUnavailableError): ExitCode {
  if (error instanceof StoreReadOnlyError) return ExitCode.denied;
  return error instanceof StoreSetupError ? ExitCode.usage : ExitCode.unavailable;
}
