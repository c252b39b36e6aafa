import { type Db, planForManyRows } from '../../../core/db/connection.js';
import { checkMayDeposit } from '../../../core/objects/deposit-rights.js';
import { findObject } from '../../../core/objects/objects.js';
import { checkOpen } from '../../../core/objects/state.js';
import { type Ingest, loadOperation, updateOperation } from '../../../core/operations/operations.js';
import { checkQuota } from '../../../core/people/units.js';
import { ownerOf, principalOf } from '../../../core/people/users.js';
import { countErasures } from '../../../core/storage/erasures.js';
import { isErasedSince, stagedTotals } from '../../../core/transfers/ingest/entry-checks.js';
import { stageAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import { hasStagedEdits } from '../../../core/transfers/ingest/staged-edits.js';
import type { IngestServices } from '../../../core/transfers/services.js';
import { WharfError } from '../../../lib/errors.js';
import type { Run } from '../../../model/operations/runs.js';
import { membersOf, type StagedTotals, syncOf } from '../../../model/plans.js';
import { handlingOf } from './changes.js';
import { wasProcessed } from './process-deposit.js';
import { isReshaping } from './reshape/reshape.js';
import { reviewPaths, warningsOfErasedNames, warningsOfLoneFiles } from './review-paths.js';
import { Step } from './step.js';

/** The review's totals, unless another ingest or an erasure has changed the object since, or a processor the deposit. */
async function totalsIfUnchanged(tx: Db, ingest: Ingest, head: number): Promise<StagedTotals | undefined> {
  const { reviewed } = ingest.checkpoint;
  const isAsReviewed = reviewed?.head === head && !wasProcessed(ingest) && !(await isErasedSince(tx, ingest));
  return isAsReviewed ? reviewed.totals : undefined;
}

/** Checks all but the paths against the object as it is now. `isAsReviewed` says that nothing has changed since VALIDATE. */
export async function checkDeposit(
  tx: Db,
  ingest: Ingest,
): Promise<StagedTotals & { head: number; isAsReviewed: boolean }> {
  const { plan } = ingest;
  const { needsFiles, check } = handlingOf(tx, ingest);
  // Read first, so that a version that arrives during the checks does not count as checked.
  const object = await findObject(tx, plan.object);
  const head = object?.head ?? 0;
  const known = await totalsIfUnchanged(tx, ingest, head);
  if (!known) await planForManyRows(tx);
  const totals = known ?? (await stagedTotals(tx, ingest));
  if (totals.entries === 0 && needsFiles && !(await hasStagedEdits(tx, ingest.id))) {
    throw new WharfError('empty-deposit', 'The deposit has no files. Upload some before you commit.');
  }
  if (object && plan.isNew) throw new WharfError('already-exists', `Another ingest has made object ${object.id}.`);
  const unitId = await checkMayDeposit(tx, principalOf(await ownerOf(tx, ingest)), plan);
  if (object) checkOpen(object);
  await check?.(tx);
  await checkQuota(tx, unitId, totals.newBytes);
  return { ...totals, head, isAsReviewed: Boolean(known) };
}

/** Runs last. */
async function review(step: Step): Promise<void> {
  const { tx, ingest } = step;
  if (!ingest.plan.isNew && ingest.plan.change !== 'view')
    step.checkpoint.erasuresSeen = await countErasures(tx, ingest.plan.object);
  const { head, isAsReviewed, ...totals } = await checkDeposit(tx, ingest);
  const { files, bytes } = totals;
  step.checkpoint.reviewed = { head, totals };
  const members = membersOf(ingest.plan);
  if (members) await stageAnnotations(tx, ingest.id, [{ kind: 'members', name: 'members', value: members }]);
  if (files === 0 && ingest.plan.change === 'output') step.warn('empty-output', 'The app wrote no files.');
  // Where files go too, one at the top may well have come from its folder.
  const onlyAdds = !syncOf(ingest.plan) && !(await hasStagedEdits(tx, ingest.id));
  const warnings = [
    ...(await warningsOfErasedNames(tx, ingest)),
    ...(onlyAdds ? await warningsOfLoneFiles(tx, ingest) : []),
    ...((await isReshaping(tx, ingest)) ? [] : await reviewPaths(tx, ingest)),
  ];
  for (const { code, message, path } of warnings) step.warn(code, message, path);
  await updateOperation(tx, ingest.id, { progress: { files, filesTotal: files, bytes, bytesTotal: bytes } });
}

/** Each finished step is a checkpoint. */
export async function validateDeposit(services: IngestServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { steps } = handlingOf(services.catalog, await loadOperation(services.catalog, id, 'ingest'));
  for (const [name, work, applies] of steps) {
    if (typeof applies === 'function' ? await applies() : applies)
      await Step.run(services, id, `data/${name}`, signal, work);
  }
  await Step.run(services, id, 'data/reviewed', signal, review);
}
