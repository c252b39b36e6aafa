import { isUtf8 } from 'node:buffer';
import { WharfError } from '../errors.js';
import { quote } from '../paths.js';
import { markedEncoding } from './encodings.js';

// Tables as spreadsheets save them.

import { CsvError, parse } from 'csv-parse/sync';

const DELIMITERS = [',', ';', '\t', '|'];
/** How far down the header may be. */
const TITLE_ROWS = 20;

interface Decoded {
  text: string;
  delimiters: string[];
  encoding: string;
  /** A line that names the delimiter was left out. */
  hasHint: boolean;
  /** It is not Unicode, and has letters that another code page would read differently. */
  isGuessed: boolean;
}

function decodeTable(bytes: Buffer): Decoded {
  const encoding = markedEncoding(bytes) ?? (isUtf8(bytes) ? 'utf-8' : 'windows-1252');
  const text = new TextDecoder(encoding).decode(bytes, { stream: true }).replace(/^\ufeff+/, '');
  // Excel's way of naming the delimiter. It does not show that line as a row.
  const [hint = '', named] = /^"?sep=(.)"?[,;\t]*(?:\r\n?|\n)/i.exec(text) ?? [];
  return {
    text: text.slice(hint.length),
    delimiters: named ? [named] : DELIMITERS,
    encoding,
    hasHint: hint !== '',
    isGuessed: encoding === 'windows-1252',
  };
}

const LENIENT = { relax_column_count: true, record_delimiter: ['\r\n', '\n', '\r'] };

function firstRows(text: string, delimiter: string, to = TITLE_ROWS): string[][] {
  return parse(text, { ...LENIENT, delimiter, relax_quotes: true, skip_records_with_error: true, to });
}

function filled(cells: string[]): string[] {
  return cells.map((cell) => cell.trim()).filter(Boolean);
}

/** What another program has to be told to read the table. */
export interface Dialect {
  /** Undefined for a single column. */
  delimiter?: string;
  encoding: string;
  /** Before the header, blank ones too. */
  linesAbove: number;
  hasDecimalCommas: boolean;
}

export interface Beginning {
  dialect: Dialect;
  /** Titles and remarks above the header. */
  above: string[][];
  header: string[];
  rows: string[][];
}

/**
 * The first rows of a table about which nothing is known. Its header is the first row of several cells that most rows below it fit.
 * `isCut` says that the file goes on, so that its last line here may be partial.
 */
export function beginningOf(start: Buffer, most: number, isCut: boolean): Beginning | undefined {
  const lastBreak = Math.max(start.lastIndexOf('\n'), start.lastIndexOf('\r'));
  const { text, delimiters, encoding, hasHint } = decodeTable(
    isCut && !markedEncoding(start) ? start.subarray(0, lastBreak + 1 || undefined) : start,
  );
  const readings = delimiters.flatMap((delimiter) => {
    const found = firstRows(text, delimiter).filter((row) => filled(row).length > 0);
    // A title has one cell, or fits too few of the rows below it. Decimal commas split data rows, but no header.
    const at = found.findIndex((row, index) => {
      const below = found.slice(index + 1);
      const fitting = below.filter(
        (cells) => cells.length > 1 && cells.findLastIndex((cell) => cell.trim()) < row.length,
      );
      return row.findLastIndex((cell) => cell.trim()) > 0 && fitting.length * 2 >= below.length;
    });
    return at < 0 ? [] : [{ at, delimiter, header: found[at] ?? [] }];
  });
  const [best] = readings.sort((a, b) => a.at - b.at || b.header.length - a.header.length);
  const { at = 0, delimiter = ',' } = best ?? {};
  const lines = firstRows(text, delimiter, TITLE_ROWS + 2 * most);
  const all = lines.filter((row) => filled(row).length > 0);
  const header = all[at]?.slice(0, all[at].findLastIndex((cell) => cell.trim()) + 1).map((cell) => cell.trim());
  const rows = all.slice(at + 1, at + 1 + most);
  const linesAbove = lines.indexOf(all[at] ?? []) + Number(hasHint);
  const hasDecimalCommas = delimiter === ';' && rows.flat().some((cell) => /^-?\d+,\d+$/.test(cell));
  const dialect = { delimiter: best?.delimiter, encoding, linesAbove, hasDecimalCommas };
  return header && { dialect, above: all.slice(0, at), header, rows };
}

export function columnsOf(start: Buffer): string[] | undefined {
  return beginningOf(start, 0, true)?.header;
}

/** Headers are compared in this form. */
export function labelOf(header: string): string {
  return header
    .normalize()
    .toLowerCase()
    .replace(/[\s_-]+/g, '');
}

export interface Row {
  /** As a spreadsheet numbers it. */
  number: number;
  /** The cell that says what the row is about, exactly as it is. */
  key: string;
  /** The other cells that are not blank, trimmed, by their headers. */
  cells: [header: string, value: string][];
}

export interface Table {
  rows: Row[];
  warnings: string[];
}

export function tableFault(name: string, reason: string, row?: number): WharfError {
  return new WharfError(
    'invalid-table',
    `${row ? `Row ${row} of ` : ''}${quote(name)} ${reason}${/[.?]$/.test(reason) ? '' : '.'}`,
  );
}

/** A quote inside a cell, as in 5" disk, is text. One that opens a cell and is not closed would swallow rows. */
function allRows(name: string, text: string, delimiter: string): string[][] {
  const found: string[][] = [];
  function take({ record, raw }: { record: string[]; raw: string }): undefined {
    if (record.some((cell) => /[\r\n]/.test(cell))) parse(raw, { ...LENIENT, delimiter });
    found.push(record);
  }
  try {
    parse(text, {
      ...LENIENT,
      delimiter,
      relax_quotes: true,
      raw: true,
      on_record: (read: unknown) => take(read as Parameters<typeof take>[0]),
    });
    return found;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw tableFault(name, 'opens a quote that is never closed', found.length + 1);
  }
}

/** One wrong byte in UTF-8 would otherwise have every other accent read as Windows-1252. */
function checkOneEncoding(name: string, bytes: Buffer): void {
  const text = bytes.toString();
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  if (count(/[\x80-\ufffc]/g) < count(/\ufffd/g)) return;
  const row = text.slice(0, text.indexOf('\ufffd')).split(/\r\n?|\n/).length;
  throw tableFault(name, 'has a byte that is not UTF-8, unlike the rest. Retype that cell', row);
}

/** Reads a table that has a column headed by one of `keyLabels`, of which the first that is there counts. */
export function readTable(name: string, bytes: Buffer, keyLabels: string[]): Table {
  if (['504b0304', 'd0cf11e0'].includes(bytes.toString('hex', 0, 4)))
    throw tableFault(name, 'is a workbook. Save it as CSV');
  const { text, delimiters, isGuessed } = decodeTable(bytes);
  if (isGuessed) checkOneEncoding(name, bytes);
  const keyIn = (row: string[]): number =>
    keyLabels.map((label) => row.findIndex((cell) => labelOf(cell) === label)).find((index) => index >= 0) ?? -1;
  const rankOf = (row: string[]): number => keyLabels.indexOf(labelOf(row[keyIn(row)] ?? ''));
  // A title may say just "Files", so the widest candidate is the header.
  const [best] = delimiters
    .flatMap((delimiter) =>
      firstRows(text, delimiter)
        .map((row, at) => ({ delimiter, row, at }))
        .filter(({ row }) => keyIn(row) >= 0),
    )
    .sort((a, b) => filled(b.row).length - filled(a.row).length || rankOf(a.row) - rankOf(b.row));
  if (!best) throw tableFault(name, `has no column headed "${keyLabels[0]}" in its first ${TITLE_ROWS} rows`);

  const headers = best.row.map((cell) => cell.trim());
  const repeated = headers.find(
    (header, at) => header && headers.findIndex((other) => labelOf(other) === labelOf(header)) < at,
  );
  if (repeated) throw tableFault(name, `has the column ${quote(repeated)} twice`, best.at + 1);
  const keyColumn = keyIn(headers);
  const rows = allRows(name, text, best.delimiter).flatMap((row, at): Row[] => {
    if (at <= best.at || filled(row).length === 0) return [];
    const stray = row.find((cell, column) => cell.trim() && !headers[column]);
    if (stray)
      throw tableFault(
        name,
        `has ${quote(stray)} in a column without a header. Is a ${quote(best.delimiter)} in a cell not quoted?`,
        at + 1,
      );
    const key = row[keyColumn] ?? '';
    if (!key.trim()) throw tableFault(name, `has nothing in the column ${quote(headers[keyColumn] ?? '')}`, at + 1);
    const cells = headers.map((header, column): [string, string] => [
      header,
      row[column]?.trim().replace(/\r\n?/g, '\n') ?? '',
    ]);
    return [{ number: at + 1, key, cells: cells.filter(([, value], column) => value && column !== keyColumn) }];
  });
  if (rows.length === 0) throw tableFault(name, 'has no rows below its header');
  const sample = isGuessed && /[^\s,;|"]*\P{ASCII}[^\s,;|"]*/u.exec(text)?.[0];
  const guess = `${quote(name)} is not Unicode, and was read as Windows-1252. If ${quote(sample || '')} is wrong, save it as "CSV UTF-8".`;
  return { rows, warnings: sample ? [guess] : [] };
}
