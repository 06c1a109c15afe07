import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { ApiServer } from '#libs/api-server/api-server.js';
import type { Signer } from '#libs/signing/signer.js';
import { readCertificates } from '#libs/tls/pem.js';
import type { Expiry } from '#libs/tls/server-tls.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { CredentialStoreClient } from '../core/credentials/credential-store-client.js';
import { SIGNER, TOKEN_STORE } from '../core/injection-tokens.js';
import { credentialsConfig, redisConfig, signerConfig } from '../settings/config.js';
import type { Consumer } from '../settings/consumer.js';

export interface DependencyStatus {
  dependency: 'redis' | 'store' | 'signer';
  endpoint: string;
  up: boolean;
  /** Why it is down, where that is known. */
  lastError?: string;
}

/** The state of what the broker depends on, for the metrics and the status page alike. */
@Injectable()
export class DependencyHealth {
  constructor(
    private readonly api: ApiServer<Consumer>,
    private readonly credentialStore: CredentialStoreClient,
    @Inject(redisConfig.KEY) private readonly redis: ConfigType<typeof redisConfig>,
    @Inject(signerConfig.KEY) private readonly signerSettings: ConfigType<typeof signerConfig>,
    @Inject(credentialsConfig.KEY)
    private readonly credentials: ConfigType<typeof credentialsConfig>,
    @Inject(SIGNER) private readonly signer: Signer,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
  ) {}

  dependencies(): DependencyStatus[] {
    const single = (dependency: 'redis' | 'store', lastError?: string): DependencyStatus => ({
      dependency,
      endpoint: '',
      up: lastError === undefined,
      lastError,
    });
    return [
      single('store', this.credentialStore.lastError),
      ...(this.redis ? [single('redis', this.store.lastError)] : []),
      ...this.signer.health().map((each) => ({ dependency: 'signer' as const, ...each })),
    ];
  }

  /** The broker's own certificates, as a server and as a client. */
  certificates(): Expiry[] {
    const { signerSettings: signer, redis, credentials } = this;
    return [
      ...this.api.tlsExpiries(),
      ...expiryOf('signer-client', signer.tls.cert),
      ...expiryOf('redis-client', redis?.tls?.cert),
      ...expiryOf('vault-client', credentials.type === 'vault' ? credentials.tls?.cert : undefined),
    ];
  }

  consumerCertificates(): Expiry[] {
    return [...this.api.callerExpiries()].map(([name, epochMs]) => ({
      name,
      expiresAt: new Date(epochMs),
    }));
  }
}

function expiryOf(name: string, file?: string): Expiry[] {
  try {
    return file === undefined
      ? []
      : [{ name, expiresAt: new Date(readCertificates(file)[0].validTo) }];
  } catch {
    // An unreadable file shows as a failing reload.
    return [];
  }
}
