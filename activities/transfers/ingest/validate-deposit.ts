import { type Db, planForManyRows } from '../../../core/db/connection.js';
import { checkMayDeposit } from '../../../core/objects/deposit-rights.js';
import { findObject } from '../../../core/objects/objects.js';
import { checkOpen } from '../../../core/objects/state.js';
import { type Ingest, loadOperation, updateOperation } from '../../../core/operations/operations.js';
import { checkQuota } from '../../../core/people/units.js';
import { ownerOf, principalOf } from '../../../core/people/users.js';
import {
  findLookalikes,
  findPathConflict,
  mayClash,
  stagedTotals,
} from '../../../core/transfers/ingest/entry-checks.js';
import { dropStrayAnnotations, stageAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import type { IngestServices } from '../../../core/transfers/services.js';
import { WharfError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import type { Run } from '../../../model/operations/runs.js';
import { membersOf, type StagedTotals } from '../../../model/plans.js';
import { handlingOf } from './changes.js';
import { Step } from './step.js';

/** The review's totals, unless another ingest has changed the object since, or a processor the deposit. */
function totalsIfUnchanged({ checkpoint: { reviewed, steps = [] } }: Ingest, head: number): StagedTotals | undefined {
  return reviewed?.head === head && !steps.some((step) => step.startsWith('generated/')) ? reviewed.totals : undefined;
}

/** Checks what was received against the object as it is now. `isClear` says that no two paths are even alike. */
export async function checkDeposit(tx: Db, ingest: Ingest): Promise<StagedTotals & { head: number; isClear: boolean }> {
  const { plan } = ingest;
  const { needsFiles, check } = handlingOf(tx, ingest);
  // Read first, so that a version that arrives during the checks does not count as checked.
  const object = await findObject(tx, plan.object);
  const head = object?.head ?? 0;
  const known = totalsIfUnchanged(ingest, head);
  if (!known) await planForManyRows(tx);
  const totals = known ?? (await stagedTotals(tx, ingest));
  if (totals.entries === 0 && needsFiles) {
    throw new WharfError('empty-deposit', 'The deposit has no files. Upload some before you commit.');
  }
  if (object && plan.isNew) throw new WharfError('already-exists', `Another ingest has made object ${object.id}.`);
  const unitId = await checkMayDeposit(tx, principalOf(await ownerOf(tx, ingest)), plan);
  if (object) checkOpen(object);
  await check?.(tx);
  await checkQuota(tx, unitId, totals.newBytes);
  const isClear = !known && !(await mayClash(tx, ingest));
  const conflict = !known && !isClear && (await findPathConflict(tx, ingest));
  if (conflict)
    throw new WharfError('path-conflict', `${quote(conflict)} would be both a file and a folder. Rename one.`);
  return { ...totals, head, isClear };
}

/** Runs last, on the paths as they will be archived. */
async function review(step: Step): Promise<void> {
  const { tx, ingest } = step;
  const { head, isClear, ...totals } = await checkDeposit(tx, ingest);
  const { files, bytes } = totals;
  step.checkpoint.reviewed = { head, totals };
  const members = membersOf(ingest.plan);
  if (members) await stageAnnotations(tx, ingest.id, [{ kind: 'members', name: 'members', value: members }]);
  if (files === 0 && ingest.plan.change === 'output') step.warn('empty-output', 'The app wrote no files.');
  for (const { path, other } of isClear ? [] : await findLookalikes(tx, ingest, LIMITS.warningsInOperation)) {
    const risk = 'Both are kept, but on Windows and macOS one may take the place of the other.';
    step.warn('lookalike-names', `It differs from ${quote(other)} only in case or Unicode form. ${risk}`, path);
  }
  for (const path of await dropStrayAnnotations(tx, ingest, LIMITS.warningsInOperation)) {
    step.warn('stray-attributes', 'Attributes were given for it, but there is no such file or folder.', path);
  }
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
