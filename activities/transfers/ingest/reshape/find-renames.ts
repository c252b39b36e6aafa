// Tells renames from their contents, where a version removes some paths and adds others.
//
// Many files are alike, so only a content that the view had once is evidence. Such files are paired first, and show which
// folder became which. What is left is paired only within those folders. A wrong pair is worse than none, since
// attributes and erasure follow it.

import { type SQL, sql } from 'drizzle-orm';
import type { Db } from '../../../../core/db/connection.js';
import { nameIn, parentIn } from '../../../../core/objects/files/path-sql.js';
import { IS_FILE } from '../../../../core/objects/files/trees.js';
import { LIMITS } from '../../../../lib/limits.js';
import { addMoves, arriving, FACTS, present, type Reshaping } from './workspace.js';

const CONTENT = sql`coalesce(sha256, url)`;
const NAME = nameIn(sql`path`);
const PARENT = parentIn(sql`path`);

/** Makes the temporary tables `gone` and `come`, and says whether anything may have been renamed. */
async function listCandidates(reshaping: Reshaping): Promise<boolean> {
  const { tx, view } = reshaping;
  const columns = sql`path, ${PARENT} as parent, ${NAME} as name, ${CONTENT} as content, size, url is null and size = 0 as is_empty`;
  const unmoved = sql`not exists (select from moves where source_key = leaving.key)`;
  const { rowCount } = await tx.execute(sql`create temporary table come on commit drop as
    select ${columns} from ${arriving(reshaping, view)} and exists (select from leaving where is_file and ${unmoved})
      and not exists (select from moves where key = staged_entries.key)
      and not exists (select from ${present(reshaping, view)} and key = staged_entries.key
        and ${IS_FILE} = (staged_entries.type = 'file'))`);
  if (!rowCount) return false;
  await tx.execute(sql`create temporary table gone on commit drop as
    select entry.*, once.content is not null and not is_empty as is_telling
      from (select ${columns} from leaving where ${unmoved} and not exists (select from ${arriving(reshaping, view)}
          and key = leaving.key and (type = 'file') = leaving.is_file)) entry
        left join (select ${CONTENT} as content from ${present(reshaping, view)} group by 1 having count(*) = 1) once using (content)`);
  await tx.execute(sql`create temporary table pairs on commit drop as
    select path as source, path, true as is_file from come with no data; analyze gone, come`);
  return true;
}

const GONE = sql`(select * from gone where not exists (select from pairs where source = gone.path))`;
const COME = sql`(select * from come where not exists (select from pairs where path = come.path))`;

/** Takes from a query for `source`, `path`, `is_file` and `rank` the best pair for each side. */
async function pair(tx: Db, candidates: SQL): Promise<number> {
  const { rowCount } = await tx.execute(sql`insert into pairs
    select distinct on (path) source, path, is_file from (
      select distinct on (source) * from (${candidates}) candidates order by source, rank, path) best
    order by path, rank, source`);
  return rowCount ?? 0;
}

/** Those rows that are alone in their values of `by`. */
function alone(source: SQL, by: SQL): SQL {
  return sql`(select min(path) as path, ${by} from ${source} side group by ${by} having count(*) = 1)`;
}

/** Pairs what is alone with its values of `by` on both sides. */
function unambiguous(gone: SQL, come: SQL, by: SQL, isFile = true): SQL {
  return sql`select old.path as source, new.path, ${isFile}::boolean as is_file, 0 as rank
    from ${alone(gone, by)} old join ${alone(come, by)} new using (${by})`;
}

/** Repeats each row of a query for `folder` and some numbers for every folder above that one. */
function withFoldersAbove(totals: SQL, numbers: SQL): SQL {
  return sql`(with recursive up as (${totals}
    union all select ${parentIn(sql`folder`)}, ${numbers} from up where strpos(folder, '/') > 0) select * from up)`;
}

/** A folder became the one that got most of its telling files, or half of their bytes. */
const FOLDERS_BY_VOTE = sql`with recursive votes as (
    select parent as source, ${parentIn(sql`pairs.path`)} as path, count(*) as files, sum(size) as bytes
      from pairs join gone on gone.path = source group by 1, 2
    union all select ${parentIn(sql`source`)}, ${PARENT}, files, bytes from votes where source <> '' and path <> '')
  select source, path, false as is_file, -got.files as rank
  from (select source, path, sum(files) as files, sum(bytes) as bytes from votes group by 1, 2) got
    join (select folder as source, sum(files) as files, sum(bytes) as bytes from ${withFoldersAbove(
      sql`select parent as folder, count(*) as files, sum(size) as bytes from gone where is_telling group by 1`,
      sql`files, bytes`,
    )} totals group by 1) had using (source)
  where (2 * got.files > had.files or had.bytes > 0 and 2 * got.bytes >= had.bytes)
    and source in (select path from gone where content is null) and path in (select path from come where content is null)`;

/** The folders of a side that are still unpaired, each with a `signature` of all the contents below it. */
function signed(side: SQL, unpaired: SQL): SQL {
  const totals = sql`select parent as folder, count(*) as files, sum(size) as bytes, sum(hashtextextended(content, 0)) as hash
    from ${side} where content is not null group by 1`;
  return sql`(select path, parent, signature from ${unpaired} folders join (
      select folder as path, sum(hash) as signature from ${withFoldersAbove(totals, sql`files, bytes, hash`)} totals
      group by 1 having sum(files) > 1 or sum(bytes) > 0) signatures using (path) where content is null)`;
}

/** Of the folders above an entry, the renamed ones say what it would be called: the same, or with their new name in it. */
const BY_NAME_IN_FOLDER = sql`with recursive up as (select parent as folder, path as source, content from ${GONE} gone
    union all select ${parentIn(sql`folder`)}, source, content from up where strpos(folder, '/') > 0),
  guesses as materialized (
    select up.source, content, length(folder) as depth, pairs.path || unnest(array[rest,
        replace(rest, ${nameIn(sql`folder`)}, ${nameIn(sql`pairs.path`)})]) as path
      from (select *, substr(source, length(folder) + 1) as rest from up) up join pairs on pairs.source = folder and not is_file)
  select source, path, come.content is not null as is_file,
      (come.content is distinct from guesses.content)::int * ${LIMITS.pathBytes}::int - depth as rank
    from guesses join ${COME} come using (path) where (come.content is null) = (guesses.content is null)`;

/** The unpaired entries that are gone, under the new path of their folder. */
function inNewFolder(gone: SQL): SQL {
  return sql`(select gone.*, coalesce(pairs.path, parent) as folder, pairs.path is not null as is_renamed
    from ${gone} gone left join pairs on source = parent and not is_file)`;
}

function withFolder(come: SQL): SQL {
  return sql`(select *, parent as folder from ${come} come)`;
}

/** Where nothing tells, a folder was renamed if just one beside it has come with the same contents. */
const FOLDERS_BY_CONTENTS = unambiguous(
  inNewFolder(signed(sql`gone`, GONE)),
  withFolder(signed(sql`come`, COME)),
  sql`folder, signature`,
  false,
);

async function pairAll(tx: Db): Promise<void> {
  const files = (side: SQL, condition: SQL): SQL =>
    sql`(select * from ${side} files where content is not null and ${condition})`;
  await pair(tx, unambiguous(files(sql`gone`, sql`is_telling`), files(sql`come`, sql`true`), sql`content`));
  const folders = (await pair(tx, FOLDERS_BY_VOTE)) + (await pair(tx, FOLDERS_BY_CONTENTS));
  if (folders > 0) await pair(tx, BY_NAME_IN_FOLDER);
  const renamed = files(inNewFolder(GONE), sql`(is_renamed or not is_empty)`);
  await pair(tx, unambiguous(renamed, files(withFolder(COME), sql`true`), sql`folder, content`));
  // The files of a folder that is gone for good are not looked for elsewhere.
  const strays = files(GONE, sql`not is_empty and not exists (select from gone where path = files.parent)`);
  await pair(tx, unambiguous(strays, files(COME, sql`true`), sql`name, content`));
}

/** Adds to `moves` what has evidently been renamed. */
export async function findRenames(reshaping: Reshaping): Promise<void> {
  const { tx, view } = reshaping;
  if (!(await listCandidates(reshaping))) return;
  await pairAll(tx);
  await addMoves(
    tx,
    sql`select ${view}::text as view, key as source_key, source, pairs.path, pairs.is_file, ${FACTS}
      from pairs join leaving on leaving.path = source`,
  );
}
