import { rm } from 'node:fs/promises';
import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { writeText } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import { checkFileCount, LIMITS } from '../../../lib/limits.js';
import { countOf } from '../../../lib/quantities.js';
import type { ImportedVersion } from '../../../model/objects/imports.js';
import type { Provenance } from '../../../model/objects/objects.js';
import { DEFAULT_VIEW, META_VIEW, type Totals } from '../../../model/objects/trees.js';
import type { ViewDefinition } from '../../../model/objects/views.js';
import type { Actor } from '../../../model/people/events.js';
import { type Db, only, planForManyRows, rows } from '../../db/connection.js';
import { contents, entries, versions } from '../../db/schema/objects.js';
import type { ObjectRow } from '../../people/access.js';
import type { Archive } from '../../storage/archive/archive.js';
import { contentPathOf, logicalPathOf, ocflIdOf } from '../../storage/archive/layout.js';
import { PendingVersion } from '../../storage/archive/pending-version.js';
import { archiveAt } from '../../storage/online.js';
import { ARCHIVE_FORMAT, checkVersionInstalled } from '../change.js';
import { getVersion } from '../objects.js';
import { IS_FILE } from './trees.js';
import { annotationLines, fixityOf, manifestOf, stateOf, treeLines } from './version-sources.js';

export interface Draft {
  tx: Db;
  object: string;
  number: number;
  pending: PendingVersion;
}

export interface VersionRequest {
  object: ObjectRow;
  operationId: string;
  actor: Actor;
  /** For the inventory, unless its author has said something of it. */
  message: string;
  authorsMessage?: string;
  revertedTo?: number;
  provenance: Provenance | null;
  imported?: ImportedVersion;
  viewRules?: Record<string, ViewDefinition>;
  /** More for `meta/object.json`. */
  about?: object;
  /** Changes the files. Without it, or if it gives false, the version has those of the one before. */
  changeFiles?: (draft: Draft) => Promise<boolean> | Promise<void>;
}

async function putMetaFile(
  { tx, object, number, pending }: Draft,
  name: string,
  text: AsyncIterable<string>,
): Promise<void> {
  const { size, sha256 } = await writeText(pending.scratchFile(name), text);
  const contentPath = contentPathOf(number, logicalPathOf(META_VIEW, name), sha256, false);
  const added = await tx
    .insert(contents)
    .values({ objectId: object, sha256, version: number, size, contentPath })
    .onConflictDoNothing()
    .returning();
  await (added.length > 0 ? pending.adoptScratchFile(name, contentPath) : rm(pending.scratchFile(name)));
  await tx.execute(sql`update entries set until = ${number}
    where object_id = ${object} and view = ${META_VIEW} and key = ${name} and until is null`);
  const entry = { objectId: object, view: META_VIEW, key: name, path: name, since: number };
  await tx.insert(entries).values({ ...entry, sha256, size, executable: false });
}

async function totalsWithinLimits({ tx, object }: Draft): Promise<Record<string, Totals>> {
  const views = await rows<Totals & { view: string }>(
    tx,
    sql`select view, count(*) filter (where ${IS_FILE}) as files, sum(size)::bigint as bytes from entries
      where object_id = ${object} and until is null and view <> ${META_VIEW} group by view`,
  );
  const { earlier } = only(
    await rows<{ earlier: number }>(
      tx,
      sql`select coalesce(sum((value ->> 'files')::int), 0) as earlier
        from (select (json_each(views)).value from versions where object_id = ${object}) totals`,
    ),
  );
  for (const { files } of views) checkFileCount(files);
  if (views.reduce((sum, { files }) => sum + files, earlier) > LIMITS.filesInObject) {
    const limit = countOf(LIMITS.filesInObject, 'file');
    throw new WharfError('limit-exceeded', `An object holds at most ${limit}, summed over its views and versions.`);
  }
  const totals = views.map(({ view, files, bytes }) => [view, { files, bytes }]);
  return { [DEFAULT_VIEW]: { files: 0, bytes: 0 }, ...Object.fromEntries(totals) };
}

async function* asJson(value: object): AsyncGenerator<string> {
  yield `${JSON.stringify(value, null, 2)}\n`;
}

/** Builds the object's next version, ready to be moved into the archive. Only for use inside `changeObject`. */
export async function addVersion(main: Archive, tx: Db, request: VersionRequest): Promise<number> {
  const { operationId, actor, authorsMessage, revertedTo, provenance, imported, viewRules } = request;
  const message = authorsMessage ?? request.message;
  const archive = archiveAt(main, request.object.storageRoot);
  const { id: object, head, kind, metadata, revision, investigationId } = request.object;
  const number = head + 1;
  await checkVersionInstalled(tx, object);
  const previous = head > 0 ? await getVersion(tx, object, head) : undefined;
  const pendingFolder = `${operationId}-${newId(6)}`;
  const draft = { tx, object, number, pending: await PendingVersion.begin(archive, object, pendingFolder) };
  try {
    await planForManyRows(tx);
    const filesChanged = request.changeFiles !== undefined && (await request.changeFiles(draft)) !== false;
    const views = await totalsWithinLimits(draft);
    if (filesChanged) await putMetaFile(draft, 'tree.jsonl', treeLines(tx, object, number));
    const description = {
      format: ARCHIVE_FORMAT,
      id: object,
      kind,
      group: request.object.groupId,
      unit: request.object.unitId,
      position: request.object.position,
      objectCreatedAt: request.object.createdAt,
      operation: operationId,
      createdBy: actor.id,
      message: authorsMessage,
      revertedTo,
      views,
      filesChanged,
      revision,
      investigation: investigationId,
      metadata,
      provenance,
      imported,
      viewRules,
    };
    if (revision !== (previous?.revision ?? 0))
      await putMetaFile(draft, 'annotations.jsonl', annotationLines(tx, object, revision));
    await putMetaFile(draft, 'object.json', asJson({ ...description, ...request.about }));
    const created = new Date();
    const user = { name: actor.name, address: `urn:datawharf:user:${actor.id}` };
    const [manifest, state] = [manifestOf(tx, object, number), stateOf(tx, object, number)];
    const inventoryDigest = await draft.pending.seal(
      { id: ocflIdOf(object), number, created, message, user, manifest, state, fixity: await fixityOf(tx, object) },
      previous?.inventoryDigest,
    );
    const record = {
      objectId: object,
      number,
      operationId,
      message: authorsMessage,
      revertedTo,
      metadata,
      revision,
      provenance,
      imported,
      viewRules,
      views,
      inventoryDigest,
      pendingFolder,
    };
    await tx.insert(versions).values({ ...record, createdBy: actor.id, createdAt: created });
    return number;
  } catch (error) {
    await archive.removePending(pendingFolder);
    throw error;
  }
}
