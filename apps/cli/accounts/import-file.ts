import { SettingsError } from '#libs/config/bind-settings.js';
import {
  ACCOUNT_ID,
  ACCOUNT_ID_RULE,
  InvalidCredentialsError,
  parseCredentials,
  type Credentials,
} from '#libs/credentials/credentials.js';
import { nonAsciiTexts } from '#libs/text/decode-document.js';
import { decodeWithFallback, isCodePageText, notUnicode } from '#libs/text/decode-text.js';
import { refuseCodeFence } from '#libs/text/parse-document.js';
import { UserError } from '#libs/text/user-error.js';
import { loginKeyOf } from '../../broker/index.js';
import type { Input } from '../terminal/standard-input.js';
import { documentEntries } from './account-document.js';
import { csvTable, russianTitleCount, type ImportWarning, type Table } from './csv-entries.js';
import { invisibleCharacterWarnings } from './invisible-characters.js';

// What a Russian Excel writes for "CSV", "CSV (MS-DOS)" and "CSV (Macintosh)".
const CODE_PAGES = ['windows-1251', 'ibm866', 'x-mac-cyrillic', 'koi8-r'];
// eslint-disable-next-line no-control-regex -- the first bytes of .xlsx and of .xls
const WORKBOOK = /^(PK\x03\x04|\xd0\xcf\x11\xe0)/;

export interface ImportedAccount {
  id: string;
  credentials: Credentials;
}

/** Every account of a YAML, JSON or CSV file, or an error with all the mistakes in them. */
export function parseImportFile(
  input: Input,
  encoding?: string,
  warn: (warning: ImportWarning) => void = () => undefined,
): ImportedAccount[] {
  const { source } = input;
  const { entries, warnings } = readEntries(input, encoding);
  warnings.forEach((warning) => warn(warning));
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
    for (const text of invisibleCharacterWarnings(credentials))
      warn({ text: `${source}, ${place}: ${text}` });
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

/** Letters from a code page reach an account only on the word of the user or of a Russian header. */
function readEntries(input: Input, encoding?: string): Table {
  const { bytes, source } = input;
  if (WORKBOOK.test(bytes.subarray(0, 4).toString('latin1'))) {
    throw new UserError(`${source} is a workbook or an archive. Save the sheet as "CSV UTF-8".`);
  }
  const isGuess = isCodePageText(bytes);
  const settled = isGuess ? (codePageOfHeader(input) ?? encoding) : undefined;
  const text = decodeWithFallback(bytes, source, settled);
  refuseCodeFence(text, source);
  const table = csvTable(text, source) ?? { entries: documentEntries(text, source), warnings: [] };
  if (!isGuess || nonAsciiTexts(table.entries).length === 0) return table;

  if (/\p{Script=Cyrillic}{3}/u.test(bytes.toString())) {
    throw new UserError(`${source} mixes UTF-8 with another encoding. Save it all as UTF-8.`);
  }
  if (settled) return table;
  throw new UserError(
    `${notUnicode(source).message} If it is from a Russian Excel, add --encoding windows-1251.`,
  );
}

function codePageOfHeader({ bytes, source }: Input): string | undefined {
  // Some code pages share their small letters, so the one that reads the most titles is taken.
  const counts = CODE_PAGES.map((each) =>
    russianTitleCount(decodeWithFallback(bytes, source, each)),
  );
  const most = Math.max(...counts);
  return most > 0 ? CODE_PAGES[counts.indexOf(most)] : undefined;
}
