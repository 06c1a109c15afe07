import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { ApiServer } from '#libs/api-server/api-server.js';
import { Reloader } from '#libs/config/reloader.js';
import type { Signer } from '#libs/signing/signer.js';
import { expiryOf, type Expiry } from '#libs/tls/validity.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { CredentialStoreClient } from '../core/credentials/credential-store-client.js';
import { SIGNER, TOKEN_STORE } from '../core/injection-tokens.js';
import { redisConfig } from '../settings/config.js';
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
    private readonly reloader: Reloader,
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

  /** The broker's own certificates in force, as a server and as a client. */
  certificates(): Expiry[] {
    const asClient = ['signer', 'redis', 'vault'].flatMap((peer) => {
      const validity = this.reloader.validityOf(`${peer}-tls`);
      return validity ? [expiryOf(`${peer}-client`, validity)] : [];
    });
    return [...this.api.tlsExpiries(), ...asClient];
  }

  consumerCertificates(): Expiry[] {
    return this.api.callerExpiries();
  }
}
