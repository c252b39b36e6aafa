// The columns of a table that a program can read knowing only its delimiter: UTF-8, with the header in the first row.

import { isUtf8 } from 'node:buffer';
import { CsvError, parse } from 'csv-parse/sync';
import { beginningOf } from './table.js';

export type ColumnType = 'integer' | 'number' | 'boolean' | 'date' | 'text';

export interface Column {
  /** Exactly as the header has it. */
  name: string;
  type: ColumnType;
}

export interface PlainTable {
  columns: Column[];
  /** How many have no name, or that of an earlier one, and so cannot be asked for. */
  unnamed: number;
  /** Set where the types were taken from only so many rows. */
  sampledRows?: number;
}

/** It completes "This table …". */
type Obstacle = { obstacle: string };
export type TableReading = PlainTable | Obstacle;

const MOST_ROWS = 1000;
const BELOW_TITLE = { obstacle: 'does not begin with its header' };
const DELIMITER_NAMES: Record<string, string> = { ',': 'commas', '\t': 'tabs', ';': 'semicolons', '|': 'bars' };
/** As R, pandas, spreadsheets and BIDS write it. */
const MISSING = new Set(['', 'NA', 'N/A', 'n/a', '#N/A', 'NaN', 'nan', 'NULL', 'null']);
/** Digits with a leading zero, or more than a double holds, are a code. */
const INTEGER = /^ *[+-]?(0|[1-9]\d{0,14}) *$/;
const NUMBER = /^ *[+-]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)(e[+-]?\d+)? *$/i;
const BOOLEAN = /^(true|True|TRUE|false|False|FALSE)$/;

function isDate(cell: string): boolean {
  return /^[1-9]\d{3}-\d\d-\d\d$/.test(cell) && Boolean(new Date(cell).toJSON()?.startsWith(cell));
}

/** Of a sample, never a type to which a later cell would be cut down unnoticed, as 1.5 to an integer. */
function typeOf(cells: string[], isSample: boolean): ColumnType {
  const values = cells.filter((cell) => !MISSING.has(cell));
  if (values.length === 0) return 'text';
  if (!isSample && values.every((cell) => INTEGER.test(cell))) return 'integer';
  if (!isSample && values.every((cell) => BOOLEAN.test(cell))) return 'boolean';
  if (values.every((cell) => NUMBER.test(cell))) return 'number';
  return values.every(isDate) ? 'date' : 'text';
}

function rowsOf(lines: Buffer, delimiter: string, isCut: boolean): string[][] | Obstacle {
  const found: string[][] = [];
  try {
    parse(lines, {
      delimiter,
      bom: true,
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_quotes: true,
      skip_empty_lines: true,
      to: 1 + MOST_ROWS,
      on_record: (row: string[]) => {
        found.push(row);
        return row;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (error.code !== 'CSV_QUOTE_NOT_CLOSED')
      return { obstacle: `has another number of cells in line ${error.lines} than in the first` };
    if (!isCut) return { obstacle: 'opens a quote that is never closed' };
  }
  return found;
}

/** A name that spans several columns leaves gaps, and their own names stand below it. */
function isGrouping(header: string[], below: string[]): boolean {
  const hasGap = header.slice(1, header.findLastIndex(Boolean)).includes('');
  return hasGap && below.every((cell) => cell.trim() && !NUMBER.test(cell));
}

/** `isCut` says that the file goes on after `start`. */
export function readPlainTable(start: Buffer, delimiter: string, isCut: boolean): TableReading {
  const lines = isCut ? start.subarray(0, Math.max(start.lastIndexOf('\n'), start.lastIndexOf('\r')) + 1) : start;
  if (!isUtf8(lines) || lines.includes(0)) return { obstacle: 'is not text in UTF-8' };
  const seen = beginningOf(lines, 0, false);
  if (seen?.dialect.delimiter && seen.dialect.delimiter !== delimiter)
    return { obstacle: `is separated by ${DELIMITER_NAMES[seen.dialect.delimiter] ?? 'another character'}` };
  if (seen?.above.length) return BELOW_TITLE;
  const all = rowsOf(lines, delimiter, isCut);
  if ('obstacle' in all) return all;
  const [header = [], ...rows] = all;
  if (!seen || !rows[0]) return { obstacle: isCut ? 'has very long rows' : 'has no rows' };
  if (seen.header.some((name, at) => name !== header[at]?.trim())) return BELOW_TITLE;
  if (header.every((name) => MISSING.has(name) || NUMBER.test(name))) return { obstacle: 'has no header' };
  if (isGrouping(header, rows[0])) return { obstacle: 'has a header of two rows' };

  const isSample = isCut || rows.length === MOST_ROWS;
  const places = new Map<string, number>();
  for (const [at, name] of header.entries()) if (name.trim() && !places.has(name)) places.set(name, at);
  const cellsAt = (at: number): string[] => rows.map((row) => row[at] ?? '');
  const columns = Array.from(places, ([name, at]) => ({ name, type: typeOf(cellsAt(at), isSample) }));
  return { columns, unnamed: header.length - columns.length, sampledRows: isSample ? rows.length : undefined };
}
