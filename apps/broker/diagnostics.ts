import { NestFactory } from '@nestjs/core';
import type { CredentialStore } from '#libs/credentials/credential-store.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import { systemClock } from '#libs/runtime/clock.js';
import type { Teardown } from '#libs/runtime/teardown.js';
import { createSigner } from '#libs/signing/create-signer.js';
import { createLogger } from '#libs/telemetry/logger.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { SharedAccounts } from './core/accounts/shared-accounts.js';
import { CoreModule } from './core/core.module.js';
import { CredentialStoreClient } from './core/credentials/credential-store-client.js';
import { loadCacheKeysUnlessEmptied } from './core/fleet/empty-store.js';
import { TrialLogin } from './core/logins/trial-login.js';
import { openTokenStore } from './dependencies.js';
import type { BrokerSettings } from './settings/broker-settings.js';

/** The broker's core with nothing started, so that `doctor` tries each step as the broker takes it. */
export interface Diagnostics {
  moex: MoexClient;
  trialLogin: TrialLogin;
  sharedAccounts: SharedAccounts;
  tokenStore: TokenStore;
}

export async function openDiagnostics(
  settings: BrokerSettings,
  store: CredentialStore,
  teardown: Teardown,
): Promise<Diagnostics> {
  const parts = { clock: systemClock, logger: createLogger('silent') };
  const signer = createSigner(settings.signer, parts.clock);
  const moex = new MoexClient(settings.moex, signer, parts.clock);
  teardown.add(() => signer.close());
  teardown.add(() => moex.http.close());
  const credentialStore = new CredentialStoreClient(store, parts.clock, parts.logger);
  const shared = await openTokenStore(settings, credentialStore, parts, teardown);
  if (shared.cacheKeys)
    shared.cacheKeys.ring = await loadCacheKeysUnlessEmptied(store, shared.tokenStore);
  const core = await NestFactory.createApplicationContext(
    CoreModule.forRoot(settings, { ...parts, ...shared, moex, credentialStore }),
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest types its options as a class
    { logger: false, abortOnError: false },
  );
  return {
    ...shared,
    moex,
    trialLogin: core.get(TrialLogin),
    sharedAccounts: core.get(SharedAccounts),
  };
}
