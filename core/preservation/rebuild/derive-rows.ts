import { type SQL, sql } from 'drizzle-orm';
import type { PgTable } from 'drizzle-orm/pg-core';
import { WharfError } from '../../../lib/errors.js';
import { DEFAULT_VIEW, META_VIEW } from '../../../model/objects/trees.js';
import { type Db, only } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { events } from '../../db/schema/events.js';
import { apps, contents, entries, fixities, grants, logEntries, objects, versions } from '../../db/schema/objects.js';
import { pids, reviewerLinks, snapshotMembers, snapshots } from '../../db/schema/publishing.js';
import { annotations, revisions } from '../../db/schema/revisions.js';
import { derivations } from '../../db/schema/tasks.js';
import { inBrief, type Revised } from '../../objects/metadata/revise.js';
import type { Archive } from '../../storage/archive/archive.js';
import { FileRows, type StoredVersion } from './derive-files.js';
import { erasureIn } from './erased.js';
import { type LogEntry, ObjectFolder } from './object-folder.js';
import { Replay } from './replay-log.js';
import { agreesWith, reserializeFiles } from './reserialize-files.js';
import { type Columns, columnsOf, RowSet, TemporaryTables } from './temporary-tables.js';

/** The rows that one table must have for an object. */
export interface Part {
  table: PgTable;
  /** Those that the archive knows. */
  columns: Columns;
  /** Undefined stands for no rows. */
  query?: SQL;
  /** Set where it stands for only some of the object's rows. Such a part is for comparing, not for writing. */
  among?: SQL;
}

export interface Derived {
  /** `closingBy` is the publication that, as far as the log tells, has not ended. */
  object: Omit<typeof objects.$inferSelect, 'storageRoot'>;
  parts: Part[];
  logLength: number;
  /** False where a crash has come between a version and its entries in the log. */
  isLogWhole: boolean;
  /** The names, where they are known, of those whom its rows refer to, by id. */
  users: Map<string, string | undefined>;
  groups: Map<string, string | undefined>;
}

class TableRows<Table extends PgTable, Unknown extends string = never> extends RowSet<
  Omit<Table['$inferSelect'], Unknown>
> {
  constructor(
    tables: TemporaryTables,
    private readonly table: Table,
    unknown: Unknown[] = [],
  ) {
    super(tables, columnsOf(table, unknown));
  }

  async toPart(more: Iterable<Omit<Table['$inferSelect'], Unknown>> = []): Promise<Part> {
    await this.add([...more]);
    return { table: this.table, columns: this.columns, query: this.isEmpty ? undefined : await this.select() };
  }
}

function versionRow({ description, ...stored }: StoredVersion): typeof versions.$inferSelect {
  const { id, operation, metadata, revision, provenance, views, createdBy, imported = null } = description;
  const described = { metadata, revision, provenance, views, createdBy, imported };
  return {
    objectId: id,
    operationId: operation,
    ...stored,
    ...described,
    viewRules: description.viewRules ?? null,
    message: description.message ?? null,
    revertedTo: description.revertedTo ?? null,
    pendingFolder: null,
  };
}

function appRows({ description }: StoredVersion): (typeof apps.$inferSelect)[] {
  const { app, id, createdBy, objectCreatedAt } = description;
  if (!app) return [];
  return [
    {
      description: null,
      help: null,
      parameters: null,
      image: null,
      ...app,
      objectId: id,
      registeredBy: createdBy,
      createdAt: new Date(objectCreatedAt),
    },
  ];
}

function derivationRows(stored: StoredVersion[], replay: Replay): (typeof derivations.$inferSelect)[] {
  return stored.flatMap(({ number: version, description }) => {
    const { id, derivedView, depositedViews } = description;
    const provenance = version === 1 ? description.provenance : derivedView?.provenance;
    if (!provenance) return [];
    const view = depositedViews?.[0] ?? DEFAULT_VIEW;
    const later = stored.slice(version).find((one) => one.description.depositedViews?.includes(view));
    const inputs = [...new Set(provenance.inputs.map(({ object }) => object))];
    const position = replay.derivationPositions.get(version) ?? 0;
    return [{ objectId: id, view, version, position, until: later?.number ?? null, provenance, inputs }];
  });
}

export function isRevision(entry: LogEntry): entry is LogEntry & { details: Revised & { revision: number } } {
  return entry.type === 'METADATA_MODIFICATION' && !entry.external;
}

function eventRow(entry: LogEntry): typeof events.$inferSelect {
  const { event, position, type, time, user, object, external = false } = entry;
  const who = { actorId: user?.id ?? null, actorName: user?.name ?? null };
  const details = isRevision(entry) ? inBrief(entry.details) : entry.details;
  return {
    id: event,
    position,
    type,
    time: new Date(time),
    ...who,
    subjectType: 'object',
    subjectId: object,
    details,
    external,
  };
}

async function readLog(
  tables: TemporaryTables,
  folder: ObjectFolder,
  files: FileRows,
  replay: Replay,
): Promise<{ parts: Part[]; logLength: number; lastVersion: number }> {
  const objectId = folder.id;
  const [log, audit, revised] = [
    new TableRows(tables, logEntries),
    new TableRows(tables, events),
    new TableRows(tables, revisions),
  ];
  const erased = new TableRows(tables, erasures, ['repetition']);
  let [logLength, lastVersion] = [0, 0];
  for await (const { entry, body, digest } of folder.log()) {
    logLength = entry.number;
    replay.apply(entry);
    await log.add([{ objectId, number: entry.number, body, digest, archived: true }]);
    await audit.add([eventRow(entry)]);
    await erased.add([erasureIn(entry) ?? []].flat());
    if (!entry.external && 'version' in entry.details)
      lastVersion = Math.max(lastVersion, Number(entry.details.version));
    if (!isRevision(entry)) continue;
    const { revision, ...change } = entry.details as Revised & { revision: number };
    await revised.add([
      { objectId, number: revision, change, createdBy: entry.user?.id ?? '', createdAt: new Date(entry.time) },
    ]);
    await files.addAnnotations(revision, change.annotations ?? []);
  }
  const parts = [await log.toPart(), await audit.toPart(), await revised.toPart(), await erased.toPart()];
  return { parts, logLength, lastVersion };
}

/** All that the catalog must say of an object, from its folder alone. The queries last as long as the transaction. */
export async function deriveRows(tx: Db, archive: Archive, id: string, signal: AbortSignal): Promise<Derived> {
  const [tables, folder] = [new TemporaryTables(tx, signal), new ObjectFolder(archive, id)];
  return deriveWith(tables, folder, await FileRows.read(tables, folder));
}

/** The same but for the deposited files, if the catalog has those right. It is several times quicker for many. */
export async function deriveRemainingRows(
  tx: Db,
  archive: Archive,
  id: string,
  signal: AbortSignal,
): Promise<Derived | undefined> {
  const [tables, folder] = [new TemporaryTables(tx, signal), new ObjectFolder(archive, id)];
  // First, so that PostgreSQL has its share while this process is busy with the files.
  const told = await reserializeFiles(tx, id, signal);
  await tx.execute(sql`set local enable_nestloop = default`);
  if (!told) return undefined;
  const files = await FileRows.read(tables, folder, { skim: true });
  if (!agreesWith(told, files)) return undefined;
  const derived = await deriveWith(tables, folder, files, told.storedBytes);
  const parts = derived.parts
    .filter(({ table }) => table !== contents && table !== fixities)
    .map((part) => (part.table === entries ? { ...part, among: sql`view = ${META_VIEW}` } : part));
  return { ...derived, parts };
}

async function deriveWith(
  tables: TemporaryTables,
  folder: ObjectFolder,
  files: FileRows,
  knownBytes?: number,
): Promise<Derived> {
  const { id } = folder;
  const { number: head, description } = only(files.versions.slice(-1));
  const replay = new Replay(id, description.revision);
  const { parts: logged, logLength, lastVersion } = await readLog(tables, folder, files, replay);
  if (lastVersion > head)
    throw new WharfError(
      'archive-damaged',
      `The log of object ${id} speaks of version ${lastVersion}, which is not there.`,
    );

  const selected = await files.select();
  const storedBytes = knownBytes ?? selected.storedBytes;
  const {
    kind,
    position,
    metadata,
    revision,
    group: groupId,
    unit: unitId,
    investigation: investigationId,
  } = description;
  const object = {
    ...{ id, kind, position, groupId, unitId, head, storedBytes, createdAt: new Date(description.objectCreatedAt) },
    ...{ metadata, revision, investigationId, ...replay.revised },
    ...replay.standing,
  };
  const links = Array.from(replay.links.values(), (link) => ({
    ...link,
    objectId: id,
    expiresAt: new Date(link.expiresAt),
  }));
  const whole = (table: PgTable, query?: SQL): Part => ({ table, columns: columnsOf(table), query });
  const parts = [
    await new TableRows(tables, objects, ['storageRoot', 'closingBy']).toPart([object]),
    await new TableRows(tables, versions).toPart(files.versions.map(versionRow)),
    whole(entries, selected.entries),
    whole(contents, selected.contents),
    whole(fixities, selected.fixities),
    whole(annotations, selected.annotations),
    ...logged,
    await new TableRows(tables, apps).toPart(appRows(only(files.versions))),
    await new TableRows(tables, derivations).toPart(derivationRows(files.versions, replay)),
    await new TableRows(tables, grants).toPart(replay.grants.values()),
    await new TableRows(tables, snapshots).toPart(replay.snapshots.values()),
    await new TableRows(tables, snapshotMembers).toPart(replay.members),
    await new TableRows(tables, pids, ['updateAt']).toPart(replay.pids.values()),
    await new TableRows(tables, reviewerLinks, ['secretHash', 'metadata']).toPart(links),
  ];
  const depositors = files.versions.map((version) => [version.description.createdBy, undefined] as const);
  return {
    object,
    parts,
    logLength,
    isLogWhole: lastVersion === head,
    users: new Map([...depositors, ...replay.users]),
    groups: new Map([[groupId, undefined], ...replay.groups]),
  };
}
