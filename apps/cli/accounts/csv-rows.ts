import { CsvError, parse } from 'csv-parse/sync';
import { UserError } from '#libs/text/user-error.js';

const LENIENT = { trim: true, relax_quotes: true, relax_column_count: true };

export interface Row {
  line: number;
  cells: { text: string; quoted: boolean }[];
}

export function readRows(
  text: string,
  delimiter: string,
  firstLine: number,
  source: string,
): Row[] {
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
