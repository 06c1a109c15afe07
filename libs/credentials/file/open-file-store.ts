import type { CredentialStore, StoreContext } from '../credential-store.js';
import type { FileStoreSettings } from '../store-settings.js';
import { KeyFileSealer } from './key-file-sealer.js';
import { RecordFolder } from './record-folder.js';
import { SealedStore } from './sealed-store.js';

export function openFileStore(
  { directory, keyFile }: FileStoreSettings,
  { reloader }: StoreContext,
): CredentialStore {
  const sealer = new KeyFileSealer(keyFile);
  reloader?.watch(sealer);
  return new SealedStore(new RecordFolder(directory), sealer);
}
