// Every change to an object goes through here, in two steps. A transaction records the change in the catalog, with all
// that the archive needs synced and ready beside it. Then it is moved into the archive. Whoever next locks the object
// finishes a move that a crash interrupted, so a change happens wholly or not at all.

import { dirname, join } from 'node:path';
import { sql } from 'drizzle-orm';
import { toWharfError, WharfError } from '../../lib/errors.js';
import { makeFolderDurably, readTextIfPresent, writeFileDurably } from '../../lib/files/files.js';
import { sha256Of } from '../../lib/ids.js';
import type { Actor, EventType } from '../../model/people/events.js';
import { type Db, rows } from '../db/connection.js';
import { withLock } from '../db/lock.js';
import { prepared, selectorOf } from '../db/prepared.js';
import { logEntries, versions } from '../db/schema/objects.js';
import { type EventRow, type NewEvent, recordEvent } from '../people/audit/events.js';
import type { Archive } from '../storage/archive/archive.js';
import { logPathOf, ROOT_FORMAT } from '../storage/archive/layout.js';
import { installVersion } from '../storage/archive/pending-version.js';
import { installRewritten, isRewrittenFolder } from '../storage/archive/rewritten-folder.js';
import { markReplicasDue } from '../storage/copies.js';
import { archiveOf } from '../storage/online.js';
import { noteArchiveBehind } from './archive-behind.js';
import { updateObject } from './objects.js';
import type { ObjectServices } from './services.js';

export const ARCHIVE_FORMAT = ROOT_FORMAT.format;

const selectVersions = selectorOf(versions);
const selectLogEntries = selectorOf(logEntries);

async function archiveLogEntry(
  archive: Archive,
  { objectId, number, body }: typeof logEntries.$inferSelect,
): Promise<void> {
  const root = archive.objectRoot(objectId);
  const file = join(root, logPathOf(number));
  const present = await readTextIfPresent(file);
  if (present !== undefined && present !== body) {
    throw new WharfError(
      'archive-damaged',
      `The archive and the catalog disagree about the log of object ${objectId}.`,
    );
  }
  // A fixed name, so that the repetition after a crash clears what that has left.
  const name = `${objectId}-logged`;
  const scratch = await archive.makePending(name);
  await makeFolderDurably(dirname(file), root);
  await writeFileDurably(file, body, { scratch });
  await archive.removePending(name);
}

/** Undefined if the work is done. A fault is returned, so that the transaction can keep what came before it. */
function faultOf(work: () => Promise<void>): Promise<WharfError | undefined> {
  return work().then(() => undefined, toWharfError);
}

/**
 * Moves into the archive what the catalog has recorded, and returns what has kept it from that. Search and harvesters
 * follow the change either way. The caller holds the object's lock.
 */
export async function archivePending(services: ObjectServices, tx: Db, id: string): Promise<WharfError | undefined> {
  const isPending = sql`object_id = ${id} and pending_folder is not null`;
  const isUnarchived = sql`object_id = ${id} and not archived`;
  const [version] = await selectVersions(tx, isPending);
  const entries = await selectLogEntries(tx, sql`${isUnarchived} order by number`);
  if (!version && entries.length === 0) return undefined;
  const archive = await archiveOf(services.archive, tx, id);
  let fault: WharfError | undefined;
  if (version?.pendingFolder) {
    const { pendingFolder } = version;
    fault = await faultOf(async () => {
      const install = isRewrittenFolder(pendingFolder) ? installRewritten : installVersion;
      await install(archive, { ...version, pendingFolder });
      await archive.removePending(pendingFolder);
    });
    if (!fault) {
      await prepared(tx, sql`update versions set pending_folder = null where ${isPending}`);
      await updateObject(tx, id, { head: version.number });
    }
  }
  const hasNewVersion = version && !fault;
  for (const entry of entries) fault ??= await faultOf(() => archiveLogEntry(archive, entry));
  if (!fault) await prepared(tx, sql`update log_entries set archived = true where ${isUnarchived}`);
  await services.onObjectChange(tx, id);
  if (!fault || hasNewVersion) await markReplicasDue(tx, id);
  return fault;
}

export async function finishPendingWrite(services: ObjectServices, id: string, signal?: AbortSignal): Promise<void> {
  const fault = await withLock(services.catalog, id, (tx) => archivePending(services, tx, id), signal);
  if (fault) throw fault;
}

/**
 * Runs `change` as the object's only writer. An error means that nothing has changed: what the catalog has committed is
 * a success, and if the archive cannot take it now, that is noted and the reconciler brings it there.
 */
export async function changeObject<T>(
  services: ObjectServices,
  id: string,
  change: (tx: Db) => Promise<T>,
  signal?: AbortSignal,
  moreLocks: string[] = [],
): Promise<T> {
  const finishThenChange = async (tx: Db): Promise<T> => {
    const fault = await archivePending(services, tx, id);
    // A full disk must not keep a right from being taken away. An archive that contradicts the catalog stops all.
    if (fault?.code === 'archive-damaged') throw fault;
    return change(tx);
  };
  const result = await withLock(services.catalog, [id, ...moreLocks], finishThenChange, signal);
  await finishPendingWrite(services, id, signal).catch(() => {
    signal?.throwIfAborted();
    noteArchiveBehind();
  });
  return result;
}

/** For work that needs an object's newest version to be readable. It fails in a way that is tried again. */
export async function checkVersionInstalled(db: Db, id: string): Promise<void> {
  const [waiting] = await selectVersions(db, sql`object_id = ${id} and pending_folder is not null`);
  if (!waiting) return;
  throw new WharfError(
    'unavailable',
    `Version ${waiting.number} of object ${id} is stored, but cannot enter the archive yet. Is its disk full, or away?`,
  );
}

const WITH_PENDING_WRITES = sql`select object_id as id from versions where pending_folder is not null
  union select object_id from log_entries where not archived`;

export async function objectsWithPendingWrites(db: Db): Promise<string[]> {
  return (await rows<{ id: string }>(db, WITH_PENDING_WRITES)).map(({ id }) => id);
}

export async function hasPendingWrite(db: Db, id: string): Promise<boolean> {
  return (await rows(db, sql`select from (${WITH_PENDING_WRITES}) pending where id = ${id}`)).length > 0;
}

export async function hasPendingRewrite(db: Db, id: string): Promise<boolean> {
  const [waiting] = await selectVersions(db, sql`object_id = ${id} and pending_folder is not null`);
  return isRewrittenFolder(waiting?.pendingFolder ?? '');
}

/** Records an audit event of the object, and adds it to the object's log. Only for use inside `changeObject`. */
export async function logChange(
  tx: Db,
  objectId: string,
  actor: Actor | null,
  type: EventType,
  details: object,
  /** `details` here are the event's, where it is to say less than the log. */
  options: Pick<NewEvent, 'id' | 'external' | 'details'> = {},
): Promise<EventRow> {
  const event = await recordEvent(tx, { details, ...options, type, actor, subject: { type: 'object', id: objectId } });
  const [last] = await selectLogEntries(tx, sql`object_id = ${objectId} order by number desc limit 1`);
  const number = (last?.number ?? 0) + 1;
  const entry = {
    format: ARCHIVE_FORMAT,
    object: objectId,
    number,
    previous: last?.digest ?? null,
    event: event.id,
    position: event.position,
    time: event.time,
    user: actor && { id: actor.id, name: actor.name },
    type,
    external: event.external || undefined,
    details,
  };
  const body = `${JSON.stringify(entry, null, 2)}\n`;
  await prepared(tx, tx.insert(logEntries).values({ objectId, number, body, digest: sha256Of(body) }));
  return event;
}
