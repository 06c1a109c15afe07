import { UserError } from '../text/user-error.js';
import { StoreSetupError, type CredentialStore, type StoreContext } from './credential-store.js';
import type { StoreSettings } from './store-settings.js';

/** Throws `UserError` for what a person must fix, and `StoreUnavailableError` for an outage. */
export async function openCredentialStore(
  settings: StoreSettings,
  context: StoreContext,
): Promise<CredentialStore> {
  try {
    return await openBackEnd(settings, context);
  } catch (error) {
    throw error instanceof StoreSetupError ? new UserError(error.message) : error;
  }
}

async function openBackEnd(
  settings: StoreSettings,
  context: StoreContext,
): Promise<CredentialStore> {
  switch (settings.type) {
    case 'file':
      return (await import('./file/open-file-store.js')).openFileStore(settings, context);
    case 'pkcs11':
      return (await import('./hsm/open-hsm-store.js')).openHsmStore(settings);
    case 'vault':
      return (await import('./vault/open-vault-store.js')).openVaultStore(settings, context);
  }
}
