// What "Use this data" has to know, in a few look-ups that do not grow with the object.
import { sql } from 'drizzle-orm';
import { unlessRefused } from '../../../lib/errors.js';
import { joinPath } from '../../../lib/paths.js';
import { beginningOf } from '../../../lib/text/table.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { ObjectFacts, PreviewedFile } from '../../../model/publishing/shown-object.js';
import {
  chooseSample,
  possibleStores,
  type Sample,
  sampleOfFile,
  type Usage,
  ZARR_MARKERS,
} from '../../../model/publishing/usage/samples.js';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import { readableTree } from '../../objects/choices.js';
import { keyOfPath, readEntries, type StoredEntry, selectEntries } from '../../objects/files/trees.js';
import type { ServicesWithUrl } from '../services.js';
import { withBeginning } from './file-beginning.js';

const ENTRIES_LOOKED_AT = 300;
const ROWS_LOOKED_AT = 20;
/** In a table with thousands of columns, those rows would take longer to parse than the rest of the page takes. */
const BYTES_LOOKED_AT = 64 * 1024;

type File = Extract<StoredEntry, { sha256: string }>;

/** Open-access rules do not count: they open only the newest version, so pinned lines would stop working. */
async function isOpen(db: Db, { tree, snapshot }: ObjectFacts): Promise<boolean> {
  const choice = { view: tree.view, ...(snapshot ? { snapshot: snapshot.number } : { version: tree.version }) };
  return Boolean(await readableTree(db, { type: 'anonymous' }, tree.object, choice).catch(unlessRefused));
}

async function findZarrMarker(db: Db, tree: TreeRef, stores: string[]): Promise<File | undefined> {
  const keys = stores.flatMap((store) => ZARR_MARKERS.map((name) => keyOfPath(joinPath(store, name))));
  const found = await rows<File>(db, sql`${selectEntries(tree)} and ${isAnyOf(sql`key`, keys)} and sha256 is not null`);
  return found.sort((a, b) => keys.indexOf(a.key) - keys.indexOf(b.key))[0];
}

/** A table that cannot be read as one is offered as its bytes. */
function withDialect(sample: Sample, beginning = ''): Sample {
  const { path, size } = sample.file;
  const file = { path, size };
  if (sample.kind !== 'table') return { ...sample, file };
  const start = Buffer.from(beginning, 'base64').subarray(0, BYTES_LOOKED_AT);
  const table = beginningOf(start, ROWS_LOOKED_AT, size > start.length);
  return table ? { kind: 'table', file, dialect: table.dialect } : { kind: 'bytes', file };
}

async function sampleOfFolder(
  services: ServicesWithUrl,
  tree: TreeRef,
  folder: string,
  listed: StoredEntry[],
): Promise<Sample | undefined> {
  const below = await readEntries(services.catalog, tree, { folder, limit: ENTRIES_LOOKED_AT });
  const files = [...listed, ...below].filter((entry) => entry.sha256 !== null);
  const marker = await findZarrMarker(services.catalog, tree, possibleStores(folder, files));
  const sample = chooseSample(folder, files, marker);
  // A damaged table must not take the page with it.
  const read =
    sample?.kind === 'table'
      ? await withBeginning(services, tree.object, sample.file, { most: BYTES_LOOKED_AT }).catch(unlessRefused)
      : undefined;
  return sample && withDialect(sample, read?.beginning);
}

/** `listed` is the page of the folder that is shown. */
export async function usageOfFolder(
  services: ServicesWithUrl,
  facts: ObjectFacts,
  folder: string,
  listed: StoredEntry[],
): Promise<Usage> {
  const [open, sample] = await Promise.all([
    isOpen(services.catalog, facts),
    sampleOfFolder(services, facts.tree, folder, listed),
  ]);
  return { isOpen: open, sample };
}

export async function usageOfFile(db: Db, facts: ObjectFacts, { file, beginning }: PreviewedFile): Promise<Usage> {
  const sample = file.url === null && facts.hasFiles ? withDialect(sampleOfFile(file), beginning) : undefined;
  return { isOpen: await isOpen(db, facts), sample };
}
