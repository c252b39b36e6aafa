import { eq, sql } from 'drizzle-orm';
import { toWharfError } from '../../../lib/errors.js';
import { ONLINE } from '../../../model/storage/storage.js';
import type { Db } from '../../db/connection.js';
import { withLock, withSavepoint } from '../../db/lock.js';
import { tombstones } from '../../db/schema/objects.js';
import { copies } from '../../db/schema/storage.js';
import { archivePending, finishPendingWrite, logChange } from '../../objects/change.js';
import { recordEvent } from '../../people/audit/events.js';
import { addMissingCopies, isCopy } from '../../storage/copies.js';
import { describeBeyond, describeOutdated } from '../../storage/expectation.js';
import { isPayload } from '../../storage/object-files.js';
import { archiveAt } from '../../storage/online.js';
import { restoreObjectRows } from '../rebuild/object-rows.js';
import { locksOfReplicas } from '../replication/replicate.js';
import { type Checking, catalogDifferences, checkDerived } from './check-object.js';
import { repairIndex } from './index-check.js';
import { repairPid } from './pid-check.js';
import { type NewProblem, recordProblems } from './problems.js';
import { FileRepair } from './repair-files.js';
import { Survey } from './survey.js';

const PATHS_IN_EVENT = 20;

function summaryOf(operation: string, problems: NewProblem[]): object {
  const listed = problems
    .slice(0, PATHS_IN_EVENT)
    .map(({ store, path, kind }) => ({ copy: store === ONLINE ? ONLINE : store && 'replica', path, kind }));
  return { operation, count: problems.length, problems: listed };
}

/** The problem as mended, or with the reason why it is not. */
async function tryToMend({ signal }: Checking, problem: NewProblem, mend: () => Promise<void>): Promise<NewProblem> {
  try {
    await mend();
    return { ...problem, repaired: true };
  } catch (error) {
    signal.throwIfAborted();
    return {
      ...problem,
      message: `${problem.message ?? ''} It could not be mended: ${toWharfError(error).message}`.trim(),
    };
  }
}

async function repairCatalog(check: Checking, tx: Db, survey: Survey): Promise<NewProblem[]> {
  const { id, storageRoot } = survey;
  const differences = await withSavepoint(tx, () => catalogDifferences(check, tx, survey)).catch((error) => {
    check.signal.throwIfAborted();
    return [toWharfError(error).message];
  });
  if (differences.length === 0) return [];
  const archive = archiveAt(check.services.archive, storageRoot);
  const restore = (): Promise<void> =>
    withSavepoint(tx, () => restoreObjectRows(tx, archive, id, storageRoot, check.signal));
  return [await tryToMend(check, { kind: 'catalog', message: differences.join(' ') }, restore)];
}

async function recordStates(tx: Db, operation: string, survey: Survey, repair: FileRepair): Promise<void> {
  const { id, expected, online, absentCopies } = survey;
  await addMissingCopies(tx, { object: id });
  for (const copy of survey.copies) {
    const damaged = repair.problems.some(
      ({ store, kind, repaired }) => store === copy.name && !repaired && (kind === 'changed' || kind === 'missing'),
    );
    const isLevel = copy !== online && repair.level.has(copy);
    const reached = isLevel && { version: expected.head, logNumber: expected.logLength, dueAt: null, failures: 0 };
    await tx
      .update(copies)
      .set({ damaged, ...reached, ...(damaged && { reportedAt: sql`now()` }) })
      .where(isCopy(id, copy.name));
  }
  const lost = repair.lost.size > 0;
  if (absentCopies === 0 || !repair.problems.some(({ repaired }) => !repaired))
    await tx.update(copies).set({ lost }).where(isCopy(id, ONLINE));
  if (!lost || online?.row?.lost) return;
  // Not in the object's log, which may be among what is lost.
  const details = { operation, count: repair.lost.size, paths: [...repair.lost].slice(0, PATHS_IN_EVENT) };
  await recordEvent(tx, { type: 'LOSS', actor: null, subject: { type: 'object', id }, details });
}

/** The catalog can only be held against an online copy whose inventories, log and meta/ files are right. */
function canTellOfCatalog({ online }: Survey, { problems }: FileRepair): boolean {
  return (
    online !== undefined &&
    problems.every(
      ({ store, repaired, kind, path }) =>
        store !== ONLINE || repaired || kind === 'unexpected' || isPayload(path ?? ''),
    )
  );
}

/** Confirms what a verification suspects of an object, as its only writer, and mends what it can. */
export async function repairObject(
  check: Checking,
  operation: string,
  id: string,
  suspicions: NewProblem[],
): Promise<NewProblem[]> {
  const { services, reach, signal } = check;
  const { catalog, home, log } = services;
  const cannotFinish = (error: unknown): void =>
    log.warn({ operation, object: id, err: error }, 'Cannot finish a pending write');

  async function repairStored(tx: Db): Promise<{ problems: NewProblem[]; isCatalogSound: boolean }> {
    if (await tx.$count(tombstones, eq(tombstones.objectId, id))) return { problems: [], isCatalogSound: false };
    // Damage may be just what keeps a change from being finished.
    const fault = await withSavepoint(tx, () => archivePending(services, tx, id)).catch((error: unknown) => error);
    if (fault) cannotFinish(fault);
    const survey = await Survey.of(services, tx, id, reach, signal);
    if (survey.expected.isOutdated) {
      const message = describeOutdated(id);
      return { problems: [{ store: ONLINE, kind: 'unchecked', message }], isCatalogSound: false };
    }
    if (survey.expected.head === 0) {
      const message = 'Neither the catalog nor any copy in reach has a sound inventory of it, so it is left as it is.';
      return { problems: [{ store: ONLINE, kind: 'unchecked', message }], isCatalogSound: false };
    }
    if (survey.expected.beyond) {
      const message = `${describeBeyond(id, survey.expected.beyond)} Nothing is changed, so that nothing is rolled back.`;
      await tx.update(copies).set({ damaged: true, reportedAt: sql`now()` }).where(isCopy(id, ONLINE));
      return { problems: [{ path: survey.expected.beyond, kind: 'unexpected', message }], isCatalogSound: false };
    }
    const repair = new FileRepair(home, survey, signal);
    await repair.run(suspicions);
    const canTell = canTellOfCatalog(survey, repair);
    const ofCatalog = canTell ? await repairCatalog(check, tx, survey) : [];
    const isCatalogSound = canTell && ofCatalog.every(({ repaired }) => repaired);
    const problems = [...repair.problems, ...ofCatalog];
    await recordStates(tx, operation, survey, repair);
    const mended = problems.filter(({ repaired }) => repaired);
    // A catalog that is behind would give the entry a number that the log has used.
    if (mended.length > 0 && isCatalogSound) await logChange(tx, id, null, 'REPAIR', summaryOf(operation, mended));
    await recordProblems(tx, operation, id, problems, false);
    return { problems, isCatalogSound };
  }

  const locks = [id, ...locksOfReplicas(services, id)];
  const { problems, isCatalogSound } = await reach.despiteAbsences(() =>
    withLock(catalog, locks, repairStored, signal),
  );
  if (!isCatalogSound) return problems;
  await finishPendingWrite(services, id, signal).catch(cannotFinish);
  for (const problem of await checkDerived(check, id)) {
    const mend =
      problem.kind === 'index' ? () => repairIndex(catalog, id) : () => repairPid(services, problem.path ?? '', signal);
    problems.push(problem.kind === 'unchecked' ? problem : await tryToMend(check, problem, mend));
  }
  return problems;
}
