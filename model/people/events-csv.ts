import { stringify } from 'csv-stringify/sync';
import type { AuditEvent } from './audit.js';

const COLUMNS = ['id', 'time', 'type', 'external', 'user', 'userId', 'subjectType', 'subjectId', 'details'];

/** Formulas, also behind blanks; signed numbers; error values; and the apostrophe itself, so that it can be undone. */
const STARTS_WITH_SYMBOL = /^[^\p{L}\p{N}]/u;
/** With a digit in them, these cover numbers, dates and times in any language: 007, 1e5, mar-1, 1.2.3, 1 May 9 am. */
const LIKE_A_VALUE = /^\P{L}*(\p{L}+\P{L}*)?$|^\p{N}.*[^\p{L}\p{N}]|\s/u;

/** Puts an apostrophe before whatever a spreadsheet might compute or convert. Quotes do not stop either. */
export function asText(cell: string): string {
  const isValue = /^(true|false)$/i.test(cell) || (/\p{N}/u.test(cell) && LIKE_A_VALUE.test(cell));
  return isValue || STARTS_WITH_SYMBOL.test(cell) ? `'${cell}` : cell;
}

function rowOf({ id, time, type, external, user, subject, details }: AuditEvent): string[] {
  const names = [user?.name ?? '', user?.id ?? '', subject.type, subject.id];
  // Where the list separator is a semicolon, Excel splits at one even inside these quotes, and a formula could follow.
  const json = JSON.stringify(details).replaceAll(';', '\\u003b');
  return [asText(id), time, type, external ? 'yes' : 'no', ...names.map(asText), json];
}

/** The byte-order mark tells Excel that the file is UTF-8. */
export function eventsAsCsv(events: AuditEvent[], { startsFile }: { startsFile: boolean }): string {
  const rows = [...(startsFile ? [COLUMNS] : []), ...events.map(rowOf)];
  return stringify(rows, { bom: startsFile, record_delimiter: 'windows' });
}
