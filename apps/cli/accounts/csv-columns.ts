import { nearestName } from '#libs/text/nearest-name.js';
import { UserError } from '#libs/text/user-error.js';

/** Each field's titles. A vague one counts only where the field has no column with a sure one. */
const TITLES: Record<string, { sure: string[]; vague: string[] }> = {
  id: {
    sure: ['Счёт', 'ID счёта', 'Идентификатор счёта', 'Аккаунт', 'Учётная запись', 'account id'],
    vague: ['account', 'Идентификатор', 'ИД', 'Код'],
  },
  login: {
    sure: ['Логин', 'Логин Passport', 'Логин MOEX'],
    vague: ['Имя пользователя', 'Пользователь', 'username', 'user'],
  },
  password: { sure: ['Пароль', 'Пароль Passport', 'Пароль MOEX'], vague: [] },
  client_id: {
    sure: [
      'Идентификатор клиента',
      'ID клиента',
      'ИД клиента',
      'Идентификатор приложения',
      'ID приложения',
    ],
    vague: ['Код клиента', 'Клиент', 'Приложение'],
  },
  client_secret: {
    sure: ['Секрет клиента', 'Клиентский секрет', 'Секрет приложения', 'Секретный ключ клиента'],
    vague: ['Секрет', 'Секретный ключ', 'secret'],
  },
  signing_key: {
    sure: ['Ключ подписи', 'Ключ ЭП', 'Ключ ЭЦП', 'Ключ электронной подписи', 'Имя ключа'],
    vague: ['Ключ', 'Подпись', 'key'],
  },
  scopes: { sure: ['Области доступа', 'Область доступа'], vague: [] },
};
const FIELDS = Object.keys(TITLES);
const OPTIONAL_FIELD = 'scopes';
// By itself, this word means a region and not a scope.
const REGION = 'область';

const MEANINGS = new Map(
  Object.entries(TITLES).flatMap(([field, { sure, vague }]) =>
    [field, ...sure, ...vague].map(
      (title) => [comparable(title), { field, isSure: !vague.includes(title) }] as const,
    ),
  ),
);

export interface Column {
  title: string;
  /** Absent for a column that is ignored. */
  field?: string;
}

export function isFieldTitle(title: string): boolean {
  return MEANINGS.has(comparable(title));
}

export function isRussianTitle(title: string): boolean {
  return isFieldTitle(title) && /[а-я]/.test(comparable(title));
}

/** Says which field each column holds, or throws if the header lacks one or has one twice. */
export function columnsOf(titles: string[], place: string): Column[] {
  const meanings = titles.map((title) => MEANINGS.get(comparable(title)));
  const sureFields = new Set(meanings.flatMap((each) => (each?.isSure ? each.field : [])));
  const columns = titles.map((title, index): Column => {
    const meaning = meanings[index];
    const counts = meaning && (meaning.isSure || !sureFields.has(meaning.field));
    return { title: title.trim(), field: counts ? meaning.field : undefined };
  });

  const absent = FIELDS.filter((field) => !columns.some((column) => column.field === field));
  const titlesOfAbsent = absent.flatMap((field) => [field, ...(TITLES[field]?.sure ?? [])]);
  for (const [index, { title, field }] of columns.entries()) {
    const column = `${place}: column ${index + 1}`;
    if (field && columns.findIndex((each) => each.field === field) < index) {
      throw new UserError(`${column} repeats "${field}". Keep one.`);
    }
    // Ignored, a misspelt "scopes" would leave every account with the default.
    const meant =
      field || comparable(title) === REGION ? undefined : nearestName(title, titlesOfAbsent);
    if (meant) throw new UserError(`${column} is no field. Remove it, or did you mean "${meant}"?`);
  }

  const missing = absent.filter((field) => field !== OPTIONAL_FIELD);
  if (missing.length === 0) return columns;
  const wanted = missing.map((field) => `"${field}" (or "${TITLES[field]?.sure[0] ?? ''}")`);
  throw new UserError(`${place}: no column is titled ${wanted.join(', ')}. Add or rename it.`);
}

function comparable(title: string): string {
  return title
    .normalize('NFC')
    .toLowerCase()
    .replaceAll('ё', 'е')
    .replace(/\(.{0,64}\)|[\s"_.:*-]/g, '');
}
