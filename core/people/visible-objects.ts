// What a reader is shown of other objects, for joining with lists that name them.

import { type SQL, sql } from 'drizzle-orm';
import type { Principal } from '../../model/people/roles.js';
import { type Db, rows } from '../db/connection.js';
import { isInsider, isReadable, newestReadableVersion } from './access.js';

/**
 * A column of the object in scope, in the state that `chooseRevision` picks by default. It is no join, because the planner
 * takes one on a computed version to leave a single row, and then reads every object to give a page.
 */
export function shownColumn(principal: Principal, name: 'revision' | 'metadata'): SQL {
  const column = sql.identifier(name);
  return sql`case when ${isInsider(principal)} then objects.${column} else (select versions.${column} from versions
    where versions.object_id = objects.id and versions.number = ${newestReadableVersion(principal)}) end`;
}

/** Selects the objects that the principal may read, as they are shown them. */
export function shownObjects(principal: Principal): SQL {
  return sql`select objects.id, objects.position, objects.created_at, objects.investigation_id,
      ${newestReadableVersion(principal)} as version, ${shownColumn(principal, 'revision')} as revision,
      ${shownColumn(principal, 'metadata')} ->> 'title' as title
    from objects where ${isReadable(principal)}`;
}

export function mayReadObject(principal: Principal, id: SQL): SQL {
  return sql`(select ${newestReadableVersion(principal)} from objects where objects.id = ${id}) is not null`;
}

/** A JSON list of a collection's members, without those that the principal may not read. */
export function readableMembers(principal: Principal, members: SQL): SQL {
  return sql`(select coalesce(jsonb_agg(member order by place), '[]')
    from jsonb_array_elements(${members}) with ordinality listed (member, place)
    where ${mayReadObject(principal, sql`member ->> 'object'`)})`;
}

/** Those of the ids whose objects the principal may read. */
export async function readableAmong(db: Db, principal: Principal, ids: string[]): Promise<Set<string>> {
  const query = sql`select id from objects where id = any(${sql.param(ids)}::text[]) and ${isReadable(principal)}`;
  return new Set((await rows<{ id: string }>(db, query)).map(({ id }) => id));
}

/** The id of the investigation that an object was in at a revision, or null. */
export function investigationAt(object: SQL | string, revision: SQL | number): SQL<string | null> {
  return sql`(select change ->> 'investigation' from revisions
    where object_id = ${object} and number <= ${revision} and change -> 'investigation' is not null
    order by number desc limit 1)`;
}
