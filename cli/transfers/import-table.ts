import { existsSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { allPages, type WharfClient } from '../../client/client.js';
import { messageOf, WharfError } from '../../lib/errors.js';
import { quote, spellingsOf } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import { readTable } from '../../lib/text/table.js';
import { atLeast } from '../../model/people/roles.js';
import { type ImportRow, PATH_LABELS, readImportRow } from '../../model/transfers/deposit-metadata.js';
import type { IngestRequest } from '../../model/transfers/requests.js';
import { connect } from '../connect.js';
import type { Describing } from '../describing.js';
import { isJson, print, progressDisplay, say, table, withResult } from '../output.js';
import { readInput } from '../read-input.js';
import { sayWarnings } from '../waiting.js';
import { journalOf, scanDeposit, sendDeposit } from './deposit.js';
import type { Journal } from './journal.js';

const PROBLEMS_SHOWN = 20;

export type TableOptions = Pick<Describing, 'group' | 'creator' | 'license' | 'unpack' | 'nameEncoding'> & {
  dryRun?: boolean;
};

interface Planned {
  row: ImportRow;
  source: string;
}

/** Every row is checked, with its files, before the first is deposited. */
async function planRows(client: WharfClient, file: string, options: TableOptions): Promise<Planned[]> {
  const { rows, warnings } = readTable(file, await readInput(file), PATH_LABELS);
  for (const warning of warnings) say(`warning: ${warning}`);
  const groups = await allPages((cursor) => client.people.listGroups(cursor));
  const planned = new Map<string, Planned>();
  const problems: string[] = [];
  async function plan(row: ImportRow): Promise<void> {
    const refuse = (reason: string): WharfError => new WharfError('invalid-table', `${row.place}: ${reason}`);
    const source = spellingsOf(row.path)
      .map((path) => resolve(dirname(file), path))
      .find(existsSync);
    if (!source) throw refuse(`${quote(row.path)} does not exist. Paths start at the table's folder.`);
    const twin = planned.get(source)?.row.number;
    if (twin) throw refuse(`${quote(row.path)} is in row ${twin} too.`);
    const wanted = row.group ?? options.group;
    const group = groups.find(({ id, name }) => id === wanted || name.toLowerCase() === wanted?.toLowerCase());
    if (wanted && !atLeast(group?.role ?? 'NO_ACCESS', 'MEMBER'))
      throw refuse(`There is no group ${quote(wanted)} in which you may deposit.`);
    await scanDeposit([source]).catch((error) => Promise.reject(refuse(messageOf(error))));
    planned.set(source, { row, source });
  }
  for (const row of rows) {
    try {
      await plan(readImportRow(file, row));
    } catch (error) {
      if (!(error instanceof WharfError)) throw error;
      problems.push(error.message);
    }
  }
  if (problems.length === 0) return [...planned.values()];
  const more = problems.length > PROBLEMS_SHOWN ? [`There are ${problems.length - PROBLEMS_SHOWN} more.`] : [];
  throw new WharfError(
    'invalid-table',
    ['Nothing was deposited.', ...problems.slice(0, PROBLEMS_SHOWN), ...more].join('\n'),
  );
}

function requestOf({ group, metadata }: ImportRow, options: TableOptions): IngestRequest {
  const { unpack, nameEncoding } = options;
  const [creators, license] = [metadata.creators ?? options.creator, metadata.license ?? options.license];
  return { ...metadata, creators, license, group: group ?? options.group, unpack, nameEncoding };
}

export async function importTable(file: string, options: TableOptions): Promise<void> {
  const client = connect();
  const planned = await planRows(client, file, options);
  if (options.dryRun) {
    const items = planned.map(({ row, source }) => ({
      row: row.number,
      path: relative(dirname(file), source),
      ...requestOf(row, options),
      attributes: row.attributes,
    }));
    return print({ items }, table(items.map(({ row, path, title = '' }) => [`Row ${row}`, path, title])));
  }
  const items: { row: number; path: string; object: string | null; operation: string }[] = [];
  const journals: Journal[] = [];
  for (const { row, source } of planned) {
    try {
      const deposit = {
        paths: [source],
        tree: await scanDeposit([source]),
        request: requestOf(row, options),
        attributes: [{ attributes: row.attributes }],
      };
      // The notes stay until the last row is in, so that a second call passes over the finished ones.
      const journal = journalOf(client, deposit);
      journals.push(journal);
      const done = await client.finish((await sendDeposit(client, deposit, journal)).id, progressDisplay().onUpdate);
      sayWarnings(done);
      items.push({ row: row.number, path: relative(dirname(file), source), object: done.object, operation: done.id });
      if (!isJson()) print(done, [`Row ${row.number}  ${done.object}  ${row.path}`]);
    } catch (error) {
      if (!(error instanceof WharfError)) throw error;
      const state = `Of ${countOf(planned.length, 'row')}, ${items.length} are deposited, and the same command passes over those.`;
      throw withResult(new WharfError(error.code, `${row.place}: ${error.message} ${state}`), { items });
    }
  }
  for (const journal of journals) await journal.close();
  print({ items }, [`Deposited ${countOf(items.length, 'object')}.`]);
}
