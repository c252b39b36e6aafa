import { sql } from 'drizzle-orm';
import { isAmong } from '../../../core/transfers/ingest/staged-entries.js';
import { onThread } from '../../../lib/threads/bulk-threads.js';
import type { Step } from './step.js';

export const IS_UNIDENTIFIED = sql`media_type is null and size > 0`;

/** Recognises text among the files whose names did not tell their type, such as README and LICENSE. */
export async function identifyMediaTypes(step: Step): Promise<void> {
  for await (const files of step.files(IS_UNIDENTIFIED)) {
    const isText = await onThread('detectText', files, step.signal);
    const texts = files.filter((_, index) => isText[index]);
    await step.tx.execute(
      sql`update staged_entries set media_type = 'text/plain' where ${isAmong(step.ingest.id, texts)}`,
    );
  }
}
