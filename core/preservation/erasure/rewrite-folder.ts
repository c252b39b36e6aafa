// Writes an object's folder anew from the catalog, once that has forgotten a selection.

import { buffer } from 'node:stream/consumers';
import { sql } from 'drizzle-orm';
import type { Fingerprint } from '../../../lib/digests.js';
import { systemCode } from '../../../lib/errors.js';
import { META_VIEW } from '../../../model/objects/trees.js';
import { type Db, inBatches, rows } from '../../db/connection.js';
import { contents, entries } from '../../db/schema/objects.js';
import {
  annotationLines,
  fixityOf,
  LOGICAL_PATH,
  manifestOf,
  stateOf,
  treeLines,
} from '../../objects/files/version-sources.js';
import { getVersion, updateVersion, type VersionRow } from '../../objects/objects.js';
import type { VersionHeader } from '../../storage/archive/inventory.js';
import { asJson, logPathOf, ocflIdOf } from '../../storage/archive/layout.js';
import type { RewrittenFolder } from '../../storage/archive/rewritten-folder.js';
import type { ContentReader } from '../../storage/content-reader.js';

type Content = Fingerprint & { contentPath: string };

export interface Rewriting {
  tx: Db;
  object: string;
  folder: RewrittenFolder;
  /** Reads a content of the folder as it is, from any copy that has it right. */
  reader: ContentReader;
  /** What the inventory says of each version. */
  headers: VersionHeader[];
  signal: AbortSignal;
}

async function* metaText(
  { tx, object, reader }: Rewriting,
  name: string,
  version: VersionRow,
  former: Content,
): AsyncGenerator<string> {
  if (name === 'tree.jsonl') return yield* treeLines(tx, object, version.number);
  if (name === 'annotations.jsonl') return yield* annotationLines(tx, object, version.revision);
  const description = JSON.parse((await buffer(reader.read({ ...former, path: name }))).toString());
  yield asJson({ ...description, views: version.views, viewRules: version.viewRules ?? undefined });
}

/** Returns their digests. Each waits in the folder until it is known where it belongs. */
async function writeMetaFiles(rewriting: Rewriting): Promise<Set<string>> {
  const { tx, object, folder } = rewriting;
  const isMeta = sql`object_id = ${object} and view = ${META_VIEW}`;
  const files = await rows<Content & { key: string; since: number }>(
    tx,
    sql`select key, since, sha256, size,
        (select content_path from contents where object_id = ${object} and sha256 = entries.sha256) as "contentPath"
      from entries where ${isMeta} order by since, key`,
  );
  const written = new Set<string>();
  for (const { key, since, ...former } of files) {
    const { sha256, size } = await folder.setAside(
      metaText(rewriting, key, await getVersion(tx, object, since), former),
    );
    written.add(sha256);
    await tx.update(entries).set({ sha256, size }).where(sql`${isMeta} and key = ${key} and since = ${since}`);
    await tx
      .insert(contents)
      .values({ objectId: object, sha256, size, version: 0, contentPath: '' })
      .onConflictDoNothing();
  }
  return written;
}

/**
 * A content lies in the first version that has it, under the name of a file there. Where that file was erased and another
 * keeps the bytes, they move. The table `moved_contents` then says where they have been.
 */
async function placeContents({ tx, object }: Rewriting): Promise<void> {
  const used = sql`select from entries where object_id = ${object} and entries.sha256 = contents.sha256`;
  await tx.execute(sql`delete from contents where object_id = ${object} and not exists (${used})`);
  await tx.execute(sql`delete from fixities where object_id = ${object}
    and not exists (select from contents where object_id = ${object} and contents.sha256 = fixities.sha256)`);
  const top = sql`'v' || since || '/content/'`;
  const byDigest = sql`${top} || 'by-digest/' || left(sha256, 2) || '/' || sha256`;
  await tx.execute(
    sql`create temporary table moved_contents (sha256 text collate "C", former text, version int, path text) on commit drop`,
  );
  await tx.execute(sql`insert into moved_contents
    select sha256, content_path, since, coalesce(min(${top} || ${LOGICAL_PATH}) filter (where view = ${META_VIEW}), ${byDigest})
    from (select *, min(since) over (partition by sha256) as first from entries where object_id = ${object} and sha256 is not null) entries
      join (select sha256, content_path from contents where object_id = ${object}) contents using (sha256)
    where since = first group by sha256, content_path, since
    having not bool_or(content_path collate "C" in (${top} || ${LOGICAL_PATH}, ${byDigest}))`);
  await tx.execute(sql`update contents set version = moved.version, content_path = moved.path from moved_contents moved
    where object_id = ${object} and contents.sha256 = moved.sha256`);
}

/** The replicas are about to lose what has moved, so that has to be right here. What is lost everywhere stays missing. */
async function addMoved({ folder, reader, signal }: Rewriting, content: Content, former: string): Promise<void> {
  const source = { ...content, contentPath: former, path: former };
  if (await reader.isRightOnline(source, signal)) return folder.link([{ from: former, to: content.contentPath }]);
  await folder.write(content.contentPath, reader.read(source)).catch((error) => {
    if (systemCode(error) !== 'archive-damaged') throw error;
  });
}

async function addContents(rewriting: Rewriting, meta: Set<string>): Promise<void> {
  const { tx, object, folder } = rewriting;
  const query = sql`select sha256, size, content_path as "contentPath", former
    from contents left join moved_contents using (sha256) where object_id = ${object} order by content_path`;
  for await (const batch of inBatches<Content & { former: string | null }>(tx, query)) {
    const staying: { from: string; to: string }[] = [];
    for (const { former, ...content } of batch) {
      if (meta.has(content.sha256)) await folder.adopt(content.sha256, content.contentPath);
      else if (former) await addMoved(rewriting, content, former);
      else staying.push({ from: content.contentPath, to: content.contentPath });
    }
    await folder.link(staying);
  }
}

/** Writes all but the log. Returns the digest of the head's inventory. */
export async function rewriteVersions(rewriting: Rewriting): Promise<string> {
  const { tx, object, folder, headers } = rewriting;
  const meta = await writeMetaFiles(rewriting);
  await placeContents(rewriting);
  await addContents(rewriting, meta);
  let inventoryDigest = '';
  for (const [index, header] of headers.entries()) {
    const number = index + 1;
    const [manifest, state] = [manifestOf(tx, object, number), stateOf(tx, object, number)];
    const fixity = await fixityOf(tx, object, number);
    inventoryDigest = await folder.addInventory({ ...header, id: ocflIdOf(object), number, manifest, state, fixity });
    await updateVersion(tx, { objectId: object, number }, { inventoryDigest });
  }
  return inventoryDigest;
}

export async function rewriteLog({ tx, object, folder }: Rewriting): Promise<void> {
  const log = sql`select number, body from log_entries where object_id = ${object}`;
  for await (const batch of inBatches<{ number: number; body: string }>(tx, log))
    for (const { number, body } of batch) await folder.writeText(logPathOf(number), body);
}
