// What a new version's inventory and meta/tree.jsonl say, streamed from the transaction that makes the version.

import { type SQL, sql } from 'drizzle-orm';
import { readAhead } from '../../../lib/async/batches.js';
import { DEFAULT_VIEW, META_VIEW } from '../../../model/objects/trees.js';
import { type Db, inBatches, rows } from '../../db/connection.js';
import type { Listed, NextVersion } from '../../storage/archive/inventory.js';
import { serves } from '../metadata/annotations.js';
import { inVersion } from './trees.js';

// PostgreSQL writes the JSON, since handing over one column for each file is far cheaper than handing over its facts.

/** As `logicalPathOf` gives it. */
export const LOGICAL_PATH = sql`case view when ${DEFAULT_VIEW} then 'data/' when ${META_VIEW} then 'meta/'
  else 'views/' || view || '/' end || path`;

export async function* treeLines(tx: Db, object: string, version: number): AsyncGenerator<string> {
  const mediaType = sql`coalesce(to_json(media_type)::text, 'null')`;
  const query = sql`select concat('{"view":', to_json(view), ',"path":', to_json(path),
      case when url is not null then ',"type":"reference","url":' || to_json(url)::text || ',"mediaType":' || ${mediaType}
        when sha256 is null then ',"type":"folder"'
        else concat(',"type":"file","size":', size, ',"mediaType":', ${mediaType}, case when executable then ',"executable":true' end) end,
      ',"mtime":' || to_json(mtime)::text, case when since > 1 then ',"since":' || since end,
      ',"movedFrom":' || to_json(moved_from)::text, '}') as line
    from entries where ${inVersion(object, version)} and view <> ${META_VIEW} order by view, key`;
  // The index has them in order. Sorting would take as long as all the rest, and hold back the first line.
  await tx.execute(sql`set local enable_sort = off`);
  for await (const batch of readAhead(inBatches<{ line: string }>(tx, query)))
    yield `${batch.map(({ line }) => line).join('\n')}\n`;
  await tx.execute(sql`set local enable_sort = default`);
}

export async function* annotationLines(tx: Db, object: string, revision: number): AsyncGenerator<string> {
  const query = sql`select kind, name, value, since from annotations where object_id = ${object} and ${serves('annotations', revision)}
    order by kind, key`;
  for await (const batch of inBatches<object>(tx, query)) yield batch.map((row) => `${JSON.stringify(row)}\n`).join('');
}

async function* listed(tx: Db, query: SQL): Listed {
  yield* readAhead(inBatches<{ digest: string; json: string }>(tx, query));
}

/** Without a version, that of them all. */
export function manifestOf(tx: Db, object: string, version?: number): Listed {
  return listed(
    tx,
    sql`select sha256 as digest, to_json(content_path)::text as json from contents
    where object_id = ${object} ${version ? sql`and version = ${version}` : sql``} order by version, sha256`,
  );
}

export function stateOf(tx: Db, object: string, version: number): Listed {
  return listed(
    tx,
    sql`select sha256 as digest, to_json(${LOGICAL_PATH})::text as json from entries
    where ${inVersion(object, version)} and sha256 is not null order by sha256, view, key`,
  );
}

/** With a version, only of the contents up to that. */
export async function fixityOf(tx: Db, object: string, version?: number): Promise<NextVersion['fixity']> {
  const supplied = sql`fixities join contents using (object_id, sha256)
    where object_id = ${object} ${version ? sql`and version <= ${version}` : sql``}`;
  const algorithms = await rows<{ algorithm: string }>(
    tx,
    sql`select distinct algorithm from ${version ? supplied : sql`fixities where object_id = ${object}`} order by algorithm`,
  );
  const query = (algorithm: string): SQL => sql`select digest, to_json(content_path)::text as json
    from ${supplied} and algorithm = ${algorithm} order by digest, content_path`;
  return algorithms.map(({ algorithm }) => [algorithm, listed(tx, query(algorithm))]);
}
