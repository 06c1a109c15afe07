import type { CredentialStore } from '../credential-store.js';
import { RecordFolder } from '../file/record-folder.js';
import { SealedStore } from '../file/sealed-store.js';
import type { Pkcs11StoreSettings } from '../store-settings.js';
import { Hsm } from './hsm.js';

export function openHsmStore(settings: Pkcs11StoreSettings): CredentialStore {
  return new SealedStore(new RecordFolder(settings.directory), new Hsm(settings));
}

/** Makes a non-extractable AES-256 key on the configured token. */
export async function createHsmKey(settings: Pkcs11StoreSettings, label: string): Promise<void> {
  // The folder is where a refused PIN is remembered.
  await new RecordFolder(settings.directory).open();
  const hsm = new Hsm(settings);
  await hsm.createKey(label).finally(() => hsm.close());
}
