import { isUtf8 } from 'node:buffer';
import { SettingsError } from '#libs/config/bind-settings.js';
import {
  ACCOUNT_ID,
  ACCOUNT_ID_RULE,
  InvalidCredentialsError,
  parseCredentials,
  type Credentials,
} from '#libs/credentials/credentials.js';
import { decodeText } from '#libs/text/decode-text.js';
import { messageOf, UserError } from '#libs/text/user-error.js';
import { loginKeyOf } from '../../broker/core/logins/refusal-history.js';
import type { Input } from '../terminal/standard-input.js';
import { documentEntries } from './account-document.js';
import { csvEntries } from './csv-entries.js';

export interface ImportedAccount {
  id: string;
  credentials: Credentials;
}

/** Every account of a YAML, JSON or CSV file, or an error with all the mistakes in them. */
export function parseImportFile(input: Input, encoding?: string): ImportedAccount[] {
  const { source } = input;
  const text = decode(input, encoding);
  const entries = csvEntries(text, source) ?? documentEntries(text, source);
  if (entries.length === 0) throw new UserError(`${source} has no accounts. Check the file.`);

  const accounts: ImportedAccount[] = [];
  const mistakes: string[] = [];
  const placeOfId = new Map<string, string>();
  const firstOfLogin = new Map<string, { place: string; password: string }>();
  for (const entry of entries) {
    const id = typeof entry.id === 'string' && ACCOUNT_ID.test(entry.id) ? entry.id : '';
    const place = id ? `${entry.place} (${id})` : entry.place;
    const note = (mistake: string): void => void mistakes.push(`${place}: ${mistake}`);
    const twin = placeOfId.get(id);
    if (id === '') note(`"id" must be ${ACCOUNT_ID_RULE}.`);
    else if (twin) note(`${twin} has the same id. Keep one.`);
    else placeOfId.set(id, entry.place);

    const credentials = checked(entry.fields, note);
    if (!credentials) continue;
    const { password } = credentials;
    const { loginId } = loginKeyOf(credentials);
    const first = firstOfLogin.get(loginId) ?? { place, password };
    firstOfLogin.set(loginId, first);
    if (first.password !== password) note(`${first.place} has this login with another password.`);
    accounts.push({ id, credentials });
  }
  if (mistakes.length > 0) throw new SettingsError(source, mistakes);
  return accounts;
}

function checked(fields: unknown, note: (mistake: string) => void): Credentials | undefined {
  try {
    return parseCredentials(fields);
  } catch (error) {
    if (!(error instanceof InvalidCredentialsError)) throw error;
    error.mistakes.forEach((mistake) => note(mistake));
    return undefined;
  }
}

/** A code page is used only on the user's word, and never for a file that is Unicode. */
function decode({ bytes, source }: Input, encoding?: string): string {
  try {
    return decodeText(bytes, source);
  } catch (error) {
    if (bytes.subarray(0, 4).toString('latin1') === 'PK\x03\x04') {
      throw new UserError(`${source} is a workbook or an archive. Save the sheet as "CSV UTF-8".`);
    }
    if (isUtf8(bytes)) throw error;
    if (/\p{Script=Cyrillic}{3}/u.test(bytes.toString())) {
      throw new UserError(`${source} mixes UTF-8 with another encoding. Save it all as UTF-8.`);
    }
    if (encoding) return decodeText(Buffer.from(new TextDecoder(encoding).decode(bytes)), source);
    throw new UserError(
      `${messageOf(error)} If it is from a Russian Excel, add --encoding windows-1251.`,
    );
  }
}
