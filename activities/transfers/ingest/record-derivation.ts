import { and, eq, inArray, isNull, sql } from 'drizzle-orm';
import type { Db } from '../../../core/db/connection.js';
import { derivations } from '../../../core/db/schema/tasks.js';
import { logChange } from '../../../core/objects/change.js';
import { getVersion } from '../../../core/objects/objects.js';
import { getOperation, type Ingest } from '../../../core/operations/operations.js';
import type { ObjectRow } from '../../../core/people/access.js';
import type { UserRow } from '../../../core/people/users.js';
import { viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import { WharfError } from '../../../lib/errors.js';
import type { Provenance } from '../../../model/objects/objects.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import { provenanceOf } from '../../../model/plans.js';

/** How the default view of the version that an ingest makes came about, if a task made it. */
export async function provenanceAfter(tx: Db, ingest: Ingest, object: ObjectRow): Promise<Provenance | null> {
  if (ingest.plan.isNew) return provenanceOf(ingest.plan) ?? null;
  const { provenance } = await getVersion(tx, object.id, object.head);
  return provenance && viewOf(ingest) === DEFAULT_VIEW ? { ...provenance, amended: true } : provenance;
}

/** Of two tasks that make one view, that on the newer files has to win, whichever ends last. */
export async function checkNotOvertaken(tx: Db, ingest: Ingest): Promise<void> {
  const [{ object }, provenance] = [ingest.plan, provenanceOf(ingest.plan)];
  if (!provenance || ingest.plan.isNew) return;
  if ((await getOperation(tx, provenance.task)).resultStored)
    throw new WharfError('already-exists', 'Another ingest has stored this output.');

  const [present] = await tx
    .select()
    .from(derivations)
    .where(sql`object_id = ${object} and view = ${viewOf(ingest)} and until is null`);
  const [own, other] = [provenance.basis, present?.provenance.basis];
  if (!own || !other || own >= other) return;
  throw new WharfError(
    'object-changed',
    `The view ${viewOf(ingest)} has meanwhile been made from version ${other}, and stays so.`,
  );
}

/** Ends the derivations of the views that an ingest has changed, and adds its own if it stores a task's output. */
export async function recordDerivation(
  tx: Db,
  ingest: Ingest,
  owner: UserRow,
  version: number,
  changedViews: string[],
): Promise<void> {
  const { object: objectId, isNew } = ingest.plan;
  const provenance = provenanceOf(ingest.plan);
  const view = viewOf(ingest);
  if (!isNew) {
    const isChanged = inArray(derivations.view, changedViews);
    await tx
      .update(derivations)
      .set({ until: version })
      .where(and(eq(derivations.objectId, objectId), isNull(derivations.until), isChanged));
  }
  if (!provenance) return;
  const inputs = [...new Set(provenance.inputs.map(({ object }) => object))];
  const details = { task: provenance.task, app: provenance.app, version, view };
  const { position } = await logChange(tx, objectId, owner, 'DERIVATIVE_CREATION', details);
  await tx.insert(derivations).values({ objectId, view, version, position, provenance, inputs });
}
