// A double click sends a form twice, and the browser shows the second answer. That one must not be a refusal which only
// says that the first has done the work.

import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import { type Db, rows } from '../db/connection.js';

/** How long after one sending another counts as its double, and how long it waits for one that is under way. */
const DOUBLE_WITHIN = sql`interval '15 seconds'`;
const UNDER_WAY = '';
const REFUSED = 'refused';

/** Waits for an equal sending that is under way, and gives its answer if it has just succeeded. */
export async function beginSubmission(db: Db, digest: string): Promise<string | undefined> {
  for (;;) {
    const claimed = await rows(
      db,
      sql`insert into idempotency_keys (digest, request_digest, resource_id) values (${digest}, '', ${UNDER_WAY})
        on conflict (digest) do update set resource_id = excluded.resource_id, created_at = now()
          where idempotency_keys.resource_id = ${REFUSED} or idempotency_keys.created_at < now() - ${DOUBLE_WITHIN}
        returning 1`,
    );
    if (claimed.length > 0) return undefined;
    const [earlier] = await rows<{ answer: string }>(
      db,
      sql`select resource_id as answer from idempotency_keys where digest = ${digest}`,
    );
    if (earlier && earlier.answer !== UNDER_WAY && earlier.answer !== REFUSED) return earlier.answer;
    await sleep(50);
  }
}

/** Without an answer, there is nothing for a double to repeat. */
export async function endSubmission(db: Db, digest: string, answer = REFUSED): Promise<void> {
  await db.execute(
    sql`update idempotency_keys set resource_id = ${answer}, created_at = now() where digest = ${digest}`,
  );
}
