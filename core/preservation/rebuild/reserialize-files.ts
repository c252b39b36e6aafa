// The quick way to compare a large object's rows with its folder. The catalog writes the inventory's lists and each
// tree.jsonl again, and they must come out as they are in the archive. What those do not say is checked apart.
import { isDeepStrictEqual } from 'node:util';
import { sql } from 'drizzle-orm';
import { sha256OfChunks } from '../../../lib/digests.js';
import { META_VIEW } from '../../../model/objects/trees.js';
import { type Db, inBatches, only, planForManyRows, rows } from '../../db/connection.js';
import { KEY_UNITS, keyOfPath } from '../../objects/files/trees.js';
import { fixityOf, manifestOf, stateOf, treeLines } from '../../objects/files/version-sources.js';
import { members } from '../../storage/archive/inventory.js';
import { FOLDED_ASCII, foldedPath } from '../../transfers/ingest/staged-entries.js';
import type { FileRows } from './derive-files.js';
import { META_CONTENT } from './object-folder.js';

/** `changes` are the versions that have a tree.jsonl of their own. A row that begins or ends elsewhere could hide. */
async function areEntriesSound(tx: Db, id: string, changes: number[]): Promise<boolean> {
  const versions = sql`${sql.param(changes)}::int[]`;
  const isSound = sql`since = any(${versions}) and (until is null or until > since and until = any(${versions}))
    and case when sha256 is not null then url is null
      else size = 0 and not executable and (url is not null or media_type is null) end`;
  const isPlain = sql`octet_length(path) = length(path) and length(path) <= ${KEY_UNITS}
    and key = path and fold = hashtextextended(${FOLDED_ASCII}, 0)`;
  const doubted = sql`select path, key, fold::text, ${isSound} as "isSound" from entries
    where object_id = ${id} and view <> ${META_VIEW} and (${isSound} and ${isPlain}) is not true`;
  for await (const batch of inBatches<{ path: string; key: string; fold: string; isSound: boolean }>(tx, doubted)) {
    if (batch.some(({ path, key, isSound }) => !isSound || key !== keyOfPath(path))) return false;
    const [folded, folds] = [batch.map(({ path }) => foldedPath(path)), batch.map(({ fold }) => fold)];
    const wrong = sql`select from unnest(${sql.param(folded)}::text[], ${sql.param(folds)}::bigint[]) given (folded, fold)
      where fold is distinct from hashtextextended(folded, 0) limit 1`;
    if ((await rows(tx, wrong)).length > 0) return false;
  }
  return true;
}

/** Returns the bytes that count against the quota, or undefined if a row is wrong. */
async function bytesOfSoundContents(tx: Db, id: string): Promise<number | undefined> {
  const query = sql`select bool_and(starts_with(content_path, 'v' || version || '/'))
        and (select count(*) = 0 from entries join contents using (object_id, sha256)
          where object_id = ${id} and entries.size <> contents.size)
        and (select count(*) = 0 from fixities where object_id = ${id}
          and not exists (select from contents where object_id = ${id} and sha256 = fixities.sha256)) as "isSound",
      (sum(size) - coalesce(sum(size) filter (where content_path like '%/meta/%' and content_path ~ ${META_CONTENT.source}), 0))::bigint as bytes
    from contents where object_id = ${id}`;
  const { isSound, bytes } = only(await rows<{ isSound: boolean; bytes: number }>(tx, query));
  return isSound ? bytes : undefined;
}

export interface Reserialized {
  /** The digest of each list in the inventory, named as `readInventory` names them. */
  listings: Map<string, string>;
  /** The digest of the tree.jsonl of each version that has one of its own. */
  trees: Map<number, string>;
  storedBytes: number;
}

/** What the object's contents, fixities and entries (but for those of meta/) say. Undefined if they make no sense. */
export async function reserializeFiles(tx: Db, id: string, signal: AbortSignal): Promise<Reserialized | undefined> {
  await planForManyRows(tx);
  const versions = await rows<{ number: number; hasTree: boolean }>(
    tx,
    sql`select number, (select true from entries
        where object_id = ${id} and view = ${META_VIEW} and key = 'tree.jsonl' and since = number) as "hasTree"
      from versions where object_id = ${id} order by number`,
  );
  const changes = versions.filter(({ hasTree }) => hasTree).map(({ number }) => number);
  const storedBytes = (await areEntriesSound(tx, id, changes)) ? await bytesOfSoundContents(tx, id) : undefined;
  if (storedBytes === undefined) return undefined;
  const lists = [
    ['manifest', manifestOf(tx, id)] as const,
    ...versions.map(({ number }) => [`v${number}`, stateOf(tx, id, number)] as const),
    ...(await fixityOf(tx, id)),
  ];
  const told: Reserialized = { listings: new Map(), trees: new Map(), storedBytes };
  for (const [name, list] of lists) told.listings.set(name, await sha256OfChunks(members(list), signal));
  for (const number of changes) told.trees.set(number, await sha256OfChunks(treeLines(tx, id, number), signal));
  return told;
}

/** Whether that is just what the object's skimmed folder says. */
export function agreesWith({ listings, trees }: Reserialized, files: FileRows): boolean {
  const changes = files.versions.filter(({ description }) => description.filesChanged);
  const stored = new Map(changes.map(({ number }) => [number, files.metaDigest(number, 'tree.jsonl')]));
  return isDeepStrictEqual(listings, files.listings) && isDeepStrictEqual(trees, stored);
}
