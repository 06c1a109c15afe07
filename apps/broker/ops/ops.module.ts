import { Module } from '@nestjs/common';
import { AccountsModule } from '../core/accounts/accounts.module.js';
import { StatusPage } from './status-page/status-page.js';
import { TokensModule } from '../api/tokens/tokens.module.js';
import { MetricsReporter } from './metrics-reporter.js';
import { DependencyHealth } from './dependency-health.js';

@Module({
  imports: [AccountsModule, TokensModule],
  providers: [MetricsReporter, DependencyHealth, StatusPage],
})
export class OpsModule {}
