import { nonAsciiTexts } from '#libs/text/decode-document.js';
import { decodeWithFallback, isCodePageText, notUnicode } from '#libs/text/decode-text.js';
import { isRecord } from '#libs/text/json.js';
import { parseDocument } from '#libs/text/parse-document.js';
import { UserError } from '#libs/text/user-error.js';

export type Fields = Record<string, unknown>;

/** An account of an import file, not yet checked. */
export interface Entry {
  /** Where it is, for messages. */
  place: string;
  id: unknown;
  fields: unknown;
}

const SECRET_BEFORE_COMMENT = /^[ \t-]*(?:password|client_secret):[ \t]+[^\s'"].*[ \t]#/;

/** One account as YAML or JSON. */
export function parseAccountFile(bytes: Buffer, source: string, id: string): Fields {
  const document = parseWithSecrets(decodeWithFallback(bytes, source), source);
  if (isCodePageText(bytes) && nonAsciiTexts(document).length > 0) throw notUnicode(source);
  if (!isRecord(document)) {
    throw new UserError(`${source} must hold one account, as "field: value" lines or as JSON.`);
  }
  const { id: named = id, ...fields } = document;
  if (named !== id) throw new UserError(`${source} has another account's "id". Check the file.`);
  // Left as undefined, a field with no value would drop out of the request unnoticed.
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, value ?? null]));
}

/** A list of accounts with an `id` each, or accounts by id. Either may be under `accounts`. */
export function documentEntries(text: string, source: string): Entry[] {
  const accounts = unwrap(parseWithSecrets(text, source));
  if (isRecord(accounts) && typeof accounts.id !== 'string') {
    return Object.entries(accounts).map(([key, value], index) => {
      const entry = entryOf(value, index);
      // An inner id that differs stays among the fields, where it is refused.
      return { ...entry, id: key, fields: (entry.id ?? key) === key ? entry.fields : value };
    });
  }
  if (Array.isArray(accounts) || isRecord(accounts)) return [accounts].flat().map(entryOf);
  throw new UserError(
    `${source} has no accounts. Give a YAML or JSON list of them, or CSV with the columns ` +
      'id, login, password, client_id, client_secret and signing_key.',
  );
}

function unwrap(document: unknown): unknown {
  if (!isRecord(document) || Object.keys(document).join() !== 'accounts') return document;
  const isAnAccount = isRecord(document.accounts) && typeof document.accounts.login === 'string';
  return isAnAccount ? document : document.accounts;
}

function entryOf(value: unknown, index: number): Entry {
  const place = `account ${index + 1}`;
  if (!isRecord(value)) return { place, id: undefined, fields: value };
  const { id, ...fields } = value;
  return { place, id, fields };
}

function parseWithSecrets(text: string, source: string): unknown {
  const line = text.split('\n').findIndex((each) => SECRET_BEFORE_COMMENT.test(each)) + 1;
  if (line === 0) return parseDocument(text, source);
  throw new UserError(
    `${source}, line ${line}: YAML would cut this secret short at " #". Put it in single quotes.`,
  );
}
