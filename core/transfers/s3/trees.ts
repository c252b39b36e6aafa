// Which trees the bucket has for a reader.

import { sql } from 'drizzle-orm';
import { systemCode } from '../../../lib/errors.js';
import { compareBytes } from '../../../lib/paths.js';
import { nameOfTree, treeNamed } from '../../../model/objects/s3-keys.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import { type Catalog, rows } from '../../db/connection.js';
import { readableFiles } from '../../objects/files/file-access.js';
import { isListed } from '../../objects/results.js';
import { snapshotsOf } from '../../objects/snapshots.js';
import { accessTo, hasReadableFiles, placesOfReadable } from '../../people/access.js';

export interface Reader {
  catalog: Catalog;
  principal: Principal;
}

const OBJECTS_AT_ONCE = 1001;

const idAtStartOf = (text: string): string => /^[0-9a-z]{0,16}/.exec(text)?.[0] ?? '';

/** What one may not read does not exist, whatever the reason. */
function unlessHidden<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) =>
    ['not-found', 'forbidden', 'withdrawn'].includes(systemCode(error) ?? '') ? undefined : Promise.reject(error),
  );
}

export async function findTree({ catalog, principal }: Reader, name: string): Promise<TreeRef | undefined> {
  const named = treeNamed(name);
  return named && unlessHidden(readableFiles(catalog, principal, named.object, named));
}

/** The objects that lists would show, if they have files. Ids are all of one length, and sort alike in every locale. */
async function* objectIds({ catalog, principal }: Reader, prefix: string, after: string): AsyncGenerator<string> {
  const from = idAtStartOf(after);
  const isAhead = sql`((id || '/') collate "C" > ${after} or starts_with(${after}, id || '/'))`;
  const places = await placesOfReadable(catalog, principal);
  for (let start = sql`id >= ${from > prefix ? from : prefix}`; ; ) {
    const firstIn = places.map(
      (place) => sql`(select id from objects where ${place} and ${start} and ${isAhead} and starts_with(id, ${prefix})
        and kind = 'data' and ${isListed(sql`objects.id`)} and ${hasReadableFiles(principal)} order by id limit ${OBJECTS_AT_ONCE})`,
    );
    const found = await rows<{ id: string }>(
      catalog,
      sql`select id from (${sql.join(firstIn, sql` union `)}) readable order by id limit ${OBJECTS_AT_ONCE}`,
    );
    for (const { id } of found) yield id;
    const last = found[OBJECTS_AT_ONCE - 1];
    if (!last) return;
    start = sql`id > ${last.id}`;
  }
}

/** The names that the reader may have for an object's versions and snapshots, with each of their views or without. */
async function otherNamesOf({ catalog, principal }: Reader, object: string, hasView: boolean): Promise<string[]> {
  const access = await unlessHidden(accessTo(catalog, principal, object));
  if (!access) return [];
  const versions = await rows<{ number: number; views: string[] }>(
    catalog,
    sql`select number, array(select json_object_keys(views)) as views from versions where object_id = ${object}`,
  );
  const viewsOf = new Map(versions.map(({ number, views }) => [number, views]));
  const states = [
    { choice: {}, version: access.newestVersion },
    ...versions.map(({ number }) => ({ choice: { version: number }, version: number })),
    ...(await snapshotsOf(catalog, object)).map(({ number, version }) => ({ choice: { snapshot: number }, version })),
  ];
  return states
    .filter(({ version }) => access.maySee(version))
    .flatMap(({ choice, version }) =>
      (hasView ? (viewsOf.get(version) ?? []) : [undefined]).map((view) => nameOfTree({ object, ...choice, view })),
    );
}

/**
 * In the order of their keys, the trees whose names start with `prefix`, leaving out most of those before the key `after`.
 * An object is there once, under its id. Its other names come only if the prefix has the start of one.
 */
export async function* treeNames(reader: Reader, prefix: string, after: string): AsyncGenerator<string> {
  const object = idAtStartOf(prefix);
  if (object !== prefix) {
    const names = await otherNamesOf(reader, object, prefix.includes('~'));
    const roots = names.filter((name) => name.startsWith(prefix)).map((name) => `${name}/`);
    for (const root of roots.sort(compareBytes)) {
      const [name, isPassed] = [root.slice(0, -1), compareBytes(root, after) < 0 && !after.startsWith(root)];
      if (!isPassed && (await findTree(reader, name))) yield name;
    }
  } else if (await findTree(reader, object)) yield object;
  else yield* objectIds(reader, object, after);
}
