import { sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import type { Annotations } from '../../model/objects/annotations.js';
import type { TreeChoice } from '../../model/objects/objects.js';
import type { Principal } from '../../model/people/roles.js';
import type { CollectionMember } from '../../model/publishing/publications.js';
import { type Db, rows } from '../db/connection.js';
import { type Access, accessTo } from '../people/access.js';
import { shownObjects } from '../people/visible-objects.js';
import { chooseVersion } from './choices.js';
import { chooseRevision, showsLatest } from './describe.js';
import { findAnnotation } from './metadata/annotations.js';
import { findObject } from './objects.js';
import { snapshotsOf } from './snapshots.js';
import { checkHoldsData } from './state.js';

export async function membersAt(db: Db, object: string, revision: number): Promise<Annotations['members']> {
  return (await findAnnotation(db, { object, revision }, 'members', 'members')) ?? [];
}

async function holds(db: Db, holder: string, wanted: string, seen: Set<string>): Promise<boolean> {
  if (holder === wanted) return true;
  const object = seen.has(holder) ? undefined : await findObject(db, holder);
  seen.add(holder);
  for (const member of object ? await membersAt(db, holder, object.revision) : [])
    if (await holds(db, member.object, wanted, seen)) return true;
  return false;
}

/** With their ids. A member that the collection has already need not be readable, so that anyone may reorder the rest. */
export async function resolveMembers(
  db: Db,
  principal: Principal,
  collection: string,
  given: Annotations['members'],
): Promise<Annotations['members']> {
  const present = await findObject(db, collection);
  const known = new Set((present ? await membersAt(db, collection, present.revision) : []).map(({ object }) => object));
  const members = new Map<string, Annotations['members'][number]>();
  for (const { object: reference, folder } of given) {
    let id = reference;
    if (!known.has(reference)) {
      const { object } = await accessTo(db, principal, reference);
      checkHoldsData(object);
      id = object.id;
      if (await holds(db, id, collection, new Set()))
        throw new WharfError('invalid-request', `Object ${collection} would be a member of itself, through ${id}.`);
    }
    if (members.has(id)) throw new WharfError('invalid-request', `Object ${id} is a member twice.`);
    members.set(id, { object: id, ...(folder && { folder }) });
  }
  return [...members.values()];
}

/** The members that the reader may see, in order. For a snapshot, each comes with the snapshot that it is there as. */
export async function listMembers(
  db: Db,
  principal: Principal,
  access: Access,
  choice: TreeChoice,
): Promise<CollectionMember[]> {
  const { id } = access.object;
  const { revision } = await chooseRevision(db, access, choice);
  const { version } = await chooseVersion(db, access, choice);
  const members = await membersAt(db, id, revision);
  if (members.length === 0) return [];

  const isLatest = showsLatest(access, choice);
  const frozen =
    choice.snapshot ??
    (isLatest ? undefined : (await snapshotsOf(db, id)).findLast((one) => one.version === version)?.number);
  const shown = await rows<{ object: string; title: string; snapshot: number | null; pid: string | null }>(
    db,
    sql`select shown.id as object, title, snapshots.number as snapshot, pid from (${shownObjects(principal)}) shown
        left join snapshot_members held on (held.object_id, held.snapshot, member_id) = (${id}, ${frozen ?? 0}, shown.id)
        left join snapshots on (snapshots.object_id, snapshots.number) = (member_id, member_snapshot)
      where shown.id = any(${sql.param(members.map(({ object }) => object))}::text[])`,
  );
  const byId = new Map(shown.map((member) => [member.object, member]));
  return members.flatMap(({ object, folder }) => {
    const member = byId.get(object);
    return member
      ? [{ object, title: member.title, folder, snapshot: member.snapshot ?? undefined, pid: member.pid ?? undefined }]
      : [];
  });
}
