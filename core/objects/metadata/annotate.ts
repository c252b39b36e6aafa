// Edits of annotations. Each is a function for `reviseObject`, and touches only the rows that it changes.
import { isDeepStrictEqual } from 'node:util';
import { and, eq, inArray, isNull, type SQL } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { validated } from '../../../lib/fields.js';
import { quote } from '../../../lib/paths.js';
import {
  ANNOTATION_LIMITS,
  type AnnotationEdit,
  type AnnotationKind,
  type Annotations,
  attributesTooLarge,
  checkCount,
  kindOfEntriesIn,
} from '../../../model/objects/annotations.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import { type AttributesChange, changedAttributes } from '../../../model/people/attributes.js';
import type { Principal } from '../../../model/people/roles.js';
import { MembersRequest, MOST_MEMBERS } from '../../../model/publishing/publications.js';
import { objects } from '../../db/schema/objects.js';
import { annotations } from '../../db/schema/revisions.js';
import { accessTo, isNamed, isReadable } from '../../people/access.js';
import { membersAt, resolveMembers } from '../collections.js';
import { missingSchemas, requirementError } from '../documents/required-schemas.js';
import { keyOfPath } from '../files/trees.js';
import { checkHasEntry, findAnnotation } from './annotations.js';
import type { Edit } from './revise.js';

/** Sets annotations of one kind by name. Null removes one. */
function annotate<Kind extends AnnotationKind>(kind: Kind, values: [string, Annotations[Kind] | null][]): Edit {
  return async (tx, { id }, revision) => {
    const isCurrent = and(eq(annotations.objectId, id), eq(annotations.kind, kind), isNull(annotations.until));
    const areCurrent = (names: string[]): SQL | undefined =>
      and(isCurrent, inArray(annotations.key, names.map(keyOfPath)));
    checkCount(kind, values.length);
    const found = await tx
      .select()
      .from(annotations)
      .where(areCurrent(values.map(([name]) => name)));
    const before = new Map(found.map(({ name, value }) => [name, value]));
    const edits = values
      .filter(([name, value]) => !isDeepStrictEqual(before.get(name) ?? null, value))
      .map(([name, value]): AnnotationEdit => ({ kind, name, value }));
    if (edits.length === 0) return undefined;
    await tx
      .update(annotations)
      .set({ until: revision })
      .where(areCurrent(edits.map(({ name }) => name)));
    const added = edits.flatMap(({ name, value }) =>
      value === null ? [] : [{ objectId: id, kind, key: keyOfPath(name), since: revision, name, value }],
    );
    if (added.length > 0) await tx.insert(annotations).values(added);
    if (ANNOTATION_LIMITS.count[kind]) checkCount(kind, await tx.$count(annotations, isCurrent));
    return { annotations: edits };
  };
}

export function setAttributes(change: AttributesChange): Edit {
  return annotate('attribute', Object.entries(change));
}

export function setFileAttributes(path: string, change: AttributesChange, view = DEFAULT_VIEW): Edit {
  return async (tx, object, revision) => {
    const at = { object: object.id, revision: object.revision, version: object.head, view };
    const kind = kindOfEntriesIn(view);
    await checkHasEntry(tx, at, path);
    const attributes = changedAttributes(await findAnnotation(tx, at, kind, path), change);
    if (Buffer.byteLength(JSON.stringify(attributes)) > ANNOTATION_LIMITS.fileAttributeBytes)
      throw attributesTooLarge(path);
    return annotate(kind, [[path, Object.keys(attributes).length > 0 ? attributes : null]])(tx, object, revision);
  };
}

/** The document must have been checked against its schema. Null removes it. */
export function setDocument(name: string, document: Annotations['document'] | null): Edit {
  return async (tx, object, revision) => {
    // A requirement can be newer than the placing, and must not block the edits that meet it one by one.
    const missingBefore = await missingSchemas(tx, object);
    const change = await annotate('document', [[name, document]])(tx, object, revision);
    const lost = (await missingSchemas(tx, object)).filter((schema) => !missingBefore.includes(schema));
    if (lost.length > 0) throw requirementError(object, lost, `Add another before you give up ${quote(name)}.`);
    return change;
  };
}

export function relate(principal: Principal, type: string, reference: string): Edit {
  return async (tx, object, revision) => {
    const { id } = (await accessTo(tx, principal, reference)).object;
    if (id === object.id) throw new WharfError('invalid-request', `Object ${id} cannot be related to itself.`);
    return annotate('relation', [[`${type} ${id}`, { type, object: id }]])(tx, object, revision);
  };
}

export function setMembers(principal: Principal, given: Annotations['members']): Edit {
  return async (tx, object, revision) => {
    const members = await resolveMembers(tx, principal, object.id, given);
    return annotate('members', [['members', members.length > 0 ? members : null]])(tx, object, revision);
  };
}

/** By its id, the target need not be readable, or exist any more. */
export function unrelate(principal: Principal, type: string, reference: string): Edit {
  return async (tx, object, revision) => {
    const [target] = await tx
      .select({ id: objects.id })
      .from(objects)
      .where(and(isNamed(reference), isReadable(principal)));
    return annotate('relation', [[`${type} ${target?.id ?? reference}`, null]])(tx, object, revision);
  };
}

/** Adds, moves and removes some members. Those that are not named stay, also if the principal may not see them. */
export function editMembers(
  principal: Principal,
  { add, at = MOST_MEMBERS + 1, remove }: { add: string[]; at?: number; remove: string[] },
): Edit {
  return async (tx, object, revision) => {
    const before = new Map((await membersAt(tx, object.id, object.revision)).map((member) => [member.object, member]));
    const idOf = async (reference: string): Promise<string> =>
      before.has(reference) ? reference : (await accessTo(tx, principal, reference)).object.id;
    const added: Annotations['members'] = [];
    for (const reference of add) added.push(await idOf(reference).then((id) => before.get(id) ?? { object: id }));
    for (const reference of [...remove, ...added.map((member) => member.object)]) before.delete(await idOf(reference));
    const members = validated(MembersRequest, [...before.values()].toSpliced(at - 1, 0, ...added));
    return setMembers(principal, members)(tx, object, revision);
  };
}
