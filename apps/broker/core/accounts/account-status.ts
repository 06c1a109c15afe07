import type { Expiry } from '#libs/tls/validity.js';
import type { AccountState, AccountStates } from './account-states.js';
import type { Account } from './account.js';

/** An account as the API and the status page show it. It holds no secret. */
export interface AccountStatus {
  id: string;
  state: AccountState;
  version: number;
  scopes: readonly string[];
  signing_key: string | null;
  expires_at: string | null;
  next_attempt_at: string | null;
  last_error: { code: string; step: string; detail: string; at: string | null } | null;
  pause: { by: string; reason: string | null; at: string; until: string | null } | null;
  signing_certificate_expires_at: string | null;
  tokens: {
    scope: string;
    token_id: string;
    expires_in: number;
    expires_at: string;
    lifetime: number;
  }[];
  recent_renewals: { scope: string; outcome: string; at: string; duration_ms: number }[];
}

export function signingCertificateExpiry({ id, health, holder }: Account): Expiry | undefined {
  const certificate = health.signingCertificate;
  if (!certificate || certificate.holder !== holder) return undefined;
  const { expiresAtEpochMs, lifetimeMs } = certificate;
  return { name: id, expiresAt: new Date(expiresAtEpochMs), lifetimeMs };
}

export function statusOf(account: Account, states: AccountStates): AccountStatus {
  const lastError = states.shownError(account);
  const pause = states.pauses.on(account.id);
  const nextInMs = Math.min(
    states.msUntilDue(account),
    (lastError?.code === 'passport_unavailable' && lastError.retryAfterMs) || Infinity,
  );
  const tokens = account.scopes
    .flatMap((scope) => account.token(scope) ?? [])
    .filter(({ scope }) => states.msLeft(account, [scope]) > 0);
  return {
    id: account.id,
    state: states.state(account),
    version: account.record.version,
    scopes: account.scopes,
    signing_key: account.credentials?.signing_key ?? null,
    expires_at: timeOrNull(Math.min(...tokens.map((token) => token.expiresAtEpochMs))),
    next_attempt_at: timeOrNull(states.now().epochMs + nextInMs),
    last_error: lastError
      ? {
          code: lastError.code,
          step: lastError.step,
          detail: lastError.detail,
          at: timeOrNull(lastError.atEpochMs),
        }
      : null,
    pause: pause
      ? {
          by: pause.by,
          reason: pause.reason ?? null,
          at: new Date(pause.atEpochMs).toISOString(),
          until: timeOrNull(pause.untilEpochMs),
        }
      : null,
    signing_certificate_expires_at: timeOrNull(
      signingCertificateExpiry(account)?.expiresAt.getTime(),
    ),
    tokens: tokens.map((token) => ({
      scope: token.scope,
      token_id: token.id,
      expires_in: Math.floor(states.msLeft(account, [token.scope]) / 1000),
      expires_at: new Date(token.expiresAtEpochMs).toISOString(),
      lifetime: token.lifetimeMs / 1000,
    })),
    recent_renewals: account.health.recent.map(({ scope, outcome, atEpochMs, durationMs }) => ({
      scope,
      outcome,
      at: new Date(atEpochMs).toISOString(),
      duration_ms: durationMs,
    })),
  };
}

function timeOrNull(epochMs = Infinity): string | null {
  return Number.isFinite(epochMs) ? new Date(epochMs).toISOString() : null;
}
