import { UserError } from '#libs/text/user-error.js';
import type { Entry } from './account-document.js';
import { columnsOf, isFieldTitle, isRussianTitle, type Column } from './csv-columns.js';
import { readRows, type Row } from './csv-rows.js';
import { damageOf } from './spreadsheet-damage.js';

const SECRET_FIELDS = ['password', 'client_secret'];
const DELIMITERS = [';', ',', '\t', '|'];
const MAX_LINES_ABOVE_HEADER = 10;
const MIN_FIELDS_IN_HEADER = 3;
const MAX_COLUMNS = 1024;
// A comment, or a line of YAML or JSON, may list the fields too.
const DOCUMENT_LINE = /^\s*(#(?![;,\t|])|[[{]|(- +)?[\w.-]+:( |$))/;
const RETYPE = 'Format the column as text, and type it again.';
const QUOTE = 'Quote a value that has a separator.';

export interface ImportWarning {
  /** Never has a cell's value. */
  text: string;
  stopsImport?: boolean;
}

export interface Table {
  entries: Entry[];
  warnings: ImportWarning[];
}

/** The accounts of a table as a spreadsheet saves it. Absent if no line is such a table's header. */
export function csvTable(text: string, source: string): Table | undefined {
  const found = findHeader(text);
  if (!found) return undefined;
  const body = text
    .split('\n')
    .slice(found.line - 1)
    .join('\n');
  const [header, ...rows] = readRows(body, found.delimiter, found.line, source);
  const titles = (header?.cells ?? []).slice(0, MAX_COLUMNS).map((cell) => cell.text);
  const columns = columnsOf(titles, `${source}, line ${found.line}`);
  const warnings = columns.flatMap(({ title, field }, index): ImportWarning[] =>
    title && !field
      ? [{ text: `${source}: column ${index + 1}, "${title}", is no field, and is ignored.` }]
      : [],
  );
  const isSpaced = titles.slice(1).every((title) => title.startsWith(' '));
  const entries = rows
    .filter(({ cells }) => cells.some((cell) => cell.text.trim() !== ''))
    .map((row) => entryOf(isSpaced ? withoutSpacing(row) : row, columns, source, warnings));
  return { entries, warnings };
}

/** In the wrong code page, no Russian title would be recognised. */
export function russianTitleCount(text: string): number {
  return findHeader(text)?.titles.filter(isRussianTitle).length ?? 0;
}

function findHeader(
  text: string,
): { line: number; delimiter: string; titles: string[] } | undefined {
  for (const [index, line] of text.split('\n', MAX_LINES_ABOVE_HEADER + 1).entries()) {
    if (DOCUMENT_LINE.test(line)) continue;
    for (const delimiter of DELIMITERS) {
      const titles = line.split(delimiter, MAX_COLUMNS).filter(isFieldTitle);
      if (titles.length >= MIN_FIELDS_IN_HEADER) return { line: index + 1, delimiter, titles };
    }
  }
  return undefined;
}

/** Under a header typed as "id, login", one space after a separator is no part of a secret. */
function withoutSpacing({ line, cells }: Row): Row {
  const trimmed = cells.map(({ text, quoted }, index) => ({
    text: quoted || index === 0 ? text : text.replace(/^ /, ''),
    quoted,
  }));
  return { line, cells: trimmed };
}

function entryOf(
  { line, cells }: Row,
  columns: Column[],
  source: string,
  warnings: ImportWarning[],
): Entry {
  const values: Record<string, string> = {};
  // A spreadsheet gives every row all its cells, so this one was typed, and its values may have shifted.
  const spare = cells.slice(columns.findLastIndex(({ field }) => field) + 1);
  if (cells.length < columns.length && spare.some(({ text }) => text.trim() !== ''))
    warnings.push({
      text: `${source}, line ${line}: the row has fewer cells than the header. Check its columns. ${QUOTE}`,
    });
  for (const [index, { text, quoted }] of cells.entries()) {
    if (text.trim() === '') continue;
    const { title, field } = columns[index] ?? {};
    const place = `${source}, line ${line}, column ${index + 1}`;
    if (!title) throw new UserError(`${place}: the cell has no column title. ${QUOTE}`);
    if (!field) {
      // An unquoted separator would have pushed a field's value into this last column.
      if (index === columns.length - 1 && cells.length > columns.length) {
        throw new UserError(`${place}: the row has more cells than the header. ${QUOTE}`);
      }
      continue;
    }

    const damage = damageOf(text.trim());
    if (damage?.likelihood === 'certain') {
      throw new UserError(`${place}: a spreadsheet has changed this value. ${RETYPE}`);
    }
    if (damage) {
      warnings.push({
        text: `${place}: "${field}" looks like ${damage.looksLike}, so a spreadsheet such as Excel may have changed it. ${RETYPE}`,
        stopsImport: damage.likelihood === 'likely',
      });
    }
    const isSecret = SECRET_FIELDS.includes(field);
    if (isSecret && !quoted && text !== text.trim()) {
      throw new UserError(
        `${place}: the secret starts or ends with a space. Remove it, or quote the cell to keep it.`,
      );
    }
    values[field] = isSecret ? text : text.trim();
  }
  const { id, ...fields } = values;
  return { place: `line ${line}`, id, fields };
}
