import { and, asc, desc, eq, gt, sql } from 'drizzle-orm';
import { LIMITS } from '../../lib/limits.js';
import { formatBytes } from '../../lib/quantities.js';
import { type Catalog, type Db, transaction } from '../db/connection.js';
import { taskLogs } from '../db/schema/operations.js';

const CUT_NOTICE = Buffer.from(
  `\n[The log ends here, at its limit of ${formatBytes(LIMITS.taskLogBytes)} for one run.]\n`,
);

/** Stores the part of a job's output that is new, so that a node may send any part twice. Returns how much is stored. */
export function appendLog(catalog: Catalog, id: string, job: string, offset: number, bytes: Buffer): Promise<number> {
  return transaction(catalog, async (tx) => {
    await tx.execute(sql`select from operations where id = ${id} for no key update`);
    const [last] = await tx
      .select()
      .from(taskLogs)
      .where(eq(taskLogs.operationId, id))
      .orderBy(desc(taskLogs.end))
      .limit(1);
    const [total, stored] = [last?.end ?? 0, last?.job === job ? last.jobEnd : 0];
    const room = LIMITS.taskLogBytes - stored;
    const fresh = bytes.subarray(stored - offset);
    if (offset > stored || fresh.length === 0 || room < 0) return stored;
    const content = fresh.length > room ? Buffer.concat([fresh.subarray(0, room), CUT_NOTICE]) : fresh;
    await tx
      .insert(taskLogs)
      .values({ operationId: id, job, jobEnd: stored + content.length, end: total + content.length, content });
    return stored + content.length;
  });
}

/** Some of the log from an offset on; nothing only at its end. */
export async function readLog(db: Db, id: string, offset: number): Promise<Buffer> {
  const pieces = await db
    .select()
    .from(taskLogs)
    .where(and(eq(taskLogs.operationId, id), gt(taskLogs.end, offset)))
    .orderBy(asc(taskLogs.end))
    .limit(32);
  const joined = Buffer.concat(pieces.map(({ content }) => content));
  return joined.subarray(joined.length - ((pieces.at(-1)?.end ?? offset) - offset));
}

/** The last bytes of the log, and its whole length. */
export async function endOfLog(db: Db, id: string, most: number): Promise<{ bytes: Buffer; length: number }> {
  const end = sql`(select max("end") from task_logs where operation_id = ${id})`;
  const pieces = await db
    .select()
    .from(taskLogs)
    .where(and(eq(taskLogs.operationId, id), gt(taskLogs.end, sql`${end} - ${most}`)))
    .orderBy(asc(taskLogs.end));
  return {
    bytes: Buffer.concat(pieces.map(({ content }) => content)).subarray(-most),
    length: pieces.at(-1)?.end ?? 0,
  };
}
