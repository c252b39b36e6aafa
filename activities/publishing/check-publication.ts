import { type Db, transaction } from '../../core/db/connection.js';
import { reviews } from '../../core/db/schema/publishing.js';
import { changeObject, logChange } from '../../core/objects/change.js';
import { getObject, updateObject } from '../../core/objects/objects.js';
import { loadOperation, type OperationOf, updateOperation, withWarnings } from '../../core/operations/operations.js';
import { findEvent } from '../../core/people/audit/events.js';
import { getUser, ownerOf, principalOf } from '../../core/people/users.js';
import { type Inspection, problemsOf, reviewingGroups, throwProblems } from '../../core/publishing/inspect.js';
import { inspect } from '../../core/publishing/preview.js';
import { checkNotOvertaken, requestInLog } from '../../core/publishing/remembered-terms.js';
import { holdForReviews, isOfRun } from '../../core/publishing/reviews.js';
import type { PublishingServices } from '../../core/publishing/services.js';
import { WharfError } from '../../lib/errors.js';
import { derivedId } from '../../lib/ids.js';
import type { Run } from '../../model/operations/runs.js';
import { ownItems } from '../../model/publishing/plans.js';
import { asWarnings } from '../../model/publishing/publications.js';

export type Publication = OperationOf<'publication'>;

export async function inspectionOf(
  { settings }: PublishingServices,
  db: Db,
  publication: Publication,
): Promise<Inspection> {
  const user = principalOf(await ownerOf(db, publication));
  return { db, settings, user, plan: publication.plan, operation: publication.id };
}

/** Makes the objects read-only, so that what the curators see is what will be published. */
async function lockForReview(
  services: PublishingServices,
  publication: Publication,
  signal: AbortSignal,
): Promise<void> {
  for (const item of ownItems(publication.plan)) {
    async function lock(tx: Db): Promise<void> {
      const inspection = await inspectionOf(services, tx, publication);
      throwProblems(await problemsOf(inspection, item));
      if ((await getObject(tx, item.object)).state === 'tobeclosed') return;
      await updateObject(tx, item.object, { state: 'tobeclosed', closingBy: publication.id, reviewComment: null });
      await logChange(tx, item.object, inspection.user, 'REVIEW', {
        step: 'requested',
        publication: publication.id,
        ...requestInLog(publication.plan, item),
      });
    }
    await changeObject(services, item.object, lock, signal);
  }
}

export async function checkPublication(services: PublishingServices, run: Run, signal: AbortSignal): Promise<void> {
  const { catalog } = services;
  const publication = await loadOperation(catalog, run.id, 'publication');
  const { problems, warnings } = await inspect(await inspectionOf(services, catalog, publication));
  throwProblems(problems);
  await checkNotOvertaken(catalog, publication.plan);
  await updateOperation(catalog, run.id, { warnings: withWarnings(asWarnings(warnings)) });
  const groups = await reviewingGroups(catalog, publication.plan);
  if (groups.length === 0) return;
  await lockForReview(services, publication, signal);
  await transaction(catalog, async (tx) => {
    await tx
      .insert(reviews)
      .values(groups.map(({ id }) => ({ operationId: run.id, attempt: run.attempt, groupId: id })))
      .onConflictDoNothing();
    await holdForReviews(tx, run);
  });
}

/** Runs once the publication is no longer held. The decisions are read from the catalog. */
export async function concludeReview(services: PublishingServices, run: Run, signal: AbortSignal): Promise<void> {
  const { catalog } = services;
  const decided = await catalog.select().from(reviews).where(isOfRun(run));
  const rejection = decided.find(({ decision }) => decision === 'rejected');
  if (!rejection && decided.some(({ decision }) => !decision))
    throw new WharfError('wrong-state', 'The review is not over.');
  const verdict = rejection ?? decided[0];
  if (!verdict) return;
  for (const { object: id } of ownItems((await loadOperation(catalog, run.id, 'publication')).plan)) {
    async function note(tx: Db): Promise<void> {
      const object = await getObject(tx, id);
      const { decision, comment, curatorId } =
        rejection ?? decided.find(({ groupId }) => groupId === object.groupId) ?? verdict ?? {};
      const event = derivedId(run.id, `${run.attempt}`, id);
      if (await findEvent(tx, event)) return;
      if (rejection) await updateObject(tx, id, { reviewComment: comment });
      const curator = await getUser(tx, curatorId ?? '');
      await logChange(tx, id, curator, 'REVIEW', { step: decision, publication: run.id, comment }, { id: event });
    }
    await changeObject(services, id, note, signal);
  }
  if (rejection) throw new WharfError('rejected', `A curator has rejected the publication: ${rejection.comment}`);
}
