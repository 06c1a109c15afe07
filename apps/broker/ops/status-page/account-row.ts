import type { FailureCode } from '#libs/moex/step-failure.js';
import type { AccountStatus } from '../../core/accounts/account-status.js';
import { html, type Html } from './html.js';
import { duration, relative } from './times.js';

const STEP_NAMES: Partial<Record<string, string>> = {
  passport: 'Step 1, Passport login',
  signer: 'Step 2, signature',
  token: 'Step 3, token request',
  store: 'Stored record',
  api: "MOEX's API",
};

const CHECK_MOEX = "Check the network, the proxy and MOEX's notices. The broker keeps retrying.";

// The other failures carry their advice in their own text.
const ADVICE: Partial<Record<string, string>> = {
  passport_unavailable: CHECK_MOEX,
  signer_unavailable: 'Check the signer and its log. The broker keeps retrying.',
  token_unavailable: CHECK_MOEX,
  token_malformed: 'Run "doctor", which tries each step and checks its reply.',
} satisfies Partial<Record<FailureCode, string>>;

export function accountRow(status: AccountStatus, nowMs: number): Html {
  const { id, state, scopes } = status;
  return html`<li class="account ${state}" id="account-${id}">
    <h3>${id}</h3>
    <span class="badge">${state}</span>
    <div class="lives">
      ${scopes.length > 0 ? scopes.map((scope) => life(status, scope)) : life(status)}
    </div>
    <div class="next">${nextRenewal(status, nowMs)}</div>
    ${recentRenewals(status, nowMs)} ${lastError(status, nowMs)} ${pauseNotice(status, nowMs)}
  </li>`;
}

function life({ tokens, scopes }: AccountStatus, scope?: string): Html {
  const token = tokens.find((each) => each.scope === scope);
  const words = token ? `${duration(token.expires_in * 1000)} left` : 'No token';
  const [value, max] = [token?.expires_in ?? 0, token?.lifetime ?? 1];
  return html`<label class="life ${!token && 'ended'}">
    <progress value="${value}" max="${max}"></progress>
    <span>${words}${scopes.length > 1 && html` <small>${scope}</small>`}</span>
  </label>`;
}

function nextRenewal(
  { next_attempt_at: at, last_error, pause }: AccountStatus,
  nowMs: number,
): Html {
  if (pause?.until) return html`Resumes ${relative(Date.parse(pause.until), nowMs)}`;
  if (at === null) return html`Waits for an operator`;
  return html`${last_error ? 'Retries' : 'Renews'} ${relative(Date.parse(at), nowMs)}`;
}

function recentRenewals({ id, recent_renewals: recent }: AccountStatus, nowMs: number): Html {
  if (recent.length === 0) return html`<div class="recent">No renewals yet</div>`;
  const failed = recent.filter(({ outcome }) => outcome !== 'renewed').length;
  const marks = recent
    .toReversed()
    .map(({ outcome }) => html`<i class="${outcome === 'renewed' ? 'healthy' : 'failed'}"></i>`);
  const lines = recent.map(
    ({ outcome, scope, at, duration_ms }) =>
      html`<li>
        <code>${outcome}</code> ${scope}, ${relative(Date.parse(at), nowMs)}, ${duration_ms} ms
      </li>`,
  );
  return html`<details class="recent" id="recent-${id}">
    <summary id="marks-${id}" aria-label="Recent renewals: ${failed} of ${recent.length} failed">
      ${marks}
    </summary>
    <ol>
      ${lines}
    </ol>
  </details>`;
}

function pauseNotice({ pause }: AccountStatus, nowMs: number): Html | false {
  if (!pause) return false;
  return html`<div class="notice">
    <p><b>Paused by ${pause.by}</b> <small>${relative(Date.parse(pause.at), nowMs)}</small></p>
    ${pause.reason !== null && html`<p class="quote">${pause.reason}</p>`}
  </div>`;
}

function lastError({ state, last_error: error }: AccountStatus, nowMs: number): Html | false {
  if (!error) {
    return (
      state === 'degraded' &&
      html`<p class="notice">The token ended before a renewal finished. Read the broker's log.</p>`
    );
  }
  const advice = ADVICE[error.code];
  return html`<div class="notice">
    <p>
      <b>${STEP_NAMES[error.step]}</b> <code>${error.code}</code>
      ${error.at !== null && html`<small>${relative(Date.parse(error.at), nowMs)}</small>`}
    </p>
    <p class="quote">${error.detail}</p>
    ${advice && html`<p>${advice}</p>`}
  </div>`;
}
