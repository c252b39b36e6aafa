import { sql } from 'drizzle-orm';
import { fileUrl, type ShownObject } from '../../../model/publishing/shown-object.js';
import {
  IS_FILE,
  type Reference,
  rowsInIndexOrder,
  type StoredFile,
  selectEntries,
} from '../../objects/files/trees.js';
import type { ServicesWithUrl } from '../services.js';
import { readTables, recordSetOf } from './tables.js';
import { type CroissantNode, idOf, type Resources } from './vocabulary.js';

/** Readers hold the whole description in memory, as a graph. */
export const MOST_FILE_OBJECTS = 1000;

function fileIdOf(path: string): string {
  return idOf('files', ...path.split('/'));
}

function fileObjectOf(shown: ShownObject, file: StoredFile | Reference, obstacle?: string): CroissantNode {
  return {
    '@type': 'cr:FileObject',
    '@id': fileIdOf(file.path),
    name: file.path,
    contentUrl: fileUrl(shown, file.path),
    encodingFormat: file.mediaType,
    ...(file.sha256 === null
      ? { description: 'This file lives elsewhere and is fetched on request, so it has no checksum.' }
      : {
          contentSize: `${file.size} B`,
          sha256: file.sha256,
          description: obstacle && `This table ${obstacle}, so it has no record set.`,
        }),
  };
}

/** The first files by path, one by one, with the records of their tables. */
export async function describeFiles(services: ServicesWithUrl, shown: ShownObject): Promise<Resources> {
  const files = await rowsInIndexOrder<StoredFile | Reference>(
    services.catalog,
    sql`${selectEntries(shown.tree)} and ${IS_FILE} order by key limit ${MOST_FILE_OBJECTS}`,
  );
  const stored = files.filter((file): file is StoredFile => file.sha256 !== null);
  const tables = await readTables(services, shown.tree.object, stored);
  return {
    distribution: files.map((file) => {
      const table = tables.get(file.path);
      return fileObjectOf(shown, file, table && 'obstacle' in table ? table.obstacle : undefined);
    }),
    recordSet: stored.flatMap((file) => {
      const table = tables.get(file.path);
      return table && 'columns' in table ? [recordSetOf(file.path, fileIdOf(file.path), table)] : [];
    }),
  };
}
