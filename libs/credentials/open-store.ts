import { UserError } from '../text/user-error.js';
import { StoreSetupError, type CredentialStore, type StoreContext } from './credential-store.js';
import type { StoreSettings } from './store-settings.js';

/** Throws `UserError` for what a person must fix, and `StoreUnavailableError` for an outage. */
export async function openCredentialStore(
  settings: StoreSettings,
  context: StoreContext,
): Promise<CredentialStore> {
  return verified(await createCredentialStore(settings, context));
}

/** The second half of `openCredentialStore`. A store that fails is closed. */
export async function verified(store: CredentialStore): Promise<CredentialStore> {
  try {
    await store.verify();
    return store;
  } catch (error) {
    await store.close();
    throw asUserError(error);
  }
}

/** A store that has not been asked anything yet, for a caller that will wait for it. */
export async function createCredentialStore(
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

function asUserError(error: unknown): unknown {
  return error instanceof StoreSetupError ? new UserError(error.message) : error;
}
