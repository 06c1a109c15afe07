import { isRecord } from '../text/json.js';
import { hintFor } from '../text/nearest-name.js';
import { UserError } from '../text/user-error.js';

export const ACCOUNT_ID = /^[a-z0-9][a-z0-9._-]{0,62}$/;
export const ACCOUNT_ID_RULE =
  'up to 63 lower-case Latin letters, digits, ".", "_" and "-", starting with a letter or digit';

const TEXT_FIELDS = ['login', 'password', 'client_id', 'client_secret', 'signing_key'] as const;
export const CREDENTIAL_FIELDS = [...TEXT_FIELDS, 'scopes'] as const;

const MAX_FIELD_LENGTH = 1024;
const MAX_SCOPES = 16;
// RFC 6749, section 3.3.
const SCOPE = /^[\x21\x23-\x5b\x5d-\x7e]{1,128}$/;

export type Credentials = Record<(typeof TEXT_FIELDS)[number], string> & {
  scopes: [string, ...string[]];
};

export class InvalidCredentialsError extends UserError {
  constructor(readonly mistakes: string[]) {
    super(mistakes.join(' '));
  }
}

/** Names become parts of paths and URLs, so every store checks them. */
export function checkedName(name: string): string {
  if (ACCOUNT_ID.test(name)) return name;
  throw new UserError(`A name in the credential store is ${ACCOUNT_ID_RULE}.`);
}

/** Checks an account as users write it. Messages name fields and never their values. */
export function parseCredentials(input: unknown): Credentials {
  if (!isRecord(input)) {
    throw new InvalidCredentialsError([`An account is an object with ${TEXT_FIELDS.join(', ')}.`]);
  }
  const scopes = parseScopes(input.scopes);
  const mistakes = [
    ...unknownFieldMistakes(input),
    ...TEXT_FIELDS.flatMap((field) => textMistake(field, input[field]) ?? []),
    ...(scopes ? [] : [`"scopes" must be 1 to ${MAX_SCOPES} names: a list, or text with spaces.`]),
  ];
  if (mistakes.length > 0) throw new InvalidCredentialsError(mistakes);
  const fields = Object.fromEntries(TEXT_FIELDS.map((field) => [field, input[field]]));
  return { ...fields, scopes } as Credentials;
}

function unknownFieldMistakes(input: Record<string, unknown>): string[] {
  const known: readonly string[] = CREDENTIAL_FIELDS;
  // A stray key is not quoted: a slip of the hand can turn a password into one.
  return Object.keys(input)
    .filter((key) => !known.includes(key))
    .slice(0, known.length)
    .map((key) => `There is an unknown field. ${hintFor(key, known)}`);
}

function textMistake(field: string, value: unknown): string | undefined {
  if (value === undefined || value === null || value === '') return `"${field}" is required.`;
  if (typeof value !== 'string') return `"${field}" must be text. Put it in quotes.`;
  if (value.length > MAX_FIELD_LENGTH) return `"${field}" is over ${MAX_FIELD_LENGTH} characters.`;
  if (/\p{Cc}/u.test(value)) return `"${field}" has a line break or control character. Remove it.`;
  if (/[\p{Cs}\uFFFD\uFEFF]/u.test(value))
    return `"${field}" is wrongly encoded. Send it as UTF-8.`;
  if (field === 'login' && value.includes(':'))
    return '"login" cannot hold ":" in Basic authentication.';
  return undefined;
}

function parseScopes(value: unknown): string[] | undefined {
  if (value === undefined || value === null) return ['spfi'];
  const names: unknown = typeof value === 'string' ? value.trim().split(/ +/) : value;
  if (!Array.isArray(names) || names.length === 0 || names.length > MAX_SCOPES) return undefined;
  const isScope = (name: unknown): name is string => typeof name === 'string' && SCOPE.test(name);
  return names.every(isScope) ? [...new Set(names)] : undefined;
}
