// Nodes keep inputs, and the server cannot call them. So each node keeps asking whether anything has been removed, and
// then which of the objects that it has files of were concerned. That takes no record of what a node has, or of what was
// erased, so it works after any absence, and after a rebuild.

import { sql } from 'drizzle-orm';
import type { CacheAdvice, CacheReport, Origin } from '../../../model/tasks/input-cache.js';
import { type Db, fromNow, only, rows } from '../../db/connection.js';
import type { OperationOf } from '../../operations/operations.js';
import type { OperationServices } from '../../operations/services.js';
import type { Settings } from '../../settings/settings.js';

/** The time tells a catalog from one that a backup has taken back to the same count. */
const REMOVALS = sql`(select count(*) || '-' || coalesce(extract(epoch from max(at)), 0) from
  (select erased_at as at from erasures union all select purged_at from tombstones) removals)`;

/** Of the erasure in scope: the nodes that have dropped its files, each as ENVIRONMENT/NAME. */
const CLEARED = sql`coalesce(checkpoint::jsonb -> 'clearedNodes', '[]')`;

interface NodeName {
  environment: string;
  name: string;
}

export type Reader = NodeName & { isPresent: boolean };

export async function erasureCountOf(db: Db, object: string): Promise<number> {
  return only(await rows<{ count: number }>(db, sql`select count(*) from erasures where object_id = ${object}`)).count;
}

async function outdatedAmong(db: Db, origins: Origin[]): Promise<Origin[]> {
  if (origins.length === 0) return [];
  return rows(
    db,
    sql`select object, erasures from json_to_recordset(${JSON.stringify(origins)}) as kept (object text, erasures bigint)
      where not exists (select from objects where id = kept.object)
        or kept.erasures <> (select count(*) from erasures where object_id = kept.object)`,
  );
}

/** One statement, so that it cannot vouch for an erasure that came after the node had looked. */
async function recordCleared(db: Db, { environment, name }: NodeName, cleared: string): Promise<void> {
  const node = sql`to_jsonb(${`${environment}/${name}`}::text)`;
  await db.execute(sql`update operations
    set checkpoint = jsonb_set(checkpoint::jsonb, '{clearedNodes}', ${CLEARED} || ${node})::json
    where not done and kind = 'erasure' and result_stored and not ${CLEARED} @> ${node} and ${REMOVALS} = ${cleared}`);
}

export async function adviseCache(
  { catalog, settings }: OperationServices,
  node: NodeName,
  { origins, cleared }: CacheReport,
): Promise<CacheAdvice> {
  if (cleared) await recordCleared(catalog, node, cleared);
  const state = await rows<Pick<CacheAdvice, 'removals' | 'roomWanted'>>(
    catalog,
    sql`select ${REMOVALS} as removals, coalesce(max((waiting_for ->> 'bytes')::bigint), 0) as "roomWanted"
      from operations where not done and waiting_for ->> 'code' = 'room'`,
  );
  const againMs = Math.round(settings.heartbeatTimeoutMs / 4);
  return { ...only(state), outdated: await outdatedAmong(catalog, origins), againMs };
}

/** The nodes that may have kept files of an object. A task that has had several attempts names only its last node. */
export function nodesThatRead(db: Db, settings: Settings, object: string): Promise<Reader[]> {
  return rows(
    db,
    sql`select distinct nodes.environment, name, seen_at > ${fromNow(-settings.heartbeatTimeoutMs)} as "isPresent"
      from nodes join operations task on task.environment = nodes.environment
      where kind = 'task' and strpos(plan::text, ${object}) > 0
        and (task.node = name or attempt > 1 and task.created_at < seen_at)`,
  );
}

/** Those of some nodes that have yet to say that they have dropped an erasure's files. */
export async function unclearedAmong(db: Db, { id }: OperationOf<'erasure'>, nodes: Reader[]): Promise<Reader[]> {
  const query = sql`select ${CLEARED} as cleared from operations where id = ${id}`;
  const { cleared } = only(await rows<{ cleared: string[] }>(db, query));
  return nodes.filter(({ environment, name }) => !cleared.includes(`${environment}/${name}`));
}
