import type { ErrorFormat } from '#libs/api-server/operation.js';
import type { Problem } from '#libs/api-server/problem.js';

const OAUTH_ERRORS = [
  'invalid_request',
  'invalid_client',
  'unauthorized_client',
  'unsupported_grant_type',
  'invalid_scope',
  'temporarily_unavailable',
  'server_error',
] as const;

const STANDARD_FIELDS = {
  error: { enum: OAUTH_ERRORS },
  error_description: { type: 'string', description: 'The cause, and what to do.' },
};

/** RFC 6749 error replies. The status and `code` are those of the other routes. */
export const OAUTH_ERROR_FORMAT: ErrorFormat = {
  type: 'application/json',
  schema: {
    title: 'OAuthError',
    type: 'object',
    required: ['error', 'error_description', 'code'],
    properties: {
      ...STANDARD_FIELDS,
      code: { type: 'string', description: 'The problem code, which is more exact.' },
    },
  },
  render: (problem) => ({
    body: { ...standardError(problem, problem.message), code: problem.code },
  }),
};

/** The same with no field of ours. The problem code ends the description. */
export const STANDARD_ERROR_FORMAT: ErrorFormat = {
  type: 'application/json',
  schema: {
    title: 'StandardOAuthError',
    type: 'object',
    additionalProperties: false,
    required: ['error', 'error_description'],
    properties: STANDARD_FIELDS,
  },
  render: (problem) => ({ body: standardError(problem, `${problem.message} (${problem.code})`) }),
};

function standardError(problem: Problem, description: string): Record<string, string> {
  return { error: oauthErrorOf(problem), error_description: inAllowedCharacters(description) };
}

function oauthErrorOf({ status, code }: Problem): (typeof OAUTH_ERRORS)[number] {
  if (code === 'invalid_scope' || code === 'unsupported_grant_type') return code;
  if (status === 403) return code === 'forbidden' ? 'unauthorized_client' : 'invalid_client';
  if (status === 429 || status === 503) return 'temporarily_unavailable';
  return status < 500 ? 'invalid_request' : 'server_error';
}

// RFC 6749 allows printable ASCII, less the double quote and the backslash.
function inAllowedCharacters(text: string): string {
  return text.replaceAll('"', "'").replace(/[^ -~]|\\/gu, '?');
}
