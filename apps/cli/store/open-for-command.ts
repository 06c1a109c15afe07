import type { CredentialStore } from '#libs/credentials/credential-store.js';
import { createCredentialStore, verified } from '#libs/credentials/open-store.js';
import type { StoreSettings } from '#libs/credentials/store-settings.js';
import type { Logger } from '#libs/telemetry/logger.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const opened = new Set<CredentialStore>();

/** Opens a store that is closed even if the command is interrupted, so no Vault token stays live. */
export async function openForCommand(
  settings: StoreSettings,
  logger: Logger,
): Promise<CredentialStore> {
  const store = await createCredentialStore(settings, { logger });
  if (opened.size === 0) for (const signal of SIGNALS) process.on(signal, closeAndEnd);
  opened.add(store);
  return verified(store);
}

function closeAndEnd(signal: NodeJS.Signals): void {
  // A second signal then ends the process at once.
  for (const each of SIGNALS) process.off(each, closeAndEnd);
  const closing = Promise.allSettled([...opened].map((store) => store.close()));
  void closing.then(() => process.kill(process.pid, signal));
}
