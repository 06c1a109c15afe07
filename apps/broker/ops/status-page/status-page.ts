import { Injectable } from '@nestjs/common';
import type { Page } from '#libs/api-server/ops-server.js';
import { Reloader } from '#libs/config/reloader.js';
import { AccountRegistry } from '../../core/accounts/account-registry.js';
import { AccountStates } from '../../core/accounts/account-states.js';
import { signingCertificateExpiry, statusOf } from '../../core/accounts/account-status.js';
import { PassportControl } from '../../core/logins/passport-control.js';
import { DependencyHealth } from '../dependency-health.js';
import { certificateChecks, dependencyCheck, failedReloadCheck, type Check } from './checks.js';
import { documentOf } from './document.js';
import { html } from './html.js';
import { contentOf } from './overview.js';
import { parseSelection, select } from './selection.js';

/** The page at `/` on the ops port. It reads this replica's memory, and calls no dependency. */
@Injectable()
export class StatusPage {
  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly control: PassportControl,
    private readonly dependencyHealth: DependencyHealth,
    private readonly reloader: Reloader,
  ) {}

  render(query: URLSearchParams): Page {
    const selection = parseSelection(query);
    const all = this.registry.all().map((account) => ({
      account,
      id: account.id,
      state: this.states.state(account),
      msLeft: this.states.msLeft(account),
    }));
    const counts = { blocked: 0, degraded: 0, pending: 0, paused: 0, healthy: 0 };
    for (const { state } of all) counts[state] += 1;
    const selected = select(all, selection);
    const shown = selected.shown.map(({ account }) => statusOf(account, this.states));
    const nowMs = this.states.now().epochMs;
    return documentOf(
      contentOf({
        nowMs,
        counts,
        isPassportRefusingEveryone: this.control.isRefusingEveryone,
        selection,
        accounts: { ...selected, shown },
        dependencies: this.dependencies(),
        certificates: this.certificates(nowMs),
      }),
    );
  }

  private dependencies(): Check[] {
    const failing = this.reloader.status().filter(({ failing }) => failing);
    return [
      ...this.dependencyHealth.dependencies().map(dependencyCheck),
      ...failing.map(({ name }) => failedReloadCheck(name)),
    ];
  }

  private certificates(nowMs: number): Check[] {
    const signing = this.registry
      .all()
      .flatMap((account) => signingCertificateExpiry(account) ?? []);
    const { dependencyHealth } = this;
    return certificateChecks(
      {
        TLS: dependencyHealth.certificates(),
        Consumer: dependencyHealth.consumerCertificates(),
        Signing: signing,
      },
      nowMs,
    );
  }
}

/** Stands in until the accounts are loaded, and then turns into the real page by itself. */
export function startingPage(query: URLSearchParams, nowMs: number, cause = ''): Page {
  const summary = html`<p>It is waiting for the credential store. ${cause}</p>`;
  const selection = parseSelection(query);
  const headline = 'The broker is starting';
  return { status: 503, ...documentOf({ tone: 'pending', headline, summary, selection, nowMs }) };
}
