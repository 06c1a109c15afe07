import { HttpClient } from '../../http-client/http-client.js';
import { systemClock } from '../../runtime/clock.js';
import type { CredentialStore, StoreContext } from '../credential-store.js';
import type { VaultStoreSettings } from '../store-settings.js';
import { KvEngine } from './kv-engine.js';
import { RecentWrites } from './recent-writes.js';
import { VaultApi, withoutEndSlashes } from './vault-api.js';
import { VaultLogin } from './vault-login.js';
import { VaultSession } from './vault-session.js';
import { VaultStore } from './vault-store.js';

export async function openVaultStore(
  settings: VaultStoreSettings,
  { logger, reloader, clock = systemClock }: StoreContext,
): Promise<CredentialStore> {
  const http = new HttpClient(settings.tls);
  const api = new VaultApi(settings, http);
  const session = new VaultSession(api, new VaultLogin(settings.auth, api, clock), clock, logger);
  const kv = new KvEngine(session, withoutEndSlashes(settings.mount));
  const path = withoutEndSlashes(settings.path);
  try {
    await kv.checkMount();
    // Proves the policy now, when a mistake in it stops start-up.
    await kv.list(path);
  } catch (error) {
    kv.close();
    throw error;
  }
  if (settings.tls) reloader?.watch(http.reloadable('vault-tls'));
  return new VaultStore(kv, path, new RecentWrites(clock), logger);
}
