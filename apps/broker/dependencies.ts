import { auditSink, AuditTrail, type AuditSink } from '#libs/audit/audit-trail.js';
import { loadCacheKeys } from '#libs/credentials/cache-keys.js';
import { StoreUnavailableError } from '#libs/credentials/credential-store.js';
import { openCredentialStore } from '#libs/credentials/open-store.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import { Reloader } from '#libs/config/reloader.js';
import { createSigner } from '#libs/signing/create-signer.js';
import type { Signer } from '#libs/signing/signer.js';
import { sleep, systemClock, type Clock } from '#libs/runtime/clock.js';
import { MemoryTokenStore } from '#libs/token-store/memory-token-store.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { BrokerApi } from './api/access/broker-api.js';
import type { BrokerSettings } from './settings/broker-settings.js';
import { CacheKeys } from './core/credentials/cache-keys.js';
import { CredentialStoreClient } from './core/credentials/credential-store-client.js';
import type { Teardown } from '#libs/runtime/teardown.js';

const STORE_RETRY_MS = 2000;

/** All that touches the outside. Opened before Nest starts, so that a mistake ends in a plain message. */
export interface Dependencies {
  clock: Clock;
  logger: Logger;
  audit: AuditTrail;
  reloader: Reloader;
  api: BrokerApi;
  signer: Signer;
  moex: MoexClient;
  credentialStore: CredentialStoreClient;
  cacheKeys?: CacheKeys;
  tokenStore: TokenStore;
}

export async function openDependencies(
  settings: BrokerSettings,
  { clock, logger, output }: { clock: Clock; logger: Logger; output?: AuditSink },
  teardown: Teardown,
): Promise<Dependencies> {
  const audit = new AuditTrail(auditSink(settings.audit, output), logger, clock);
  teardown.add(() => audit.flush());
  const api = new BrokerApi({
    tls: settings.tls,
    limits: settings.limits,
    grants: settings.consumers,
    permits: (consumer, permission, { account }) => consumer.may(permission, account),
    logger,
    audit,
  });
  const signer = createSigner(settings.signer, clock);
  const moex = new MoexClient(settings.moex, signer, clock);
  teardown.add(() => signer.close());
  teardown.add(() => moex.http.close());
  const reloader = new Reloader(logger);
  for (const target of [api.reloadableTls(), signer.tls, moex.http.reloadable('moex-ca')])
    reloader.watch(target);
  reloader.start();
  teardown.add(() => reloader.stop());

  const parts = { clock, logger, reloader };
  const store = await untilStoreAnswers(logger, () =>
    openCredentialStore(settings.credentials, parts),
  );
  teardown.add(() => store.close());
  const credentialStore = new CredentialStoreClient(store, clock, logger);
  const shared = { ...parts, audit, api, signer, moex, credentialStore };
  if (!settings.redis) return { ...shared, tokenStore: new MemoryTokenStore(clock) };

  const cacheKeys = new CacheKeys(
    await untilStoreAnswers(logger, () => loadCacheKeys(store)),
    credentialStore,
    clock,
  );
  const { RedisTokenStore } = await import('#libs/token-store/redis/redis-token-store.js');
  const tokenStore = await RedisTokenStore.open(settings.redis, cacheKeys, parts);
  teardown.add(() => tokenStore.close());
  return { ...shared, cacheKeys, tokenStore };
}

/** At start-up there is nothing in memory to go on with, so an outage is waited out. */
export async function untilStoreAnswers<T>(logger: Logger, call: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof StoreUnavailableError)) throw error;
      logger.error({ error }, 'waiting for the credential store');
    }
    await sleep(systemClock, STORE_RETRY_MS);
  }
}
