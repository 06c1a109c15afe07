import { Module, type DynamicModule } from '@nestjs/common';
import { ApiServer } from '#libs/api-server/api-server.js';
import { AuditTrail } from '#libs/audit/audit-trail.js';
import { Reloader } from '#libs/config/reloader.js';
import { BrokerApi } from './api/access/broker-api.js';
import { ApiModule } from './api/api.module.js';
import { CoreModule } from './core/core.module.js';
import { SIGNER } from './core/injection-tokens.js';
import type { Dependencies } from './dependencies.js';
import { BrokerMetrics } from './ops/metrics-catalogue.js';
import { OpsModule } from './ops/ops.module.js';
import type { BrokerSettings } from './settings/broker-settings.js';

@Module({ imports: [ApiModule, OpsModule] })
export class BrokerModule {
  static forRoot(
    settings: BrokerSettings,
    dependencies: Dependencies,
    metrics: BrokerMetrics,
  ): DynamicModule {
    const providers = [
      { provide: SIGNER, useValue: dependencies.signer },
      { provide: AuditTrail, useValue: dependencies.audit },
      { provide: BrokerApi, useValue: dependencies.api },
      { provide: ApiServer, useValue: dependencies.api },
      { provide: BrokerMetrics, useValue: metrics },
      { provide: Reloader, useValue: dependencies.reloader },
    ];
    const imports = [CoreModule.forRoot(settings, dependencies)];
    return { module: BrokerModule, global: true, imports, providers, exports: providers };
  }
}
