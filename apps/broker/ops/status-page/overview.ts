import type { AccountState } from '../../core/accounts/account-states.js';
import type { AccountStatus } from '../../core/accounts/account-status.js';
import { accountRow } from './account-row.js';
import { checkList, type Check } from './checks.js';
import type { Content } from './document.js';
import { html, type Html } from './html.js';
import { linkTo, PAGE_SIZE, WORST_FIRST, type Selected, type Selection } from './selection.js';

/** All that the page shows, at one moment. */
export interface Overview {
  nowMs: number;
  /** Of every account, whatever is selected. */
  counts: Record<AccountState, number>;
  isPassportRefusingEveryone: boolean;
  selection: Selection;
  accounts: Selected<AccountStatus>;
  dependencies: Check[];
  certificates: Check[];
}

export function contentOf(overview: Overview): Content {
  const { nowMs, accounts, dependencies, certificates, selection } = overview;
  const { tone, headline } = verdictOn(overview);
  const unwell = dependencies.filter(({ well }) => !well);
  const expiring = certificates.filter(({ well }) => !well).length;
  const notices = [
    ...unwell.map(({ name, verdict }) => html`<a href="#dependencies">${name} is ${verdict}</a>`),
    expiring > 0 && html`<a href="#certificates">${counted(expiring, 'certificate')} to renew</a>`,
  ];
  const summary = html`<p class="notices">${notices}</p>
    <nav aria-label="States">${stateLinks(overview)}</nav>`;
  const body = html`<section aria-label="Accounts">
      <ul class="card accounts">
        ${accounts.shown.map((status) => accountRow(status, nowMs))}
        ${accounts.matching === 0 && html`<li>No account to show.</li>`}
      </ul>
      ${pager(accounts, selection)}
    </section>
    <div class="columns">
      ${checkList('Dependencies', dependencies)} ${checkList('Certificates', certificates)}
    </div>`;
  return { tone, headline, summary, body, selection, nowMs };
}

function verdictOn(overview: Overview): Pick<Content, 'tone' | 'headline'> {
  const { counts, dependencies, isPassportRefusingEveryone } = overview;
  const { blocked, degraded, pending, paused, healthy } = counts;
  if (isPassportRefusingEveryone)
    return { tone: 'degraded', headline: 'Passport is refusing everyone' };
  const failing = blocked + degraded;
  if (failing > 0) {
    const headline = `${counted(failing, 'account')} ${failing === 1 ? 'needs' : 'need'} attention`;
    return { tone: blocked > 0 ? 'blocked' : 'degraded', headline };
  }
  if (dependencies.some(({ well }) => !well))
    return { tone: 'degraded', headline: 'A dependency needs attention' };
  if (pending > 0)
    return {
      tone: 'pending',
      headline: `${counted(pending, 'account')} waiting for a first token`,
    };
  if (paused > 0)
    return {
      tone: healthy > 0 ? 'healthy' : 'paused',
      headline: `${counted(paused, 'account')} paused, ${healthy} healthy`,
    };
  if (healthy === 0) return { tone: 'pending', headline: 'No accounts yet' };
  return { tone: 'healthy', headline: 'Every account is healthy' };
}

function stateLinks({ counts, selection }: Overview): Html[] {
  const all = Object.values(counts).reduce((sum, count) => sum + count);
  const states = WORST_FIRST.filter((state) => state !== 'paused' || counts.paused > 0);
  return [undefined, ...states].map((state) => {
    const count = state ? counts[state] : all;
    const [name, current] = [state ?? 'all', String(state === selection.state)];
    const href = linkTo({ search: selection.search, state });
    return html`<a
      id="show-${name}"
      class="${count > 0 && name}"
      href="${href}"
      aria-current="${current}"
      ><b>${count}</b> ${name}</a
    >`;
  });
}

function pager({ shown, matching, page }: Selected<unknown>, selection: Selection): Html | false {
  const before = (page - 1) * PAGE_SIZE;
  const link = (to: number, words: string): Html =>
    html`<a id="page-${to}" href="${linkTo({ ...selection, page: to })}">${words}</a>`;
  return (
    matching > PAGE_SIZE &&
    html`<p class="pager">
      ${page > 1 && link(page - 1, 'Previous')}
      <span>${before + 1}–${before + shown.length} of ${matching}, worst first</span>
      ${before + shown.length < matching && link(page + 1, 'Next')}
    </p>`
  );
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
