import { sql } from 'drizzle-orm';
import { kindOfEntriesIn } from '../../../model/objects/annotations.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import type { Step } from './step.js';

/** Makes the received files the whole default view. Paths that stay keep their attributes, unless new ones came. */
export async function replaceFiles(step: Step): Promise<void> {
  const { id, plan } = step.ingest;
  const kind = kindOfEntriesIn(DEFAULT_VIEW);
  step.replaceView(DEFAULT_VIEW);
  await step.tx.execute(sql`insert into staged_annotations (operation_id, kind, key, name, value)
    select ${id}, kind, key, name, value::jsonb from annotations
    where object_id = ${plan.object} and kind = ${kind} and until is null and key in (
      select key from staged_entries where operation_id = ${id} and view = ${DEFAULT_VIEW}
      except select key from staged_annotations where operation_id = ${id} and kind = ${kind})`);
}
