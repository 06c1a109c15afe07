import type { AuditTrail } from '#libs/audit/audit-trail.js';
import { openAuditTrail, type AuditSink } from '#libs/audit/open-audit-trail.js';
import { Reloader } from '#libs/config/reloader.js';
import type { Marks } from '#libs/credentials/credential-store.js';
import { createCredentialStore } from '#libs/credentials/open-store.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { Teardown } from '#libs/runtime/teardown.js';
import { createSigner } from '#libs/signing/create-signer.js';
import type { Signer } from '#libs/signing/signer.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { MemoryTokenStore } from '#libs/token-store/memory-token-store.js';
import type { LinkParts } from '#libs/token-store/redis/redis-link.js';
import { BrokerApi } from './api/access/broker-api.js';
import type { CoreDependencies } from './core/core.module.js';
import { CacheKeys } from './core/credentials/cache-keys.js';
import { CredentialStoreClient } from './core/credentials/credential-store-client.js';
import type { BrokerSettings } from './settings/broker-settings.js';

export interface Dependencies extends CoreDependencies {
  audit: AuditTrail;
  reloader: Reloader;
  api: BrokerApi;
  signer: Signer;
}

export async function openDependencies(
  settings: BrokerSettings,
  { clock, logger, output }: { clock: Clock; logger: Logger; output?: AuditSink },
  teardown: Teardown,
): Promise<Dependencies> {
  const audit = await openAuditTrail(settings.audit, { logger, clock, output });
  teardown.add(() => audit.close());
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
  // The store is asked nothing until `Startup` runs, and by then Redis is open.
  const sharedMarks: Marks = {
    read: async (name) => shared.tokenStore.marks?.read(name),
    write: async (...args) => shared.tokenStore.marks?.write(...args),
  };
  const store = await createCredentialStore(settings.credentials, { ...parts, sharedMarks });
  teardown.add(() => store.close());
  const credentialStore = new CredentialStoreClient(store, clock, logger);
  const shared = await openTokenStore(settings, credentialStore, parts, teardown);
  return { ...parts, ...shared, audit, api, signer, moex, credentialStore };
}

/** Redis with a place for the keys that encrypt its values, or else a store that shares nothing. */
export async function openTokenStore(
  { redis }: BrokerSettings,
  credentialStore: CredentialStoreClient,
  parts: LinkParts,
  teardown: Teardown,
): Promise<Pick<CoreDependencies, 'cacheKeys' | 'tokenStore'>> {
  if (!redis) return { tokenStore: new MemoryTokenStore(parts.clock) };
  const cacheKeys = new CacheKeys(credentialStore, parts.clock);
  const { RedisTokenStore } = await import('#libs/token-store/redis/redis-token-store.js');
  const tokenStore = await RedisTokenStore.open(redis, cacheKeys, parts);
  teardown.add(() => tokenStore.close());
  return { cacheKeys, tokenStore };
}
