import { Module, type DynamicModule, type Provider } from '@nestjs/common';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { AuditTrail } from '#libs/audit/audit-trail.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import { Reloader } from '#libs/config/reloader.js';
import { BrokerApi } from './api/access/broker-api.js';
import { BrokerSettings } from './settings/broker-settings.js';
import { CacheKeys } from './core/credentials/cache-keys.js';
import { CredentialStoreClient } from './core/credentials/credential-store-client.js';
import type { Dependencies } from './dependencies.js';
import { EventsModule } from './api/events/events.module.js';
import { GatewayModule } from './api/gateway/gateway.module.js';
import { CLOCK, LOGGER, SIGNER, TOKEN_STORE } from './core/injection-tokens.js';
import { OAuthModule } from './api/oauth/oauth.module.js';
import { BrokerMetrics } from './ops/metrics-catalogue.js';
import { OpsModule } from './ops/ops.module.js';
import { RotationModule } from './core/rotation/rotation.module.js';
import { TokensModule } from './api/tokens/tokens.module.js';

@Module({
  imports: [TokensModule, OAuthModule, EventsModule, GatewayModule, RotationModule, OpsModule],
})
export class BrokerModule {
  /** The features, with the settings and the opened dependencies visible to all of them. */
  static with(
    settings: BrokerSettings,
    dependencies: Dependencies,
    metrics: BrokerMetrics,
  ): DynamicModule {
    const providers: Provider[] = [
      {
        provide: BrokerSettings,
        inject: [ConfigService],
        useFactory: (config: ConfigService) => config.getOrThrow<BrokerSettings>('broker'),
      },
      { provide: CLOCK, useValue: dependencies.clock },
      { provide: LOGGER, useValue: dependencies.logger },
      { provide: SIGNER, useValue: dependencies.signer },
      { provide: TOKEN_STORE, useValue: dependencies.tokenStore },
      { provide: AuditTrail, useValue: dependencies.audit },
      { provide: BrokerApi, useValue: dependencies.api },
      { provide: BrokerMetrics, useValue: metrics },
      { provide: CacheKeys, useFactory: () => dependencies.cacheKeys },
      { provide: CredentialStoreClient, useValue: dependencies.credentialStore },
      { provide: MoexClient, useValue: dependencies.moex },
      { provide: Reloader, useValue: dependencies.reloader },
    ];
    // The environment is already laid over these settings, and checked with them.
    const config = ConfigModule.forRoot({
      ignoreEnvFile: true,
      skipProcessEnv: true,
      load: [() => ({ broker: settings })],
    });
    return { module: BrokerModule, global: true, imports: [config], providers, exports: providers };
  }
}
