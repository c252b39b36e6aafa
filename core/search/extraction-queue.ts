// A worker leases texts, and renews the lease while it works. Should two ever work on one, they store the same passages.

import { type SQL, sql } from 'drizzle-orm';
import type { TextFormat } from '../../lib/text/extract-text.js';
import type { Lane } from '../../model/search/search.js';
import { type Db, fromNow, rows } from '../db/connection.js';
import { CHECKSUM, PASSAGES_OF_JOB, type PassageRow, SOURCE_COLUMNS, type Source } from './store.js';

const BATCH: Record<Lane, number> = { small: 50, large: 1, pdf: 1 };
const TRIES = 3;

export interface Job extends Source {
  format: TextFormat;
  /** Where a file's bytes are. */
  contentPath: string | null;
  /** An annotation's content. */
  text: string | null;
  /** How many passages earlier tries have stored. */
  stored: number;
}

export type Outcome = Source & { problem: string | null };

export function leaseJobs(db: Db, lane: Lane, leaseMs: number): Promise<Job[]> {
  return rows<Job>(
    db,
    sql`update search_extractions job set due_at = ${fromNow(leaseMs)}
      where ctid = any(array(select ctid from search_extractions where not done and lane = ${lane} and due_at <= now()
        order by turn limit ${BATCH[lane]} for update skip locked))
      returning object_id as "objectId", kind, key, since, format,
        (select content_path from contents where object_id = job.object_id and sha256 = job.key and job.kind = 'text')
          as "contentPath",
        (select case kind when 'document' then value ->> 'text' else value::text end from annotations
          where object_id = job.object_id and key = job.key and since = job.since
            and kind = case job.kind when 'file-attribute' then 'file' else job.kind end) as text,
        (select coalesce(max(number) + 1, 0) from ${PASSAGES_OF_JOB}) as stored`,
  );
}

async function updateJobs(db: Db, jobs: (Source & Partial<Outcome>)[], change: SQL): Promise<void> {
  if (jobs.length === 0) return;
  const given = jobs.map(({ objectId, kind, key, since, problem }) => ({ objectId, kind, key, since, problem }));
  // With "not done", a planner without statistics might take the index of pending jobs instead of the key.
  await db.execute(sql`update search_extractions job set ${change}
    from json_to_recordset(${JSON.stringify(given)}) as given (${SOURCE_COLUMNS}, problem text)
    where (job.object_id, job.kind, job.key, job.since) = (given."objectId", given.kind, given.key, given.since)
      and job.done is not true`);
}

const SUM_UP = sql`(passages, checksum) = (select coalesce(max(number) + 1, 0), ${CHECKSUM} from ${PASSAGES_OF_JOB})`;

/** Leaves out the passages of texts that are no longer to be indexed, as after an erasure, and keeps the others' jobs until the commit. */
export async function stillWanted(tx: Db, passages: PassageRow[]): Promise<PassageRow[]> {
  if (passages.length === 0) return passages;
  const given = passages.map(({ objectId, kind, key, since }, index) => ({ objectId, kind, key, since, index }));
  const found = await rows<{ index: number }>(
    tx,
    sql`select index from json_to_recordset(${JSON.stringify(given)}) as given (${SOURCE_COLUMNS}, index int)
      where (select true from search_extractions job
        where (job.object_id, job.kind, job.key, job.since) = (given."objectId", given.kind, given.key, given.since) for key share)`,
  );
  return found.flatMap(({ index }) => passages[index] ?? []);
}

export function renewLease(db: Db, jobs: Job[], leaseMs: number): Promise<void> {
  return updateJobs(db, jobs, sql`due_at = ${fromNow(leaseMs)}`);
}

export function finishJobs(db: Db, outcomes: Outcome[]): Promise<void> {
  return updateJobs(db, outcomes, sql`done = true, problem = given.problem, ${SUM_UP}`);
}

/** The job is tried again when its lease is over, unless that was its last try. */
export function noteFailure(db: Db, outcome: Outcome): Promise<void> {
  const change = sql`failures = failures + 1, done = failures + 1 >= ${TRIES}, problem = given.problem, ${SUM_UP}`;
  return updateJobs(db, [outcome], change);
}
