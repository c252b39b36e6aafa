import { and, asc, desc, eq, gt, sql } from 'drizzle-orm';
import { LIMITS } from '../../lib/limits.js';
import { formatBytes } from '../../lib/quantities.js';
import { CUT_WINDOW, firstCut, headingOfRun, ownLine } from '../../model/tasks/log-text.js';
import { type Catalog, type Db, transaction } from '../db/connection.js';
import { taskLogs } from '../db/schema/operations.js';

/** With room for the notices, and for the rest of a line. */
const SHORTENED_BYTES = LIMITS.taskLogBytes + LIMITS.taskLogEndBytes + 2 * CUT_WINDOW;

type Piece = typeof taskLogs.$inferSelect;

interface Addition {
  job: string;
  offset: number;
  /** The node leaves out the middle of a long log. One of an earlier release sends on until the server ends it. */
  shortened: boolean;
}

async function lastPiece(db: Db, id: string, job?: string): Promise<Piece | undefined> {
  const isChosen = and(eq(taskLogs.operationId, id), job === undefined ? undefined : eq(taskLogs.job, job));
  return (await db.select().from(taskLogs).where(isChosen).orderBy(desc(taskLogs.end)).limit(1))[0];
}

/** The first run has none, so that the log of a task which ran once is exactly what the app has printed. */
function headingFor(job: string, last: Piece | undefined): Buffer {
  const [attempt, start] = job.split('-').map(Number);
  const run = { attempt: attempt || 1, start: start || 1 };
  if (last ? last.job === job : run.start === 1) return Buffer.alloc(0);
  return ownLine(last?.content ?? Buffer.alloc(0), headingOfRun(run, new Date()));
}

/** Stores the part of a job's output that is new, so that a node may send any part twice. Returns how much is stored. */
export function appendLog(
  catalog: Catalog,
  id: string,
  { job, offset, shortened }: Addition,
  bytes: Buffer,
): Promise<number> {
  return transaction(catalog, async (tx) => {
    await tx.execute(sql`select from operations where id = ${id} for no key update`);
    const last = await lastPiece(tx, id);
    // A node that was away comes too late with a run that another has followed.
    if (last && last.job !== job && (await lastPiece(tx, id, job))) return offset + bytes.length;
    const stored = last?.job === job ? last.jobEnd : 0;
    const limit = shortened ? SHORTENED_BYTES : LIMITS.taskLogBytes;
    const [room, fresh] = [limit - stored, bytes.subarray(stored - offset)];
    if (offset > stored || room < 0) return stored;
    const notice = `\n[The log ends here, at its limit of ${formatBytes(limit)} for one run.]\n`;
    const output = fresh.length > room ? Buffer.concat([fresh.subarray(0, room), Buffer.from(notice)]) : fresh;
    const [content, jobEnd] = [Buffer.concat([headingFor(job, last), output]), stored + output.length];
    if (content.length > 0)
      await tx
        .insert(taskLogs)
        .values({ operationId: id, job, jobEnd, end: (last?.end ?? 0) + content.length, content });
    return jobEnd;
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

/** The last bytes of the log, from the start of a line where one is near, and its whole length. */
export async function endOfLog(db: Db, id: string, most: number): Promise<{ bytes: Buffer; length: number }> {
  const end = sql`(select max("end") from task_logs where operation_id = ${id})`;
  const pieces = await db
    .select()
    .from(taskLogs)
    .where(and(eq(taskLogs.operationId, id), gt(taskLogs.end, sql`${end} - ${most}`)))
    .orderBy(asc(taskLogs.end));
  const [bytes, length] = [
    Buffer.concat(pieces.map(({ content }) => content)).subarray(-most),
    pieces.at(-1)?.end ?? 0,
  ];
  return { bytes: length > most ? bytes.subarray(firstCut(bytes.subarray(0, -1))) : bytes, length };
}
