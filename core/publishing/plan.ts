import { and, asc, eq, sql } from 'drizzle-orm';
import type { z } from 'zod';
import type { ObjectRow } from '../catalog/access.js';
import { accessTo } from '../catalog/access.js';
import type { Db } from '../catalog/connection.js';
import type { VersionRow } from '../catalog/objects.js';
import { findObject, getVersion } from '../catalog/objects.js';
import { snapshotMembers } from '../catalog/schema/publishing.js';
import type { SnapshotRow } from '../catalog/snapshots.js';
import { getSnapshot, newestReleased, snapshotsOf } from '../catalog/snapshots.js';
import { WharfError } from '../model/errors.js';
import { joinPath } from '../model/paths.js';
import type { PublicationItem, PublicationPlan } from '../model/publication-plans.js';
import { PUBLIC_VIEW, type PublicationRequest } from '../model/publications.js';
import type { UserPrincipal } from '../model/roles.js';
import { USERS } from '../model/roles.js';
import { DEFAULT_VIEW } from '../model/trees.js';
import { membersAt } from './collections.js';

type Request = z.output<typeof PublicationRequest>;

/** The snapshot that a publication can release as it is: a closed object's, or one that nobody has seen and that is still exact. */
async function reusableSnapshot(
  db: Db,
  object: ObjectRow,
  last: SnapshotRow | undefined,
  { license, rewriteLinks }: Pick<Request, 'license' | 'rewriteLinks'>,
): Promise<SnapshotRow | undefined> {
  if (!last) return undefined;
  if (last.audience) return object.state === 'closed' ? last : undefined;
  const isExact =
    last.version === object.head &&
    (await getVersion(db, object.id, last.version)).revision === object.revision &&
    (license ?? object.metadata.license) === object.metadata.license &&
    (!rewriteLinks || object.linksRewrittenIn === last.version);
  return isExact ? last : undefined;
}

function pinsOf(db: Db, { objectId, number }: SnapshotRow): Promise<(typeof snapshotMembers.$inferSelect)[]> {
  return db
    .select()
    .from(snapshotMembers)
    .where(and(eq(snapshotMembers.objectId, objectId), eq(snapshotMembers.snapshot, number)))
    .orderBy(asc(snapshotMembers.place));
}

/** A corrected snapshot must not open what an earlier one keeps closed, nor a mistyped year open anything. */
function embargoFor({ embargo, release }: Request, earlier: SnapshotRow[]): string | undefined {
  if (!release && embargo) throw new WharfError('invalid-request', 'embargo: is only for a release.');
  const running = earlier.findLast(({ audience, withdrawnAt }) => audience && !withdrawnAt)?.embargoedUntil;
  if (embargo && !running && new Date(embargo) <= new Date())
    throw new WharfError('invalid-request', 'embargo: has passed, so the files would be open at once.');
  return release ? (embargo ?? running?.toISOString()) : undefined;
}

/** Call it in a transaction that sees one state of the catalog, or a rival's snapshot could make it aim one too high. */
export async function planPublication(
  tx: Db,
  user: UserPrincipal,
  request: Request,
  baseUrl: string,
): Promise<PublicationPlan> {
  await tx.execute(sql`set transaction isolation level repeatable read`);
  const { rewriteLinks } = request;
  const audience = request.release ? request.audience : null;
  const top = (await accessTo(tx, user, request.object, 'MANAGER')).object;
  const embargo = embargoFor(request, await snapshotsOf(tx, top.id));
  const items = new Map<string, PublicationItem>();
  const entered = new Set<string>();

  /** A frozen collection stands for the snapshots that it has pinned, whatever has become of its members since. */
  async function addPinned(collection: SnapshotRow): Promise<void> {
    for (const { memberId: id, memberSnapshot } of await pinsOf(tx, collection)) {
      if (entered.has(id)) continue;
      entered.add(id);
      const member = await getSnapshot(tx, id, memberSnapshot);
      const sharesEmbargo =
        member.embargoedUntil && member.embargoedUntil.getTime() === collection.embargoedUntil?.getTime();
      const isPublic = Boolean(
        member.withdrawnAt || (newestReleased([member], audience ?? USERS) && !(request.embargo && sharesEmbargo)),
      );
      if (!isPublic) await addPinned(member);
      items.set(id, {
        object: id,
        version: member.version,
        revision: 0,
        snapshot: member.number,
        isPublic,
        isPinned: true,
      });
    }
  }

  async function add(id: string, folder: string | undefined): Promise<void> {
    if (entered.has(id)) return;
    entered.add(id);
    const object = await findObject(tx, id);
    // CHECK names a member that has gone.
    if (!object) return void items.set(id, { object: id, version: 0, revision: 0, snapshot: 1, isPublic: false });
    const all = await snapshotsOf(tx, id);
    const released = id === top.id ? undefined : newestReleased(all, audience ?? USERS);
    const seen = { object: id, version: object.head, revision: object.revision, folder };
    if (released)
      return void items.set(id, { ...seen, version: released.version, snapshot: released.number, isPublic: true });

    const license = id === top.id || !object.metadata.license ? request.license : undefined;
    let kept = await reusableSnapshot(tx, object, all.at(-1), { license, rewriteLinks });
    if (kept && object.state === 'closed') await addPinned(kept);
    else {
      for (const member of await membersAt(tx, id, object.revision)) {
        await add(member.object, folder === undefined || !member.folder ? undefined : joinPath(folder, member.folder));
      }
      const pins = kept ? await pinsOf(tx, kept) : [];
      if (pins.some(({ memberId, memberSnapshot }) => items.get(memberId)?.snapshot !== memberSnapshot))
        kept = undefined;
    }
    const snapshot = kept?.number ?? (all.at(-1)?.number ?? 0) + 1;
    items.set(id, { ...seen, license, formerLicense: object.metadata.license, snapshot, isPublic: false });
  }

  await add(top.id, '');
  return { object: top.id, items: [...items.values()], audience, embargo, rewriteLinks, baseUrl };
}

/** The objects that a publication changes. */
export function ownItems({ items }: PublicationPlan): PublicationItem[] {
  return items.filter(({ isPublic }) => !isPublic);
}

export function releasedViewOf({ views }: Pick<VersionRow, 'views'>): string {
  return views[PUBLIC_VIEW] ? PUBLIC_VIEW : DEFAULT_VIEW;
}
