import { and, asc, eq, gt, type SQL, sql } from 'drizzle-orm';
import ms from 'ms';
import type { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { sha256Of } from '../../lib/ids.js';
import { quote } from '../../lib/paths.js';
import type { TreeRef } from '../../model/objects/trees.js';
import type { Actor } from '../../model/people/events.js';
import type { Principal, UserPrincipal } from '../../model/people/roles.js';
import { type LinkRequest, type ReviewerLink, withoutCreators } from '../../model/publishing/publications.js';
import { type Db, fromNow, only, rows } from '../db/connection.js';
import { users } from '../db/schema/people.js';
import { reviewerLinks } from '../db/schema/publishing.js';
import { logChange } from '../objects/change.js';
import { chooseVersion } from '../objects/choices.js';
import { chooseRevision } from '../objects/describe.js';
import { IS_FILE } from '../objects/files/trees.js';
import { serves } from '../objects/metadata/annotations.js';
import { getVersion } from '../objects/objects.js';
import type { ObjectServices } from '../objects/services.js';
import { manageObject } from '../objects/sharing.js';
import { findSnapshot, releasedViewOf } from '../objects/snapshots.js';
import { accessTo } from '../people/access.js';
import { findEvent } from '../people/audit/events.js';
import { notRepeatable } from '../people/idempotency.js';
import { endOrphanedLinks } from '../people/link-endings.js';
import { getUser } from '../people/users.js';
import { hasRewrittenView } from './stale-views.js';

type LinkRow = typeof reviewerLinks.$inferSelect;

const IS_ACTIVE = gt(reviewerLinks.expiresAt, sql`now()`);

export async function linkBySecret(db: Db, secret: string): Promise<string> {
  const [link] = await db
    .select()
    .from(reviewerLinks)
    .where(and(eq(reviewerLinks.secretHash, sha256Of(secret)), IS_ACTIVE));
  // A link that was made while its maker's right was being taken away has escaped that transaction.
  if (!link || (await endOrphanedLinks(db, null, eq(reviewerLinks.id, link.id))))
    throw new WharfError('expired', 'This reviewer link has expired, or was revoked. Ask for a new one.');
  return link.id;
}

function presentLink({ id, version, view, hideCreators, expiresAt }: LinkRow, createdBy: string): ReviewerLink {
  return { id, version, view, hideCreators, expiresAt: expiresAt.toISOString(), createdBy };
}

export async function listLinks(db: Db, principal: Principal, reference: string): Promise<ReviewerLink[]> {
  const { object } = await accessTo(db, principal, reference, 'MANAGER');
  const found = await db
    .select({ link: reviewerLinks, maker: users.name })
    .from(reviewerLinks)
    .innerJoin(users, eq(users.id, reviewerLinks.createdBy))
    .where(and(eq(reviewerLinks.objectId, object.id), IS_ACTIVE))
    .orderBy(asc(reviewerLinks.expiresAt));
  return found.map(({ link, maker }) => presentLink(link, maker));
}

/** Whether the row of `snapshots` in scope has a version's files, as when only a licence came between the two. */
function hasFilesOf(version: SQL | number, view: SQL | string): SQL {
  const [first, last] = [sql`least(snapshots.version, ${version})`, sql`greatest(snapshots.version, ${version})`];
  return sql`(snapshots.version = ${version} or snapshots.view = ${view} and not exists (select from entries
    where entries.object_id = snapshots.object_id collate "C" and entries.view = snapshots.view collate "C"
      and (since > ${first} and since <= ${last} or until > ${first} and until <= ${last})))`;
}

/**
 * Ends the links to a snapshot's tree, and the older ones that show any of its files. A later version may have corrected
 * it. Only for use inside `changeObject`, once the withdrawal is recorded.
 */
export async function endLinksToWithdrawn(tx: Db, actor: Actor, object: string, snapshot: number): Promise<void> {
  const contentsOf = (row: string): SQL => sql`select coalesce(sha256, url) from entries where object_id = ${object}
    and view = ${sql.raw(row)}.view collate "C" and ${serves('entries', sql.raw(`${row}.version`))} and ${IS_FILE}`;
  const sharesFiles = sql`reviewer_links.version <= snapshots.version
    and exists (${contentsOf('reviewer_links')} intersect ${contentsOf('snapshots')})`;
  const showsIt = sql`object_id = ${object} and exists (select from snapshots where object_id = ${object} and number = ${snapshot}
    and (${hasFilesOf(sql`reviewer_links.version`, sql`reviewer_links.view`)} or ${sharesFiles}))`;
  const reason = `Snapshot ${snapshot} was withdrawn.`;
  for (const { id } of await rows<{ id: string }>(tx, sql`delete from reviewer_links where ${showsIt} returning id`))
    await logChange(tx, object, actor, 'UNSHARING', { link: { id }, reason });
}

/** A snapshot that is published since stands for itself, whatever files it shares with a withdrawn one. */
async function checkNotWithdrawn(tx: Db, { object, version, view }: TreeRef, chosen?: number): Promise<void> {
  const isIt = chosen && (await findSnapshot(tx, object, chosen))?.withdrawnAt;
  const [withdrawn] = await rows<{ number: number }>(
    tx,
    sql`select number from snapshots where object_id = ${object} and withdrawn_at is not null and ${hasFilesOf(version, view)}
      and ${
        isIt
          ? sql`number = ${chosen}`
          : sql`not exists (select from snapshots live where live.object_id = ${object}
        and live.version = ${version} and live.audience is not null and live.withdrawn_at is null)`
      }`,
  );
  if (!withdrawn) return;
  throw new WharfError(
    'withdrawn',
    `Snapshot ${withdrawn.number} of object ${object} has been withdrawn, so its files take no reviewer link. Correct them in a new version first.`,
  );
}

/** A repeated request neither replaces its link's secret nor brings back one that has ended. Its event has the link's id. */
async function madeBefore(tx: Db, id: string, secretHash: string): Promise<LinkRow | undefined> {
  const [link] = await tx
    .select()
    .from(reviewerLinks)
    .where(and(eq(reviewerLinks.id, id), IS_ACTIVE));
  if (link?.secretHash === secretHash) return link;
  if (link || (await findEvent(tx, id))) throw notRepeatable('reviewer link', !link);
  return undefined;
}

/** It shows what publishing now would, and goes on showing that. */
export function addLink(
  services: ObjectServices,
  actor: UserPrincipal,
  reference: string,
  { id, secret, expires, hideCreators, snapshot }: z.output<typeof LinkRequest> & { id: string; secret: string },
): Promise<{ object: string; link: ReviewerLink }> {
  const secretHash = sha256Of(secret);
  return manageObject(services, actor, reference, async (tx, access) => {
    const earlier = await madeBefore(tx, id, secretHash);
    if (earlier) return { object: access.object.id, link: presentLink(earlier, actor.name) };
    const { object, version, view: frozenView } = await chooseVersion(tx, access, { snapshot });
    const { metadata } = await chooseRevision(tx, access, { snapshot });
    // A view that rewriting has made is of an earlier state, and its links name the published object.
    const view =
      snapshot || (await hasRewrittenView(tx, access.object))
        ? frozenView
        : releasedViewOf(await getVersion(tx, object, version));
    await checkNotWithdrawn(tx, { object, version, view }, snapshot);
    const terms = { version, view, hideCreators, metadata: hideCreators ? withoutCreators(metadata) : metadata };
    const expiresAt = fromNow(ms(expires as ms.StringValue));
    const row = { id, objectId: object, secretHash, createdBy: actor.id, expiresAt, ...terms };
    const link = presentLink(only(await tx.insert(reviewerLinks).values(row).returning()), actor.name);
    await logChange(tx, object, actor, 'SHARING', { link }, { id });
    return { object, link };
  });
}

export function removeLink(
  services: ObjectServices,
  actor: UserPrincipal,
  reference: string,
  id: string,
): Promise<ReviewerLink> {
  return manageObject(services, actor, reference, async (tx, { object }) => {
    const isIt = and(eq(reviewerLinks.objectId, object.id), eq(reviewerLinks.id, id));
    const [removed] = await tx.delete(reviewerLinks).where(isIt).returning();
    if (!removed) throw new WharfError('not-found', `Object ${object.id} has no reviewer link ${quote(id)}.`);
    await logChange(tx, object.id, actor, 'UNSHARING', { link: { id } });
    return presentLink(removed, (await getUser(tx, removed.createdBy)).name);
  });
}
