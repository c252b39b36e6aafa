import { stat } from 'node:fs/promises';
import { eq, getTableName, type SQL, sql } from 'drizzle-orm';
import type { PgTable } from 'drizzle-orm/pg-core';
import { WharfError } from '../../../lib/errors.js';
import { unlessMissing } from '../../../lib/files/files.js';
import { INVENTORY } from '../../../lib/ocfl/names.js';
import { type Db, only, rows } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { events } from '../../db/schema/events.js';
import { objects } from '../../db/schema/objects.js';
import { pids, reviewerLinks } from '../../db/schema/publishing.js';
import { logChange } from '../../objects/change.js';
import { findObject, getObject, updateObject } from '../../objects/objects.js';
import { findOperation } from '../../operations/operations.js';
import { despiteAppendOnly } from '../../people/audit/events.js';
import { refreshOaiRecord } from '../../publishing/oai-records.js';
import { reindex } from '../../search/note-change.js';
import type { Archive } from '../../storage/archive/archive.js';
import { type Derived, deriveRemainingRows, deriveRows, type Part } from './derive-rows.js';
import { addStandIns } from './stand-ins.js';
import { columnOf, listOf } from './temporary-tables.js';

/** The catalog also has events that are not logged, PIDs that are only reserved, and erasures that the folder has missed. */
const MAY_HAVE_MORE: PgTable[] = [events, pids, erasures];

/** A link is nothing without its secret, which only the catalog has. */
const MAY_HAVE_FEWER: PgTable[] = [reviewerLinks];

/** About 500 files. */
const LARGE_INVENTORY_BYTES = 100_000;

const NOUNS: Record<string, string> = {
  objects: 'metadata or state',
  entries: 'files and folders',
  contents: 'stored contents',
  fixities: 'supplied digests',
  derivations: 'lineage',
  snapshot_members: 'pinned members',
  pids: 'PIDs',
};

function isOf(table: PgTable, id: string): SQL {
  if (table === events) return sql`subject_type = 'object' and subject_id = ${id}`;
  return table === objects ? sql`id = ${id}` : sql`object_id = ${id}`;
}

function storedOf({ table, among = sql`true` }: Part, id: string): SQL {
  return sql`${table} where ${isOf(table, id)} and ${among}`;
}

function comparable({ table, columns }: Part): SQL {
  // A PID is reserved, and told the server's address, before any entry in the log.
  if (table === pids) return sql`pid, object_id, snapshot`;
  return listOf(columns, (field, type) => {
    const column = columnOf(field);
    // A deposit's annotations have been through jsonb, which spaces them in its own way.
    if (type === 'json') return field === 'value' ? sql`${column}::jsonb` : sql`${column}::text as ${column}`;
    return type.startsWith('timestamp') ? sql`date_trunc('milliseconds', ${column}) as ${column}` : column;
  });
}

function selectStored(part: Part, id: string): SQL {
  return sql`select ${comparable(part)} from ${storedOf(part, id)}`;
}

function selectDerived(part: Part): SQL {
  return sql`select ${comparable(part)} from (${part.query ?? sql`select * from ${part.table} where false`}) derived`;
}

/** Selects the rows that the catalog lacks, or has otherwise. */
function selectLacking(part: Part, id: string): SQL {
  return sql`${selectDerived(part)} except ${selectStored(part, id)}`;
}

function selectSurplus(part: Part, id: string): SQL {
  return sql`${selectStored(part, id)} except ${selectDerived(part)}`;
}

function differs(part: Part, id: string): SQL {
  const { table, query } = part;
  const stored = storedOf(part, id);
  if (MAY_HAVE_MORE.includes(table)) return query ? sql`exists (${selectLacking(part, id)})` : sql`false`;
  if (!query) return sql`exists (select from ${stored})`;
  if (MAY_HAVE_FEWER.includes(table)) return sql`exists (${selectSurplus(part, id)})`;
  return sql`exists (${selectLacking(part, id)}) or (select count(*) from ${stored}) <> (select count(*) from (${query}) derived)`;
}

async function differingParts(tx: Db, { object, parts }: Derived): Promise<Part[]> {
  const tests = sql.join(
    parts.map((part) => differs(part, object.id)),
    sql`, `,
  );
  const { found } = only(await rows<{ found: boolean[] }>(tx, sql`select array[${tests}] as found`));
  return parts.filter((_, index) => found[index]);
}

function insert({ table, columns, query }: Part): SQL {
  return sql`insert into ${table} (${listOf(columns)}) select ${listOf(columns)} from (${query}) derived`;
}

/** Has a table give out positions above this one from now on. */
export async function passPosition(tx: Db, table: PgTable, position: SQL): Promise<void> {
  await tx.execute(sql`select setval(sequence, position)
    from (select pg_get_serial_sequence(${getTableName(table)}, 'position') as sequence, (${position}) as position) wanted
    where position > coalesce(pg_sequence_last_value(sequence), 0)`);
}

async function writeEvents(tx: Db, part: Part, id: string): Promise<void> {
  const altered = sql`events where id in (select id from (${selectLacking(part, id)}) lacking)`;
  // Whoever has altered them went round the trigger too.
  if ((await rows(tx, sql`select from ${altered} limit 1`)).length > 0)
    await despiteAppendOnly(tx, () => tx.execute(sql`delete from ${altered}`));
  await tx.execute(sql`${insert(part)} on conflict do nothing`);
}

async function writePids(tx: Db, part: Part, id: string): Promise<void> {
  await tx.execute(sql`with lacking as (${selectLacking(part, id)}) delete from pids
    where pid = any(array(select pid from lacking)) or (object_id = ${id} and snapshot in (select snapshot from lacking))`);
  await tx.execute(sql`${insert(part)} on conflict do nothing`);
}

async function writeErasures(tx: Db, part: Part): Promise<void> {
  const changes = listOf(part.columns, (field) => sql`${columnOf(field)} = excluded.${columnOf(field)}`);
  await tx.execute(sql`${insert(part)} on conflict (id) do update set ${changes}`);
}

async function writeLinks(tx: Db, part: Part, id: string): Promise<void> {
  const [columns, derived] = [listOf(part.columns), selectDerived(part)];
  await tx.execute(
    sql`delete from reviewer_links where object_id = ${id} and id not in (select id from (${derived}) derived)`,
  );
  await tx.execute(sql`update reviewer_links set (${columns}) = (select * from (${derived}) derived where derived.id = reviewer_links.id)
    where object_id = ${id}`);
}

async function writePart(tx: Db, part: Part, id: string): Promise<void> {
  if (part.table === events) return writeEvents(tx, part, id);
  if (part.table === erasures) return writeErasures(tx, part);
  if (part.table === pids) return writePids(tx, part, id);
  if (part.table === reviewerLinks) return writeLinks(tx, part, id);
  await tx.execute(sql`delete from ${part.table} where ${isOf(part.table, id)}`);
  if (part.query) await tx.execute(insert(part));
}

/** Returns a remark if the object cannot have its short name. */
async function writeObject(tx: Db, object: Derived['object'], storageRoot: string | null): Promise<string[]> {
  const { id, unitId, name, closingBy, state } = object;
  const isTaken =
    name !== null &&
    (await tx.$count(objects, sql`unit_id = ${unitId} and lower(name) = lower(${name}) and id <> ${id}`)) > 0;
  const row = { ...object, storageRoot, name: isTaken ? null : name };
  // Only the catalog knows whether the publication that closed it has ended since.
  const stillClosingBy = sql`case when objects.state = ${state} then objects.closing_by else ${closingBy} end`;
  await tx
    .insert(objects)
    .values(row)
    .onConflictDoUpdate({ target: objects.id, set: { ...row, closingBy: stillClosingBy } });
  return isTaken ? [`Its short name ${name} is another object's, so it has none.`] : [];
}

async function checkNotAhead(tx: Db, { object: { id, head }, logLength }: Derived): Promise<void> {
  const query = sql`select greatest((select head from objects where id = ${id}), (select max(number) from versions where object_id = ${id})) > ${head}
    or (select max(number) from log_entries where object_id = ${id}) > ${logLength} as "isAhead"`;
  if (!only(await rows<{ isAhead: boolean | null }>(tx, query)).isAhead) return;
  throw new WharfError(
    'archive-damaged',
    `The catalog knows a later state of object ${id} than its folder has, and is not rolled back.`,
  );
}

/**
 * Writes what differs, and leaves the sums and sequences that span objects to the caller. Returns undefined if nothing
 * does, and else the remarks that an administrator should hear.
 */
export async function writeDerived(
  tx: Db,
  derived: Derived,
  storageRoot: string | null,
): Promise<string[] | undefined> {
  const { id } = derived.object;
  const differing = await differingParts(tx, derived);
  const isPlaced = sql`id = ${id} and storage_root is not distinct from ${storageRoot}`;
  if (differing.length === 0 && (await tx.$count(objects, isPlaced)) > 0) return undefined;

  await checkNotAhead(tx, derived);
  const standIns = await addStandIns(tx, derived, storageRoot);
  const remarks = await writeObject(tx, derived.object, storageRoot);
  for (const part of differing) if (part.table !== objects) await writePart(tx, part, id);
  await reindex(tx, id);
  return [
    ...standIns.map((standIn) => `It needs one whom the registry lacks, so the ${standIn} stands in.`),
    ...remarks,
  ];
}

/** Of all units, or of those that meet a condition. */
export async function recountUnits(tx: Db, condition = sql`true`): Promise<void> {
  // A deposit holds its unit's row until it commits, so the sum that follows misses none.
  await tx.execute(sql`select from units where ${condition} order by id for no key update`);
  await tx.execute(sql`update units set used = (select coalesce(sum(stored_bytes), 0) from objects where unit_id = units.id)
    where ${condition}`);
}

/** False where it takes the long way to tell: for a small object, and to say what differs. */
export async function isLargeAndRight(tx: Db, archive: Archive, id: string, signal: AbortSignal): Promise<boolean> {
  const inventory = await unlessMissing(stat(archive.contentFile(id, INVENTORY)));
  if (!inventory || inventory.size < LARGE_INVENTORY_BYTES) return false;
  const derived = await deriveRemainingRows(tx, archive, id, signal).catch((error) =>
    // Skimming misses a meta/ file that is stored under a deposited file's name.
    error instanceof WharfError && error.code === 'archive-damaged' ? undefined : Promise.reject(error),
  );
  return derived !== undefined && (await differingParts(tx, derived)).length === 0;
}

/**
 * Compares all that the catalog says of an object with what its folder in `archive` says. Returns a sentence for each
 * kind of difference. The caller holds the object's lock in `tx`, and has found the folder's inventories, logs and
 * meta/ files sound. The catalog may lack the object altogether.
 */
export async function compareObjectRows(tx: Db, archive: Archive, id: string, signal: AbortSignal): Promise<string[]> {
  if ((await tx.$count(objects, eq(objects.id, id))) === 0) return ['The catalog lacks this object.'];
  if (await isLargeAndRight(tx, archive, id, signal)) return [];
  return (await differingParts(tx, await deriveRows(tx, archive, id, signal))).map(({ table }) => {
    const name = getTableName(table);
    return `The catalog differs from the archive in its ${NOUNS[name] ?? name.replace('_', ' ')}.`;
  });
}

/** Makes the catalog say of an object what its folder says, on the same terms. It refuses to roll anything back. */
export async function restoreObjectRows(
  tx: Db,
  archive: Archive,
  id: string,
  storageRoot: string | null,
  signal: AbortSignal,
): Promise<void> {
  const derived = await deriveRows(tx, archive, id, signal);
  const before = await findObject(tx, id);
  if (!(await writeDerived(tx, derived, storageRoot))) return;
  for (const table of [objects, events])
    await passPosition(tx, table, sql`select max(position) from ${table} where ${isOf(table, id)}`);
  await releaseIfAbandoned(tx, id);
  await refreshOaiRecord(tx, id);
  await recountUnits(tx, sql`id in (${derived.object.unitId}, ${before?.unitId ?? null})`);
}

/** Opens an object that a publication has locked, if the catalog no longer knows that publication. It logs a change. */
export async function releaseIfAbandoned(tx: Db, id: string): Promise<boolean> {
  const { closingBy } = await getObject(tx, id);
  if (!closingBy || (await findOperation(tx, closingBy))) return false;
  await updateObject(tx, id, { state: 'open', closingBy: null });
  await logChange(tx, id, null, 'REOPENING', { publication: closingBy });
  return true;
}
