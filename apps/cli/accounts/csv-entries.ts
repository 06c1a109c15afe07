import { CsvError, parse } from 'csv-parse/sync';
import { CREDENTIAL_FIELDS } from '#libs/credentials/credentials.js';
import { nearestName } from '#libs/text/nearest-name.js';
import { UserError } from '#libs/text/user-error.js';
import type { Entry } from './account-document.js';

const COLUMNS: readonly string[] = ['id', ...CREDENTIAL_FIELDS];
const SECRET_COLUMNS = ['password', 'client_secret'];
const DELIMITERS = [';', ',', '\t', '|'];
const MAX_LINES_ABOVE_HEADER = 10;
// What is left of a long number, or of text that began with "=", "+" or "-".
const SPREADSHEET_DAMAGE = /^\d([.,]\d+)?E\+\d+$|^#(NAME\?|ИМЯ\?|VALUE!|ЗНАЧ!|REF!|ССЫЛКА!)$/;
const LENIENT = { trim: true, relax_quotes: true, relax_column_count: true };

interface Row {
  line: number;
  cells: { text: string; quoted: boolean }[];
}

/** The accounts of a table as a spreadsheet saves it. Absent if no line is such a table's header. */
export function csvEntries(text: string, source: string): Entry[] | undefined {
  const lines = text.split('\n');
  for (const [index, line] of lines.slice(0, MAX_LINES_ABOVE_HEADER + 1).entries()) {
    for (const delimiter of DELIMITERS) {
      const columns = line.split(delimiter).map(columnName);
      if (columns.filter((name) => COLUMNS.includes(name)).length < 3 || /[:#]/.test(line))
        continue;
      checkColumns(columns, `${source}, line ${index + 1}`);
      return readRows(lines.slice(index + 1).join('\n'), delimiter, index + 2, source)
        .filter(({ cells }) => cells.some((cell) => cell.text.trim() !== ''))
        .map((row) => entryOf(row, columns, source));
    }
  }
  return undefined;
}

function columnName(title: string): string {
  return title.replaceAll('"', '').trim().toLowerCase().replace(/[\s-]/g, '_');
}

function checkColumns(columns: string[], place: string): void {
  for (const [index, name] of columns.entries()) {
    const column = `${place}: column ${index + 1}`;
    if (name === '') continue;
    if (!COLUMNS.includes(name)) {
      const nearest = nearestName(name, COLUMNS);
      throw new UserError(`${column} is no field. Remove it, or did you mean "${nearest}"?`);
    }
    if (columns.indexOf(name) < index)
      throw new UserError(`${column} repeats "${name}". Keep one.`);
  }
}

function readRows(text: string, delimiter: string, firstLine: number, source: string): Row[] {
  const rows: Row[] = [];
  let row: Row = { line: firstLine, cells: [] };
  const bytes = Buffer.from(text);
  let cellStart = 0;
  const strayQuote = (): UserError =>
    new UserError(
      `${source}, line ${row.line}: a cell has a stray quote, or is a formula. Put the plain value ` +
        'in quotes, and double each quote inside it.',
    );
  try {
    parse(bytes, {
      ...LENIENT,
      delimiter,
      // An unquoted cell is taken as typed, since its spaces and quotes may belong to a password.
      cast: (value, { bytes: cellEnd }) => {
        const typed = bytes.toString('utf8', cellStart, cellEnd);
        const quoted = /^\s*=?"/.test(typed);
        if (quoted && typed.trim() !== `"${value.replaceAll('"', '""')}"`) throw strayQuote();
        row.cells.push({ text: quoted ? value : typed, quoted });
        cellStart = cellEnd + 1;
      },
      on_record: (_, { lines }) => {
        rows.push(row);
        row = { line: firstLine + lines, cells: [] };
        return null;
      },
    });
  } catch (error) {
    // The library's messages quote the cell.
    throw error instanceof CsvError ? strayQuote() : error;
  }
  return rows;
}

function entryOf({ line, cells }: Row, columns: string[], source: string): Entry {
  const values: Record<string, string> = {};
  for (const [index, { text, quoted }] of cells.entries()) {
    const name = columns[index] ?? '';
    const refuse = (cause: string): never => {
      throw new UserError(`${source}, line ${line}, column ${index + 1}: ${cause}`);
    };
    if (text.trim() === '') continue;
    if (name === '') refuse('the cell has no column title. Quote a value that has a separator.');
    if (SPREADSHEET_DAMAGE.test(text)) {
      refuse('a spreadsheet has changed this value. Format the column as text, and type it again.');
    }
    const isSecret = SECRET_COLUMNS.includes(name);
    if (isSecret && !quoted && text !== text.trim()) {
      refuse('the secret starts or ends with a space. Remove it, or quote the cell to keep it.');
    }
    values[name] = isSecret ? text : text.trim();
  }
  const { id, ...fields } = values;
  return { place: `line ${line}`, id, fields };
}
