import { Inject, Injectable } from '@nestjs/common';
import { ApiServer } from '#libs/api-server/api-server.js';
import { AuditTrail } from '#libs/audit/audit-trail.js';
import { Reloader } from '#libs/config/reloader.js';
import type { Report } from '#libs/telemetry/metrics.js';
import { reportExpiry, reportService } from '#libs/telemetry/report-service.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { AccountRegistry } from '../core/accounts/account-registry.js';
import { ACCOUNT_STATES, AccountStates } from '../core/accounts/account-states.js';
import { signingCertificateExpiry } from '../core/accounts/account-status.js';
import type { Account } from '../core/accounts/account.js';
import { TOKEN_STORE } from '../core/injection-tokens.js';
import { PassportControl } from '../core/logins/passport-control.js';
import { TokenReader } from '../core/tokens/token-reader.js';
import type { Consumer } from '../settings/consumer.js';
import { DependencyHealth } from './dependency-health.js';
import { BrokerMetrics, type BROKER_CATALOGUE } from './metrics-catalogue.js';

type BrokerReport = Report<typeof BROKER_CATALOGUE>;

/** Reads the broker's state at each scrape. */
@Injectable()
export class MetricsReporter {
  constructor(
    private readonly states: AccountStates,
    private readonly dependencyHealth: DependencyHealth,
    api: ApiServer<Consumer>,
    registry: AccountRegistry,
    reader: TokenReader,
    control: PassportControl,
    metrics: BrokerMetrics,
    reloader: Reloader,
    audit: AuditTrail,
    @Inject(TOKEN_STORE) store: TokenStore,
  ) {
    metrics.onScrape((report) => {
      report('ready', Number(api.fastify.server.listening));
      for (const account of registry.all()) this.reportAccount(report, account);
      this.reportDependencies(report);
      report('passport_refusing_everyone', Number(control.isRefusingEveryone));
      report('waiting_readers', reader.waiting);
      report('redis_damaged_values_total', store.damagedValues);
      reportService(report, { expiries: dependencyHealth.certificates(), reloader, audit });
    });
  }

  private reportAccount(report: BrokerReport, subject: Account): void {
    const account = subject.id;
    const present = this.states.state(subject);
    for (const state of ACCOUNT_STATES)
      report('account_state', Number(state === present), { account, state });
    // The alerts on tokens read these series, and a pause must raise none.
    for (const scope of present === 'paused' ? [] : subject.scopes) {
      report('token_remaining_seconds', Math.floor(this.states.msLeft(subject, [scope])) / 1000, {
        account,
        scope,
      });
      const token = subject.token(scope);
      if (token && !token.reissued)
        report('token_lifetime_seconds', token.lifetimeMs / 1000, { account, scope });
    }
    const lastError = this.states.shownError(subject);
    if (lastError)
      report('account_error', 1, { account, step: lastError.step, code: lastError.code });
    const expiry = signingCertificateExpiry(subject);
    if (expiry) reportExpiry(report, 'signing_certificate', 'account', expiry);
    for (const [code, count] of subject.renewalCounts) {
      const [outcome = code, step = 'none'] = code.split('_').reverse();
      report('renewals_total', count, { account, outcome, step });
    }
  }

  private reportDependencies(report: BrokerReport): void {
    for (const { dependency, endpoint, up } of this.dependencyHealth.dependencies()) {
      report('dependency_up', Number(up), { dependency, url: endpoint });
    }
    for (const expiry of this.dependencyHealth.consumerCertificates())
      reportExpiry(report, 'consumer_certificate', 'consumer', expiry);
  }
}
