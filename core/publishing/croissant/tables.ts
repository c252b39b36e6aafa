import { unlessRefused } from '../../../lib/errors.js';
import { countOf } from '../../../lib/quantities.js';
import { type ColumnType, type PlainTable, readPlainTable, type TableReading } from '../../../lib/text/plain-table.js';
import type { StoredFile } from '../../objects/files/trees.js';
import { ContentReader } from '../../storage/content-reader.js';
import type { ServicesWithUrl } from '../services.js';
import { type CroissantNode, fieldOf, idOf } from './vocabulary.js';

const DELIMITERS: Record<string, string> = { 'text/csv': ',', 'text/tab-separated-values': '\t' };
const DATA_TYPES: Record<ColumnType, string> = {
  integer: 'sc:Integer',
  number: 'sc:Float',
  boolean: 'sc:Boolean',
  date: 'sc:Date',
  text: 'sc:Text',
};

const SAMPLE_BYTES = 64 * 1024;
/** For one description, which any visitor can ask for. */
const MOST = { tables: 100, bytes: 1024 * 1024, fields: 2000 };
/** Each field repeats its table's id, so under a long path it counts several times. */
const ID_LENGTH = 250;

async function readTable(reader: ContentReader, file: StoredFile, delimiter: string): Promise<TableReading> {
  // One damaged table must not take the description with it.
  const start = await reader.readStart(file, SAMPLE_BYTES).catch(unlessRefused);
  return start ? readPlainTable(start, delimiter, file.size > SAMPLE_BYTES) : { obstacle: 'cannot be read at present' };
}

function recordSetIdOf(path: string): string {
  return idOf('records', ...path.split('/'));
}

function depthOf({ path }: StoredFile): number {
  return path.split('/').length;
}

/** A reading for each CSV and TSV file, by its path. Those near the top tend to be the main ones, and are read first. */
export async function readTables(
  services: ServicesWithUrl,
  object: string,
  files: StoredFile[],
): Promise<Map<string, TableReading>> {
  const readings = new Map<string, TableReading>();
  const left = { ...MOST };
  let reader: ContentReader | undefined;
  for (const file of files.toSorted((one, other) => depthOf(one) - depthOf(other))) {
    const delimiter = DELIMITERS[file.mediaType];
    if (!delimiter) continue;
    readings.set(file.path, { obstacle: 'is beyond the number of tables and columns that are described' });
    if (Object.values(left).some((amount) => amount <= 0)) continue;
    left.tables -= 1;
    left.bytes -= Math.min(file.size, SAMPLE_BYTES);
    reader ??= await ContentReader.of(services, services.catalog, object);
    const reading = await readTable(reader, file, delimiter);
    const weight = Math.ceil(recordSetIdOf(file.path).length / ID_LENGTH);
    const fields = 'columns' in reading ? weight * reading.columns.length : 0;
    if (fields > left.fields) continue;
    left.fields -= fields;
    readings.set(file.path, reading);
  }
  return readings;
}

export function recordSetOf(path: string, fileId: string, table: PlainTable): CroissantNode {
  const id = recordSetIdOf(path);
  const remarks = [
    table.sampledRows && `The types are those of the first ${countOf(table.sampledRows, 'row')}.`,
    table.unnamed > 0 && `Left out: ${countOf(table.unnamed, 'column')} with no name, or that of an earlier one.`,
  ];
  return {
    '@type': 'cr:RecordSet',
    '@id': id,
    name: path,
    description: remarks.filter(Boolean).join(' ') || undefined,
    field: table.columns.map(({ name, type }) =>
      fieldOf(id, name, DATA_TYPES[type], { fileObject: { '@id': fileId }, extract: { column: name } }),
    ),
  };
}
