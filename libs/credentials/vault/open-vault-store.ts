import { HttpClient } from '../../http-client/http-client.js';
import { systemClock } from '../../runtime/clock.js';
import type { CredentialStore, StoreContext } from '../credential-store.js';
import type { VaultStoreSettings } from '../store-settings.js';
import { KvEngine } from './kv-engine.js';
import { SecretIdGuard } from './secret-id-guard.js';
import { VaultApi, withoutEndSlashes } from './vault-api.js';
import { VaultLogin } from './vault-login.js';
import { VaultSession } from './vault-session.js';
import { VaultStore } from './vault-store.js';

/** Sends nothing yet: the first call logs in. */
export function openVaultStore(
  settings: VaultStoreSettings,
  { logger, reloader, sharedMarks, clock = systemClock }: StoreContext,
): CredentialStore {
  const { url, namespace, auth } = settings;
  const http = new HttpClient(settings.tls);
  const api = new VaultApi(settings, http);
  const guard =
    auth.method === 'approle'
      ? new SecretIdGuard(JSON.stringify([url, namespace, auth.mount]), sharedMarks)
      : undefined;
  const session = new VaultSession(api, new VaultLogin(auth, api, clock, guard), clock, logger);
  const kv = new KvEngine(session, withoutEndSlashes(settings.mount));
  if (settings.tls) reloader?.watch(http.reloadable('vault-tls'));
  return new VaultStore(kv, withoutEndSlashes(settings.path), clock, logger);
}
