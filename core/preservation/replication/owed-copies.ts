// Each copy that lags is in one of three lines, by the time of its change: small, large, or failed. None waits for another line.
import { and, type SQL, sql } from 'drizzle-orm';
import type { OwedCopy } from '../../../model/operations/chores.js';
import { type Db, rows } from '../../db/connection.js';
import { copies } from '../../db/schema/storage.js';
import { isCopy } from '../../storage/copies.js';

const LARGE = { files: 2000, bytes: 256 * 1024 ** 2 };
/** Large copies gather at the front as the small ones go, so a long backlog need not be read to its end. */
const FRONT = 200;

const IS_LARGE = sql`exists (select from versions, json_each(views) totals
  where versions.object_id = copies.object_id and number > copies.version
    and ((totals.value ->> 'files')::bigint > ${LARGE.files} or (totals.value ->> 'bytes')::bigint > ${LARGE.bytes}))`;

export function listOwedCopies(
  db: Db,
  replica: string,
  line: 'small' | 'large' | 'failed',
  limit: number,
): Promise<OwedCopy[]> {
  const lagging = sql`select * from copies where store = ${replica} and due_at is not null`;
  const lines = {
    small: sql`${lagging} and failures = 0 and not ${IS_LARGE}`,
    large: sql`select * from (${lagging} and failures = 0 order by due_at limit ${FRONT}) copies where ${IS_LARGE}`,
    failed: sql`${lagging} and failures > 0`,
  };
  return rows<OwedCopy>(
    db,
    sql`select object_id as object, store as replica, due_at::text as since, failures > 0 as "hasFailed"
      from (${lines[line]}) owed order by due_at limit ${limit}`,
  );
}

function isAsListed({ object, replica, since, hasFailed }: OwedCopy): SQL | undefined {
  return and(isCopy(object, replica), sql`due_at = ${since}::timestamptz`, sql`(failures > 0) = ${hasFailed}`);
}

export async function isStillOwed(db: Db, copy: OwedCopy): Promise<boolean> {
  return (await db.$count(copies, isAsListed(copy))) > 0;
}

export async function setFailed(db: Db, copy: OwedCopy, hasFailed: boolean): Promise<void> {
  await db
    .update(copies)
    .set({ failures: hasFailed ? 1 : 0 })
    .where(isAsListed(copy));
}

export async function putCopyLast(db: Db, copy: OwedCopy): Promise<void> {
  await db.update(copies).set({ dueAt: sql`now()` }).where(isAsListed(copy));
}
