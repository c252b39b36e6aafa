import { sql } from 'drizzle-orm';
import { PACKAGE_TYPES } from '../../../lib/packages/formats.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { ShownObject } from '../../../model/publishing/shown-object.js';
import type { Catalog } from '../../db/connection.js';
import { IS_FILE, rowsInIndexOrder, selectEntries } from '../../objects/files/trees.js';
import { type CroissantNode, fieldOf, idOf, type Resources } from './vocabulary.js';

export const ZIP_ID = 'all.zip';
const MOST_SETS = 20;
/** The kinds of files are taken from so many. A set then matches all of its kind. */
const FILES_LOOKED_AT = 50_000;

interface Kind {
  extension: string;
  mediaType: string;
}

function commonestKinds(catalog: Catalog, tree: TreeRef): Promise<Kind[]> {
  return rowsInIndexOrder(
    catalog,
    sql`select extension, min("mediaType") as "mediaType"
      from (select split_part(path, '.', -1) as extension, path, "mediaType"
        from (${selectEntries(tree)} and ${IS_FILE} order by key limit ${FILES_LOOKED_AT}) files) named
      where extension <> path group by extension having extension ~ '^[A-Za-z][A-Za-z0-9]{0,15}$'
      order by count(*) desc, extension limit ${MOST_SETS}`,
  );
}

/** Croissant has no type for bytes as such. */
function contentTypeOf(mediaType: string): string | undefined {
  if (/^image\/(png|jpeg|gif|webp|bmp|tiff)$/.test(mediaType)) return 'sc:ImageObject';
  return /^text\/|[/+](json|xml)$/.test(mediaType) ? 'sc:Text' : undefined;
}

function fileSetOf({ extension, mediaType }: Kind): CroissantNode {
  return {
    '@type': 'cr:FileSet',
    '@id': idOf('sets', extension),
    name: `*.${extension}`,
    containedIn: { '@id': ZIP_ID },
    encodingFormat: mediaType,
    // Readers differ on whether a star crosses a slash, and on whether two may stand for no folder.
    includes: [`*.${extension}`, `**/*.${extension}`],
  };
}

function recordsOf({ extension, mediaType }: Kind): CroissantNode[] {
  const [id, dataType] = [idOf('each', extension), contentTypeOf(mediaType)];
  if (!dataType) return [];
  const from = (fileProperty: string): object => ({
    fileSet: { '@id': idOf('sets', extension) },
    extract: { fileProperty },
  });
  const field = [fieldOf(id, 'path', 'sc:Text', from('fullpath')), fieldOf(id, 'content', dataType, from('content'))];
  return [{ '@type': 'cr:RecordSet', '@id': id, name: `Each .${extension} file`, field }];
}

/** Any number of files, as one ZIP with a set for each common extension. */
export async function describeFileSets(catalog: Catalog, { tree, urlOf }: ShownObject): Promise<Resources> {
  const kinds = await commonestKinds(catalog, tree);
  const checksums = urlOf('checksums', { view: tree.view });
  const zip = {
    '@type': 'cr:FileObject',
    '@id': ZIP_ID,
    name: ZIP_ID,
    description: `All files. The ZIP is made on request, so it has no checksum. Those of its files are at ${checksums}`,
    contentUrl: urlOf('content', { view: tree.view }),
    encodingFormat: PACKAGE_TYPES.zip,
  };
  return { distribution: [zip, ...kinds.map(fileSetOf)], recordSet: kinds.flatMap(recordsOf) };
}
