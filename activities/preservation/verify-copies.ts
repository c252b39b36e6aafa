import { sql } from 'drizzle-orm';
import { type Db, rows, transaction } from '../../core/db/connection.js';
import { copies } from '../../core/db/schema/storage.js';
import type { OperationOf } from '../../core/operations/operations.js';
import {
  loadOperation,
  NO_PROGRESS,
  recordProgress,
  updateOperation,
  withOutcome,
} from '../../core/operations/operations.js';
import { type Checking, checkObject } from '../../core/preservation/fixity/check-object.js';
import { type NewProblem, problemsAbout, recordProblems } from '../../core/preservation/fixity/problems.js';
import { allStores, checkStore } from '../../core/preservation/fixity/stores.js';
import { Reach } from '../../core/preservation/fixity/survey.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import { isCopy } from '../../core/storage/copies.js';
import { Unreachable } from '../../core/storage/store.js';
import { unwatched } from '../../lib/async/progress.js';
import { toWharfError } from '../../lib/errors.js';
import type { Totals } from '../../model/objects/trees.js';
import type { Progress } from '../../model/operations/operations.js';
import type { Run } from '../../model/operations/runs.js';
import { NOTHING_CHECKED } from '../../model/storage/copies.js';
import { type Checked, ONLINE } from '../../model/storage/storage.js';

const SHOW_PROGRESS_MS = 500;

type Verification = OperationOf<'verification'>;

/** The scheduled one takes the longest-unchecked first. Each that it takes goes to the back of the queue. */
async function nextObject(
  db: Db,
  { plan, createdAt }: Verification,
  after: string | undefined,
  { objects: taken, bytes }: Checked,
): Promise<string | undefined> {
  if (plan.object) return taken === 0 ? plan.object : undefined;
  if (plan.budget !== undefined && taken > 0 && bytes >= plan.budget) return undefined;
  const query =
    plan.budget === undefined
      ? sql`select id from objects where id > ${after ?? ''} and head > 0 order by id limit 1`
      : sql`select object_id as id from copies where store = ${sql.raw(`'${ONLINE}'`)} and turn_at < ${createdAt} order by turn_at limit 1`;
  return (await rows<{ id: string }>(db, query))[0]?.id;
}

function absences(reach: Reach): NewProblem[] {
  return [...reach.away].map(([store, message]) => ({ store, kind: 'unreachable', message }));
}

/** Adds to what earlier tries have found of the stores. */
export async function recordAbsences(tx: Db, operation: string, reach: Reach, more: NewProblem[] = []): Promise<void> {
  if (reach.away.size + more.length === 0) return;
  const all = [...(await problemsAbout(tx, operation, null)), ...absences(reach), ...more];
  const distinct = new Map(all.map((problem) => [`${problem.store}\n${problem.kind}\n${problem.path ?? ''}`, problem]));
  await recordProblems(tx, operation, null, [...distinct.values()], false);
}

/** One object that cannot be dealt with must not keep the others from their turn. A catalog that is away does. */
export function asUnchecked(
  { services, signal }: Checking,
  operation: string,
  object: string | null,
  error: unknown,
): NewProblem {
  signal.throwIfAborted();
  const { code, message } = toWharfError(error);
  if (code === 'unavailable' && !(error instanceof Unreachable)) throw error;
  services.log.error({ operation, object, err: error }, 'Could not verify or repair');
  return { kind: 'unchecked', message };
}

async function checkStores(check: Checking, operation: string, walks: boolean): Promise<void> {
  const { services, reach } = check;
  const recoverable = new Set<string>();
  for (const { store, isReplica } of await allStores(services)) {
    const outcome = (await reach.has(store))
      ? await reach.attempt(() => checkStore(check, store, { isReplica, walks, recoverable }))
      : undefined;
    const { problems = [], uncatalogued = [] } = outcome?.result ?? {};
    for (const id of uncatalogued) recoverable.add(id);
    await transaction(services.catalog, async (tx) => {
      await recordAbsences(tx, operation, reach, problems);
      for (const id of uncatalogued) await recordProblems(tx, operation, id, [{ kind: 'catalog' }], false);
    });
  }
}

/** Reads all copies of the chosen objects. Each finished object is a checkpoint. */
export async function verifyCopies(services: PreservationServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { catalog } = services;
  const verification = await loadOperation(catalog, id, 'verification');
  const check = { services, reach: new Reach(), signal };
  let checked = verification.outcome.checked ?? NOTHING_CHECKED;
  let running = checked;
  const progress = (): Progress => ({ ...NO_PROGRESS, files: running.files, bytes: running.bytes });
  const showing = setInterval(
    () => unwatched(() => recordProgress(catalog, verification, progress()).catch(() => undefined)),
    SHOW_PROGRESS_MS,
  );
  function count({ files, bytes }: Totals, skipped: number): void {
    running = {
      ...running,
      files: running.files + files,
      bytes: running.bytes + bytes,
      unchecked: running.unchecked + skipped,
    };
  }
  try {
    for (let after = verification.checkpoint.lastObject; ; ) {
      const object = await nextObject(catalog, verification, after, checked);
      if (!object) break;
      const suspicions = await check.reach
        .despiteAbsences(() => {
          running = { ...checked, objects: checked.objects + 1 };
          return checkObject(check, object, count);
        })
        .catch((error) => [asUnchecked(check, id, object, error)]);
      const isWhole = running.unchecked === checked.unchecked;
      [checked, after] = [running, object];
      await transaction(catalog, async (tx) => {
        await recordProblems(tx, id, object, suspicions, false);
        await recordAbsences(tx, id, check.reach);
        await tx
          .update(copies)
          .set({ turnAt: sql`now()`, ...(isWhole && { checkedAt: sql`now()` }) })
          .where(isCopy(object, ONLINE));
        await updateOperation(tx, id, {
          checkpoint: { lastObject: object },
          outcome: withOutcome({ checked }),
          progress: progress(),
        });
      });
    }
  } finally {
    clearInterval(showing);
  }
  if (!verification.plan.object) await checkStores(check, id, verification.plan.budget === undefined);
}
