import { loadCacheKeys, readCacheKeys } from '#libs/credentials/cache-keys.js';
import { StoreUnavailableError, type CredentialStore } from '#libs/credentials/credential-store.js';
import type { KeyRing } from '#libs/credentials/key-ring.js';
import type { TokenStore } from '#libs/token-store/token-store.js';

/** The mark in Redis that tells an unmounted volume from a new store. */
export const HAS_ACCOUNTS = 'has-accounts';

const EMPTY_STORE =
  'The credential store is empty, but Redis shows that it had accounts, so this is taken for an ' +
  'outage. Mount its volume, or correct the credentials section. If you do mean to start afresh, ' +
  'run "moex-token-broker store rotate-cache-key --config FILE".';

/** False if Redis does not answer. */
export async function showsAccounts({ marks }: TokenStore): Promise<boolean> {
  return (await marks?.read(HAS_ACCOUNTS).catch(() => undefined)) !== undefined;
}

/** Makes no key in a store that has lost its accounts: replicas would take it for a fresh start. */
export async function loadCacheKeysUnlessEmptied(
  store: CredentialStore,
  tokenStore: TokenStore,
): Promise<KeyRing> {
  const ring = await readCacheKeys(store);
  if (!ring && (await showsAccounts(tokenStore)) && (await store.list()).length === 0)
    throw new StoreUnavailableError(EMPTY_STORE);
  return ring ?? loadCacheKeys(store);
}
