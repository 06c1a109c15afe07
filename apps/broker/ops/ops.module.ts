import { Module } from '@nestjs/common';
import { AuditListener } from './audit-listener.js';
import { DependencyHealth } from './dependency-health.js';
import { MetricsReporter } from './metrics-reporter.js';
import { StatusPage } from './status-page/status-page.js';
import { UsageMetrics } from './usage-metrics.js';

@Module({ providers: [AuditListener, DependencyHealth, MetricsReporter, StatusPage, UsageMetrics] })
export class OpsModule {}
