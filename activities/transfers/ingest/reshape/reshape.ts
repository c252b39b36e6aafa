// The part of ARCHIVE that makes staged entries of an ingest's removals and moves, its `sync`, or its revert.

import { sql } from 'drizzle-orm';
import { type Db, planForManyRows, rows } from '../../../../core/db/connection.js';
import type { Ingest } from '../../../../core/operations/operations.js';
import { hasStagedEdits } from '../../../../core/transfers/ingest/staged-edits.js';
import { viewOf } from '../../../../core/transfers/ingest/staged-entries.js';
import type { Warning } from '../../../../model/operations/operations.js';
import { baseOf, syncOf } from '../../../../model/plans.js';
import { checkNoConflicts } from './conflicts.js';
import { findRenames } from './find-renames.js';
import { carryAttributes, carryPreviews } from './follow.js';
import { checkMovesFit, leaveUnsent, resolveEdits } from './resolve-edits.js';
import { revertTo } from './revert.js';
import { warningsOfCopies } from './surprises.js';
import { openWorkspace, type Reshaping, stageWorkspace } from './workspace.js';

/** Whether what the ingest does to the paths is known only once it has the object's lock. */
export async function isReshaping(db: Db, { id, plan }: Ingest): Promise<boolean> {
  if (plan.isNew) return false;
  return plan.change === 'revert' || Boolean(baseOf(plan) ?? syncOf(plan)) || hasStagedEdits(db, id);
}

async function resolveChanges(reshaping: Reshaping): Promise<Warning[]> {
  const { tx, ingest, head } = reshaping;
  const [base = head, sync] = [baseOf(ingest.plan), syncOf(ingest.plan)];
  const hasEdits = await hasStagedEdits(tx, ingest.id);
  if (hasEdits) await resolveEdits(reshaping, base);
  if (sync) await leaveUnsent(reshaping, sync.folder ?? '');
  if (base < head) await checkNoConflicts(reshaping, base, hasEdits);
  if ((await rows(tx, sql`select from leaving limit 1`)).length === 0) return [];
  await tx.execute(sql`analyze leaving (view, key, is_file), moves (view, key, source_key)`);
  await checkMovesFit(reshaping);
  await findRenames(reshaping);
  const warnings = await warningsOfCopies(reshaping);
  await carryPreviews(reshaping);
  await carryAttributes(reshaping);
  return warnings;
}

/** Only for use inside `changeObject`. Returns what its owner should know. */
export async function reshape(tx: Db, ingest: Ingest, head: number): Promise<Warning[]> {
  const { plan } = ingest;
  const reshaping = { tx, ingest, object: plan.object, view: viewOf(ingest), head };
  await planForManyRows(tx);
  await openWorkspace(tx);
  const warnings = await (plan.change === 'revert' ? revertTo(reshaping, plan) : resolveChanges(reshaping));
  await stageWorkspace(reshaping);
  return warnings;
}
