import type { Schema } from '#libs/api-server/operation.js';
import type { BrokerOperation } from '../access/route.js';
import { ACCOUNT_STATUS_SCHEMA } from './status-schema.js';

const TEXT = { type: 'string', minLength: 1, maxLength: 1024 };
const SECRET = { ...TEXT, format: 'password', writeOnly: true };
const REQUIRED = {
  login: TEXT,
  password: SECRET,
  client_id: TEXT,
  client_secret: SECRET,
  signing_key: TEXT,
};

const ACCOUNT_FIELDS: Schema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    ...REQUIRED,
    scopes: {
      description: 'A list, or names separated by spaces. The first is the default.',
      default: ['spfi'],
      oneOf: [{ type: 'array', items: { type: 'string' } }, { type: 'string' }],
    },
  },
};

const IF_MATCH = {
  name: 'If-Match',
  in: 'header',
  description: 'The version that the change is based on.',
  schema: { type: 'string' },
} as const;

const VERIFY = {
  name: 'verify',
  in: 'query',
  description: 'Prove the credentials by a full renewal before they are stored.',
  schema: { type: 'boolean', default: true },
} as const;

const STORE_REPLIES = {
  409: 'The account changed meanwhile, its record is damaged, or the store is read-only.',
  412: 'The account is not at the version that was named.',
  429: "The login's budget of refusals is spent, or the caller is past its rate.",
  503: 'A step or the credential store is unavailable. Nothing was stored.',
};

const WRITE_REPLIES = {
  200: { description: 'Changed.', schema: ACCOUNT_STATUS_SCHEMA },
  403: "The certificate has no grant for this, or the key is not in the consumer's `signingKeys`.",
  ...STORE_REPLIES,
  422: 'MOEX or the signer refused the new credentials. The old ones stay.',
};

export const PUT_ACCOUNT: BrokerOperation = {
  id: 'putAccount',
  permission: 'rotate',
  summary: 'Create or replace an account',
  parameters: [
    VERIFY,
    IF_MATCH,
    {
      ...IF_MATCH,
      name: 'If-None-Match',
      description: '`*` creates the account only if it is absent.',
    },
  ],
  body: { schema: { title: 'Account', ...ACCOUNT_FIELDS, required: Object.keys(REQUIRED) } },
  replies: { ...WRITE_REPLIES, 201: { description: 'Created.', schema: ACCOUNT_STATUS_SCHEMA } },
};

export const PATCH_ACCOUNT: BrokerOperation = {
  id: 'patchAccount',
  permission: 'rotate',
  summary: 'Change some fields of an account',
  description: 'A new `login` or `signing_key` withdraws the old tokens.',
  parameters: [VERIFY, IF_MATCH],
  body: { schema: { title: 'AccountChange', ...ACCOUNT_FIELDS, minProperties: 1 } },
  replies: { ...WRITE_REPLIES, 404: 'There is no such account.' },
};

export const DELETE_ACCOUNT: BrokerOperation = {
  id: 'deleteAccount',
  permission: 'rotate',
  summary: 'Remove an account and withdraw its tokens',
  parameters: [IF_MATCH],
  replies: { 204: { description: 'Removed.' }, 404: 'There is no such account.', ...STORE_REPLIES },
};
