import type { Schema } from '#libs/api-server/operation.js';
import type { BrokerOperation } from '../access/route.js';
import { SCOPE_PARAMETER, TOKEN_REPLIES } from '../tokens/read-route.js';
import { OAUTH_ERROR_FORMAT, STANDARD_ERROR_FORMAT } from './oauth-errors.js';

const STANDARD_TOKEN_SCHEMA: Schema = {
  title: 'StandardToken',
  type: 'object',
  additionalProperties: false,
  required: ['access_token', 'token_type', 'expires_in', 'scope'],
  properties: {
    access_token: { type: 'string' },
    token_type: { const: 'bearer' },
    expires_in: { type: 'integer', minimum: 1, description: 'Whole seconds left now.' },
    scope: { type: 'string' },
  },
};

export const GET_OAUTH_TOKEN: BrokerOperation = {
  id: 'getOAuthToken',
  permission: 'read',
  summary: "Get an account's token as an OAuth 2.0 client, with the broker's own fields too",
  description:
    'The certificate authenticates the client. A client id or secret is ignored. ' +
    '`expires_in` is never 0.',
  body: {
    type: 'application/x-www-form-urlencoded',
    schema: {
      type: 'object',
      required: ['grant_type'],
      properties: {
        grant_type: { const: 'client_credentials' },
        scope: { type: 'string', description: SCOPE_PARAMETER.description },
        min_ttl: { type: 'number', minimum: 0, description: 'As in `getToken`.' },
      },
    },
  },
  replies: TOKEN_REPLIES,
  errors: OAUTH_ERROR_FORMAT,
};

export const GET_STANDARD_TOKEN: BrokerOperation = {
  ...GET_OAUTH_TOKEN,
  id: 'getStandardToken',
  summary: "Get an account's token as an OAuth 2.0 client, with RFC 6749's fields only",
  replies: { ...TOKEN_REPLIES, 200: { ...TOKEN_REPLIES[200], schema: STANDARD_TOKEN_SCHEMA } },
  errors: STANDARD_ERROR_FORMAT,
};
