import { sql } from 'drizzle-orm';
import type { AnnotationEdit, Edited } from '../../../model/objects/annotations.js';
import type { Metadata } from '../../../model/objects/metadata.js';
import type { Actor } from '../../../model/people/events.js';
import { atLeast } from '../../../model/people/roles.js';
import type { Db } from '../../db/connection.js';
import { checkIfMatch, type EditRequest, etagOf } from '../../db/etags.js';
import { revisions } from '../../db/schema/revisions.js';
import { accessTo, type ObjectRow } from '../../people/access.js';
import { changeObject, logChange } from '../change.js';
import { updateObject } from '../objects.js';
import type { ObjectServices } from '../services.js';
import { checkHoldsData, checkOpen } from '../state.js';

/** What a revision set. It goes to the object's log, so it must say enough to repeat the edit. */
export type Revised = { metadata?: Metadata; annotations?: AnnotationEdit[] } & Record<string, unknown>;

/** It gets the number of the new revision, and returns undefined if nothing changed. */
export type Edit = (tx: Db, object: ObjectRow, revision: number) => Promise<Revised | undefined>;

/** An event has more readers than the object that a relation names, and no room for a document. */
function forEvent({ kind, name, value }: AnnotationEdit): object {
  if (kind === 'relation') return { kind, name: name.split(' ')[0], removed: value === null };
  return kind === 'document' || kind === 'members' ? { kind, name, removed: value === null } : { kind, name, value };
}

/** What the event of a revision says of it. */
export function inBrief(details: Revised): object {
  return { ...details, annotations: details.annotations?.map(forEvent) };
}

/** Records the object's next revision, and returns the object as it then is. Only for use inside `changeObject`. */
export async function addRevision(tx: Db, object: ObjectRow, actor: Actor, change: Revised): Promise<ObjectRow> {
  const next = { revision: object.revision + 1, metadata: change.metadata ?? object.metadata };
  await updateObject(tx, object.id, next);
  await tx.insert(revisions).values({ objectId: object.id, number: next.revision, change, createdBy: actor.id });
  const details = { revision: next.revision, ...change };

  await logChange(tx, object.id, actor, 'METADATA_MODIFICATION', details, { details: inBrief(details) });
  return { ...object, ...next };
}

/** Whether the only edit since that ETag is the user's own. If this one then changes nothing, it is a repetition. */
async function mayRepeatOwnEdit(tx: Db, { id, revision }: ObjectRow, user: Actor, ifMatch?: string): Promise<boolean> {
  if (ifMatch?.replaceAll('"', '').trim() !== String(revision - 1)) return false;
  return (await tx.$count(revisions, sql`object_id = ${id} and number = ${revision} and created_by = ${user.id}`)) > 0;
}

/** Edits what is said about an object, without making a version. */
export async function reviseObject(
  services: ObjectServices,
  { principal, reference, ifMatch }: EditRequest,
  edit: Edit,
): Promise<Edited> {
  const { id } = (await accessTo(services.catalog, principal, reference, 'MEMBER')).object;
  return changeObject(services, id, async (tx) => {
    // The wait for the lock can be long, and a right may have been revoked meanwhile.
    const { object, role } = await accessTo(tx, principal, id, 'MEMBER');
    checkHoldsData(object);
    if (!atLeast(role, 'CURATOR')) checkOpen(object);
    const mayRepeat = await mayRepeatOwnEdit(tx, object, principal, ifMatch);
    if (!mayRepeat) checkIfMatch(ifMatch, etagOf(object));
    const change = await edit(tx, object, object.revision + 1);
    if (!change) return { object: id, revision: object.revision, changed: false };
    checkIfMatch(ifMatch, etagOf(object));
    return { object: id, revision: (await addRevision(tx, object, principal, change)).revision, changed: true };
  });
}
