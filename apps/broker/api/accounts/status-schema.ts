import type { Schema } from '#libs/api-server/operation.js';
import { ACCOUNT_STATES } from '../../core/accounts/account-states.js';
import type { AccountStatus } from '../../core/accounts/account-status.js';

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
    pause: {
      ...objectOf({
        by: { ...TEXT, description: 'The consumer that asked for it.' },
        reason: { type: ['string', 'null'] },
        at: TIME,
        until: TIME_OR_NULL,
      }),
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
