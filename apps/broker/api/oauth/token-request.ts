import { Problem } from '#libs/api-server/problem.js';
import { textBody } from '#libs/api-server/request-body.js';
import { secondsParameter, textParameter, type QueryValues } from '../access/query.js';

/**
 * Reads a client-credentials request. The certificate is the client's authentication (RFC 8705),
 * so `client_id` and `client_secret` are never looked at.
 */
export function parseTokenRequest(
  body: unknown,
  query: QueryValues,
): { scope?: string; minTtlMs: number } {
  const form = new URLSearchParams(textBody(body).trim());
  // Some clients can be given nothing but a URL, so the query may hold the options.
  const values = { ...query, ...fieldsOf(form, ['scope', 'min_ttl']) };
  checkGrantType(textParameter(fieldsOf(form, ['grant_type']), 'grant_type'));
  return {
    scope: textParameter(values, 'scope'),
    minTtlMs: (secondsParameter(values, 'min_ttl') ?? 0) * 1000,
  };
}

function fieldsOf(form: URLSearchParams, names: string[]): QueryValues {
  const fields: QueryValues = {};
  for (const name of names) {
    // In OAuth, a field with no value counts as absent.
    const given = form.getAll(name).filter((value) => value !== '');
    if (given.length > 0) fields[name] = given.length > 1 ? given : given[0];
  }
  return fields;
}

function checkGrantType(grantType: string | undefined): void {
  if (grantType === 'client_credentials') return;
  const advice = 'Send grant_type=client_credentials in an application/x-www-form-urlencoded body.';
  throw grantType === undefined
    ? new Problem(400, 'invalid_body', `The body has no grant_type. ${advice}`)
    : new Problem(400, 'unsupported_grant_type', advice);
}
