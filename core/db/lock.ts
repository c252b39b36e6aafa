import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import { type Catalog, type Db, only, transaction } from './connection.js';
import { prepared } from './prepared.js';
/** Like `withLock`, but gives undefined instead of waiting. */
export function ifUnlocked<T>(
  catalog: Catalog,
  names: string | string[],
  work: (tx: Db) => Promise<T>,
): Promise<{ result: T } | undefined> {
  return transaction(catalog, async (tx) => {
    const locks = [names].flat().map((name) => sql`pg_try_advisory_xact_lock(hashtextextended(${name}, 0))`);
    const { locked } = only(
      await prepared<{ locked: boolean }>(tx, sql`select ${sql.join(locks, sql` and `)} as locked`),
    );
    return locked ? { result: await work(tx) } : undefined;
  });
}

/** Runs a transaction that no other with any of the same names runs beside. */
export async function withLock<T>(
  catalog: Catalog,
  names: string | string[],
  work: (tx: Db) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  // Waiting inside PostgreSQL would tie up a connection for each writer in the queue, and could not be cancelled.
  for (let pause = 10; ; pause = Math.min(pause * 2, 250)) {
    const outcome = await ifUnlocked(catalog, names, work);
    if (outcome) return outcome.result;
    await sleep(pause, undefined, { signal });
  }
}

/** Undoes the work if it throws, and leaves the transaction usable. */
export async function withSavepoint<T>(tx: Db, work: () => Promise<T>): Promise<T> {
  await tx.execute(sql`savepoint attempt`);
  try {
    return await work();
  } catch (error) {
    await tx.execute(sql`rollback to savepoint attempt`);
    throw error;
  }
}
