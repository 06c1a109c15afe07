import type { CredentialStore, StoreContext } from '../credential-store.js';
import type { FileStoreSettings } from '../store-settings.js';
import { KeyFileSealer } from './key-file-sealer.js';
import { RecordFolder } from './record-folder.js';
import { SealedStore } from './sealed-store.js';

export async function openFileStore(
  { directory, keyFile }: FileStoreSettings,
  { reloader }: StoreContext,
): Promise<CredentialStore> {
  const sealer = new KeyFileSealer(keyFile);
  const folder = await RecordFolder.open(directory);
  reloader?.watch(sealer);
  return new SealedStore(folder, sealer);
}
