import type { Schema } from '#libs/api-server/operation.js';
import type { Account } from './account.js';
import { ACCOUNT_STATES, type AccountState, type AccountStates } from './account-states.js';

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

export function signingCertificateExpiry({ health, holder }: Account): number | undefined {
  const certificate = health.signingCertificate;
  return certificate?.holder === holder ? certificate?.expiresAtEpochMs : undefined;
}

export function statusOf(account: Account, states: AccountStates): AccountStatus {
  const lastError = states.lastError(account);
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
    next_attempt_at: timeOrNull(states.now().epochMs + states.msUntilDue(account)),
    last_error: lastError
      ? {
          code: lastError.code,
          step: lastError.step,
          detail: lastError.detail,
          at: timeOrNull(lastError.atEpochMs),
        }
      : null,
    signing_certificate_expires_at: timeOrNull(signingCertificateExpiry(account)),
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

const TEXT = { type: 'string' };
const TIME = { type: 'string', format: 'date-time' };
const TIME_OR_NULL = { ...TIME, type: ['string', 'null'] };

function objectOf(properties: Record<string, Schema>): Schema {
  return { type: 'object', required: Object.keys(properties), properties };
}

export const ACCOUNT_STATUS_SCHEMA: Schema = {
  title: 'AccountStatus',
  ...objectOf({
    id: TEXT,
    state: { enum: ACCOUNT_STATES },
    version: { type: 'integer', description: 'Also sent as the ETag.' },
    scopes: { type: 'array', items: TEXT },
    signing_key: { type: ['string', 'null'] },
    expires_at: { ...TIME_OR_NULL, description: 'When the first of its tokens ends.' },
    next_attempt_at: { ...TIME_OR_NULL, description: 'Null if only an operator can cause one.' },
    last_error: {
      ...objectOf({ code: TEXT, step: TEXT, detail: TEXT, at: TIME_OR_NULL }),
      type: ['object', 'null'],
    },
    signing_certificate_expires_at: TIME_OR_NULL,
    tokens: {
      type: 'array',
      items: objectOf({
        scope: TEXT,
        token_id: TEXT,
        expires_in: { type: 'integer' },
        expires_at: TIME,
        lifetime: { type: 'number', description: 'In seconds, as MOEX gave it.' },
      }),
    },
    recent_renewals: {
      type: 'array',
      items: objectOf({
        scope: TEXT,
        outcome: { ...TEXT, description: '`renewed`, or the code of the failure.' },
        at: TIME,
        duration_ms: { type: 'integer' },
      }),
    },
  } satisfies Record<keyof AccountStatus, Schema>),
};
