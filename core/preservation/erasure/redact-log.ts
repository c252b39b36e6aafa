// Attributes that were set by hand are in the object's log, its revisions and the audit trail, together with the technical
// metadata that they were laid over. This is the one change that is ever made to those.

import { isDeepStrictEqual } from 'node:util';
import { eq, sql } from 'drizzle-orm';
import { sha256Of } from '../../../lib/ids.js';
import type { AnnotationEdit } from '../../../model/objects/annotations.js';
import { type Db, inBatches, only, rows } from '../../db/connection.js';
import { events } from '../../db/schema/events.js';
import { logEntries } from '../../db/schema/objects.js';
import { revisions } from '../../db/schema/revisions.js';
import { keyOfPath } from '../../objects/files/trees.js';
import { inBrief, type Revised } from '../../objects/metadata/revise.js';
import { despiteAppendOnly } from '../../people/audit/events.js';
import { asJson } from '../../storage/archive/layout.js';
import { isRevision } from '../rebuild/derive-rows.js';
import type { LogEntry } from '../rebuild/object-folder.js';

type Details = Revised & { revision: number };

/** An edit whose row has gone is left out. Where its path has other rows, it still has to end the one before. */
async function editsWithout(
  tx: Db,
  object: string,
  { annotations = [], revision }: Details,
): Promise<AnnotationEdit[]> {
  const edits: AnnotationEdit[] = [];
  for (const edit of annotations) {
    const isIt = sql`kind = ${edit.kind} and name = ${edit.name}`;
    const { isGone, hasOthers } = only(
      await rows<{ isGone: boolean; hasOthers: boolean }>(
        tx,
        sql`select exists (select from erased_attributes where ${isIt} and (since = ${revision} or ${edit.value === null})) as "isGone",
          exists (select from annotations where object_id = ${object} and key = ${keyOfPath(edit.name)} and ${isIt}) as "hasOthers"`,
      ),
    );
    if (!isGone) edits.push(edit);
    else if (hasOthers) edits.push({ ...edit, value: null });
  }
  return edits;
}

/** Each entry carries the digest of the one before, so all that follow a changed one change too. Returns the events to amend. */
export async function redactLog(tx: Db, object: string): Promise<Map<string, object>> {
  const amended = new Map<string, object>();
  let previous: string | null = null;
  await tx.execute(sql`create index on erased_attributes using hash (name); analyze erased_attributes`);
  const log = sql`select number, body from log_entries where object_id = ${object} order by number`;
  for await (const batch of inBatches<{ number: number; body: string }>(tx, log)) {
    for (const { number, body: before } of batch) {
      const entry: LogEntry = { ...JSON.parse(before), previous };
      if (isRevision(entry) && entry.details.annotations?.some(({ kind }) => kind.startsWith('file'))) {
        const annotations = await editsWithout(tx, object, entry.details);
        if (!isDeepStrictEqual(annotations, entry.details.annotations)) {
          entry.details.annotations = annotations;
          const { revision, ...change } = entry.details;
          await tx.update(revisions).set({ change }).where(sql`object_id = ${object} and number = ${revision}`);
          amended.set(entry.event, inBrief(entry.details));
        }
      }
      const body = amended.size > 0 ? asJson(entry) : before;
      previous = sha256Of(body);
      if (body !== before)
        await tx
          .update(logEntries)
          .set({ body, digest: previous })
          .where(sql`object_id = ${object} and number = ${number}`);
    }
  }
  return amended;
}

/** Call it just before the commit, since no other event is recorded until then. */
export async function amendEvents(tx: Db, amended: Map<string, object>): Promise<void> {
  if (amended.size === 0) return;
  await despiteAppendOnly(tx, async () => {
    for (const [id, details] of amended) await tx.update(events).set({ details }).where(eq(events.id, id));
  });
}
