import { and, eq, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { Run } from '../../model/operations/runs.js';
import { type UserPrincipal, WORLD } from '../../model/people/roles.js';
import { objectsOf, ownItems, type PublicationPlan } from '../../model/publishing/plans.js';
import type { Review } from '../../model/publishing/publications.js';
import { changesOfTerms, running, termsOf } from '../../model/publishing/terms.js';
import { type Catalog, type Db, rows, transaction } from '../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../db/paging.js';
import { groups } from '../db/schema/people.js';
import { reviews } from '../db/schema/publishing.js';
import { getOperation, type OperationRow, updateOperation } from '../operations/operations.js';
import { isLive } from '../operations/transitions.js';
import { roleInGroup } from '../people/access.js';
import { recordEvent } from '../people/audit/events.js';
import { lockedGroup } from '../people/groups.js';
import { readableAmong } from '../people/visible-objects.js';

export function isOfRun({ id, attempt }: Run): SQL | undefined {
  return and(eq(reviews.operationId, id), eq(reviews.attempt, attempt));
}

/** Holds a publication back while a group has yet to decide and none has rejected it, and else lets it go. */
export async function holdForReviews(tx: Db, run: Run): Promise<OperationRow | undefined> {
  await tx.execute(sql`select from operations where id = ${run.id} for no key update`);
  const waitingFor = sql`(select jsonb_build_object('code', 'review', 'groups', jsonb_agg(name order by name) filter (where decision is null))
    from reviews join groups on groups.id = group_id where ${isOfRun(run)}
    having bool_or(decision is null) and not bool_or(decision is not distinct from 'rejected'))`;
  return updateOperation(tx, run.id, { waitingFor, state: 'WAITING' }, sql`${isLive(run)} and phase = 'CHECK'`);
}

/** Whether the row of `reviews` in scope awaits this curator. */
function awaits(curator: UserPrincipal): SQL {
  return sql`decision is null and ${roleInGroup(curator, sql`reviews.group_id`)} >= 'CURATOR' and exists (select from operations own
    where (own.id, own.attempt) = (reviews.operation_id, reviews.attempt) and not own.done and not own.cancel_requested)`;
}

/** A collection may have members in other groups, which its curator has no right to know of. */
async function describePlan(
  db: Db,
  curator: UserPrincipal,
  plan: PublicationPlan,
  summary: string,
): Promise<Pick<Review, 'summary' | 'audience' | 'embargo' | 'objects' | 'changes'>> {
  const readable = await readableAmong(db, curator, objectsOf(plan.items));
  const items = ownItems(plan).filter(({ object }) => readable.has(object));
  return {
    summary: readable.has(plan.object) ? summary : 'Publish members of a collection that you may not read',
    audience: plan.audience ?? WORLD,
    embargo: running(plan.embargo),
    objects: items.map((item) => {
      const [{ object, version, license }, terms] = [item, termsOf(plan, item)];
      return { object, version, license, terms: { ...terms, embargo: running(terms?.embargo) } };
    }),
    changes: items.flatMap((item) => [
      ...changesOfTerms(plan, item),
      ...(item.refreshedViews ?? []).map((view) => ({
        object: item.object,
        code: 'view-refreshed',
        message: `The view ${view} of object ${item.object} is made anew by its rule, from the files of version ${item.version}.`,
      })),
    ]),
  };
}

export async function listReviews(
  db: Db,
  curator: UserPrincipal,
  { cursor, limit }: PageRequest,
): Promise<Page<Review>> {
  const found = await rows<Review & { position: number; plan: PublicationPlan }>(
    db,
    sql`select operation_id as publication, groups.name as "group", object_id as object, summary, users.name as "user",
        reviews.created_at as "createdAt", reviews.position, plan
      from reviews join groups on groups.id = group_id join operations on operations.id = operation_id join users on users.id = owner_id
      where ${awaits(curator)} and reviews.position > ${positionOfCursor(cursor, 0)}
      order by reviews.position limit ${limit + 1}`,
  );
  const { items, next } = pageOf(found, limit, ({ position }) => position);
  const described: Review[] = [];
  for (const { position: _, plan, createdAt, ...review } of items) {
    const planned = await describePlan(db, curator, plan, review.summary);
    described.push({ ...review, ...planned, createdAt: new Date(createdAt).toISOString() });
  }
  return { items: described, next };
}

/** Decides for each of the publication's groups in which the user is a curator. Saying the same again is no error. */
export function decideReview(
  catalog: Catalog,
  curator: UserPrincipal,
  id: string,
  verdict: { decision: 'approved' | 'rejected'; comment?: string },
): Promise<OperationRow> {
  const isOfIt = eq(reviews.operationId, id);
  return transaction(catalog, async (tx) => {
    const [decided] = await tx
      .update(reviews)
      .set({ ...verdict, curatorId: curator.id })
      .where(and(isOfIt, awaits(curator)))
      .returning();
    const row = decided && (await holdForReviews(tx, { id, attempt: decided.attempt }));
    if (row) return row;
    const isSame = and(isOfIt, eq(reviews.curatorId, curator.id), eq(reviews.decision, verdict.decision));
    if (await tx.$count(reviews, isSame)) return getOperation(tx, id);
    throw new WharfError('not-found', `There is no publication ${quote(id)} that awaits your review.`);
  });
}

export function requireReview(catalog: Catalog, actor: UserPrincipal, group: string, required: boolean): Promise<void> {
  return transaction(catalog, async (tx) => {
    const { id, requiresReview: before } = await lockedGroup(tx, actor, group, 'CURATOR');
    const details = { requiresReview: required };
    await tx.update(groups).set(details).where(eq(groups.id, id));
    if (before === required) return;
    await recordEvent(tx, { type: 'MODIFICATION', actor, subject: { type: 'group', id }, details });
  });
}
