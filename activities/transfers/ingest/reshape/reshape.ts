// The part of ARCHIVE that carries out an ingest's removals and moves, its `sync`, or its revert.

import { sql } from 'drizzle-orm';
import { type Db, planForManyRows, rows } from '../../../../core/db/connection.js';
import type { Ingest } from '../../../../core/operations/operations.js';
import { hasStagedEdits } from '../../../../core/transfers/ingest/staged-edits.js';
import { viewOf } from '../../../../core/transfers/ingest/staged-entries.js';
import type { Warning } from '../../../../model/operations/operations.js';
import { baseOf, syncOf } from '../../../../model/plans.js';
import { reviewPaths } from '../review-paths.js';
import { checkNoConflicts } from './conflicts.js';
import { findRenames } from './find-renames.js';
import { carryAttributes, carryPreviews } from './follow.js';
import { checkMovesFit, leaveUnsent, resolveEdits } from './resolve-edits.js';
import { revertTo } from './revert.js';
import { warningsOfCopies, warningsOfLostAttributes } from './surprises.js';
import { applyWorkspace, changesEntries, openWorkspace, type Reshaping } from './workspace.js';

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
  await checkMovesFit(reshaping);
  await findRenames(reshaping);
  const warnings = [...(await warningsOfCopies(reshaping)), ...(await warningsOfLostAttributes(reshaping))];
  await carryPreviews(reshaping);
  await carryAttributes(reshaping);
  return warnings;
}

export interface Reshaped {
  /** Whether it has changed entries, beside what the staged ones will. */
  changed: boolean;
  /** Those that a revert changes. */
  views?: string[];
  warnings: Warning[];
}

/** Only for use inside `changeObject`, and before the version is added. */
export async function reshape(tx: Db, ingest: Ingest, head: number): Promise<Reshaped> {
  const { plan } = ingest;
  const reshaping = { tx, ingest, object: plan.object, view: viewOf(ingest), head };
  await planForManyRows(tx);
  await openWorkspace(tx);
  const found =
    plan.change === 'revert' ? await revertTo(reshaping, plan) : { warnings: await resolveChanges(reshaping) };
  const changed = await changesEntries(reshaping);
  if (changed) await applyWorkspace(reshaping);
  return { ...found, changed, warnings: [...found.warnings, ...(await reviewPaths(tx, ingest))] };
}
