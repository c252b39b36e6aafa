// A reviewer link lends its maker's right, so whatever lowers a role ends the links that have lost theirs.
import { type SQL, sql } from 'drizzle-orm';
import type { Actor } from '../../model/people/events.js';
import { type Db, rows } from '../db/connection.js';
import { reviewerLinks } from '../db/schema/publishing.js';
import { roleOnObject } from './access.js';
import { recordEvent } from './audit/events.js';
import { ownerOf, principalOf } from './users.js';

/**
 * Ends the rows of `reviewer_links` that meet a condition. It takes no object's lock and writes to no log, so that
 * neither a long deposit nor a full disk can hold it up. The registry keeps a restored backup from bringing them back.
 */
async function endLinks(tx: Db, actor: Actor | null, condition: SQL, reason: string): Promise<number> {
  const ended = await rows<{ id: string; object: string }>(
    tx,
    sql`with ended as (delete from reviewer_links where ${condition} returning id, object_id as object),
      noted as (insert into revocations (id, revoked_at) select id, now() from ended on conflict do nothing)
    select * from ended`,
  );
  for (const { id, object } of ended) {
    const details = { link: { id }, reason };
    await recordEvent(tx, { type: 'UNSHARING', actor, subject: { type: 'object', id: object }, details });
  }
  return ended.length;
}

/** Of the links that meet a condition, ends those whose maker no longer manages the object. Returns how many. */
export async function endOrphanedLinks(tx: Db, actor: Actor | null, among: SQL = sql`true`): Promise<number> {
  let count = 0;
  for (const maker of await tx.selectDistinct({ ownerId: reviewerLinks.createdBy }).from(reviewerLinks).where(among)) {
    const role = roleOnObject(principalOf(await ownerOf(tx, maker)));
    const isOrphaned = sql`${among} and created_by = ${maker.ownerId}
      and (select ${role} from objects where objects.id = reviewer_links.object_id) < 'MANAGER'`;
    count += await endLinks(tx, actor, isOrphaned, 'Its maker no longer manages the object.');
  }
  return count;
}

/** Call it in the transaction that changes a user's roles. */
export async function endOrphanedLinksOf(tx: Db, actor: Actor | null, userId: string): Promise<void> {
  await endOrphanedLinks(tx, actor, sql`created_by = ${userId}`);
}
