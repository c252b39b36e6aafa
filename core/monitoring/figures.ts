// How an installation is doing, in numbers that name nothing. The metrics and `wharf doctor` both read them.
import { statfs } from 'node:fs/promises';
import { sql } from 'drizzle-orm';
import { type Catalog, only, rows, transaction } from '../db/connection.js';
import type { Settings } from '../settings/settings.js';
import { isLiveNode } from '../tasks/environments.js';

/** Finished operations are kept for ever, so counting all of them would take ever longer. */
export const RECENT_OPERATIONS = 10_000;

export interface Figures {
  operations: { kind: string; state: string; count: number }[];
  retrying: number;
  backlogs: Record<'events' | 'indexing' | 'extraction' | 'pids' | 'tasks', number>;
  nodes: Record<'live' | 'unfit' | 'away', number>;
  unserved: number;
  copies: Record<'lagging' | 'damaged', number>;
  objects: Record<'lost' | 'unchecked', number>;
  /** In seconds since 1970. */
  oldestCheck: number | null;
  replicas: Record<'reachable' | 'unreachable', number>;
}

export function readFigures(catalog: Catalog, settings: Settings): Promise<Figures> {
  const isLive = isLiveNode(settings);
  const isKept = sql`(store = 'online' or store in (select address from replicas where active))`;
  const query = sql`select
    (select coalesce(json_agg(counted), '[]') from (
      select kind, case when waiting_for is null then state else 'WAITING' end as state, count(*) from (
        select kind, state, waiting_for from operations where not done
        union all
        select kind, state, null from (
          select kind, state, done from operations order by position desc limit ${RECENT_OPERATIONS}) recent where done
      ) listed group by 1, 2) counted) as operations,
    (select count(*) from operations where not done and error is not null) as retrying,
    json_build_object(
      'events', (select count(*) from outbox),
      'indexing', (select count(*) from search_progress where changes_seen < changes),
      'extraction', (select count(*) from search_extractions where not done),
      'pids', (select count(*) from pids where update_at is not null),
      'tasks', (select count(*) from operations where not done and queue = 'node')) as backlogs,
    (select json_build_object(
      'live', count(*) filter (where ${isLive}),
      'unfit', count(*) filter (where problem is not null),
      'away', count(*) filter (where problem is null and not ${isLive})) from nodes) as nodes,
    (select count(distinct environment) from operations where not done and queue = 'node'
      and environment not in (select environment from nodes where ${isLive})) as unserved,
    json_build_object(
      'lagging', (select count(*) from copies where due_at is not null and ${isKept}),
      'damaged', (select count(*) from copies where damaged and ${isKept})) as copies,
    json_build_object(
      'lost', (select count(*) from copies where lost),
      'unchecked', (select count(*) from copies where store = 'online' and checked_at is null)) as objects,
    (select extract(epoch from min(checked_at))::bigint from copies where store = 'online') as "oldestCheck",
    (select json_build_object(
      'reachable', count(*) filter (where problem is null),
      'unreachable', count(problem)) from replicas where active) as replicas`;
  return transaction(catalog, async (tx) => {
    await tx.execute(sql`set local statement_timeout = '20s'`);
    return only(await rows<Figures>(tx, query));
  });
}

export async function roomAt(folder: string): Promise<{ free: number; total: number }> {
  const { bsize, bavail, blocks } = await statfs(folder);
  return { free: bavail * bsize, total: blocks * bsize };
}
