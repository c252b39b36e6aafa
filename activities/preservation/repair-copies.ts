import { transaction } from '../../core/db/connection.js';
import { getOperation, updateOperation, withOutcome } from '../../core/operations/operations.js';
import type { Checking } from '../../core/preservation/fixity/check-object.js';
import type { NewProblem } from '../../core/preservation/fixity/problems.js';
import {
  countProblems,
  listProblems,
  nextSuspicion,
  problemsAbout,
  recordProblems,
} from '../../core/preservation/fixity/problems.js';
import { repairObject } from '../../core/preservation/fixity/repair-object.js';
import { repairStoreProblem } from '../../core/preservation/fixity/stores.js';
import { Reach } from '../../core/preservation/fixity/survey.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import type { Run } from '../../model/operations/runs.js';
import { NOTHING_CHECKED } from '../../model/storage/copies.js';
import { asUnchecked, recordAbsences } from './verify-copies.js';

/** The operation itself lists this many. */
const PROBLEMS_SHOWN = 1000;

async function repairStores(check: Checking, operation: string, suspicions: NewProblem[]): Promise<NewProblem[]> {
  const problems: NewProblem[] = [];
  for (const problem of suspicions) {
    const unmended = (error: unknown): NewProblem => ({
      ...problem,
      message: asUnchecked(check, operation, null, error).message,
    });
    problems.push(problem.repaired ? problem : await repairStoreProblem(check, problem).catch(unmended));
  }
  return problems;
}

/** Confirms and mends what VERIFY has found, an object at a time, and sums up. */
export async function repairCopies(services: PreservationServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { catalog } = services;
  const check = { services, reach: new Reach(), signal };
  for (let next = await nextSuspicion(catalog, id); next; next = await nextSuspicion(catalog, id)) {
    const { objectId } = next;
    const suspicions = await problemsAbout(catalog, id, objectId);
    const problems = await (objectId
      ? repairObject(check, id, objectId, suspicions)
      : repairStores(check, id, suspicions)
    ).catch((error) => [...suspicions.filter(({ path }) => path), asUnchecked(check, id, objectId, error)]);
    await transaction(catalog, async (tx) => {
      await recordProblems(tx, id, objectId, problems, true);
      if (objectId) await recordAbsences(tx, id, check.reach);
    });
  }
  const { outcome } = await getOperation(catalog, id);
  const checked = { ...NOTHING_CHECKED, ...outcome.checked, ...(await countProblems(catalog, id)) };
  const { items: problems } = await listProblems(catalog, id, { limit: PROBLEMS_SHOWN });
  await updateOperation(catalog, id, { outcome: withOutcome({ checked, problems }) });
}
