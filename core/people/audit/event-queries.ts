import { and, desc, eq, getTableColumns, inArray, lt, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import type { AuditEvent, EventFilter } from '../../../model/people/audit.js';
import { isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import { type Db, rows } from '../../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { events } from '../../db/schema/events.js';
import { objects } from '../../db/schema/objects.js';
import { organisations } from '../../db/schema/people.js';
import { contentSchemas } from '../../db/schema/studies.js';
import { accessTo, isInsider, isNamed, roleInGroup, roleOnStudy } from '../access.js';
import { groupFor } from '../groups.js';
import { unitAt } from '../units.js';
import { findUser, userNamed } from '../users.js';
import { readableMembers } from '../visible-objects.js';
import type { EventRow } from './events.js';

const DAY_MS = 86_400_000;

export function presentEvent(row: EventRow): AuditEvent {
  const { id, position, type, actorId, actorName, external } = row;
  return {
    id,
    position,
    type,
    time: row.time.toISOString(),
    user: actorId ? { id: actorId, name: actorName ?? '' } : null,
    subject: { type: row.subjectType, id: row.subjectId },
    external,
    details: { ...row.details },
  };
}

function isVisibleTo(user: UserPrincipal): SQL {
  if (isAdministrator(user)) return sql`true`;
  return sql`(events.subject_type, events.subject_id) in (
    select 'object', objects.id from objects where objects.deleted_at is null and ${isInsider(user)}
    union all select 'group', managed.id from groups managed where ${roleInGroup(user, sql`managed.id`)} >= 'MANAGER'
    union all select 'study', id from studies where ${roleOnStudy(user)} >= 'GUEST'
    union all select 'investigation', investigations.id from investigations join studies on studies.id = study_id
      where ${roleOnStudy(user)} >= 'GUEST'
    union all select 'unit', unit_id from unit_members where user_id = ${user.id} and admin
    union all select 'user', ${user.id})`;
}

async function objectIdOf(db: Db, user: UserPrincipal, reference: string): Promise<string> {
  if (!isAdministrator(user)) return (await accessTo(db, user, reference, 'GUEST')).object.id;
  // An administrator also reads the history of what has been deleted or purged.
  const [object] = await db.select({ id: objects.id }).from(objects).where(isNamed(reference));
  return object?.id ?? reference;
}

async function subjectIdOf(db: Db, user: UserPrincipal, type: string | undefined, reference: string): Promise<string> {
  if (type === 'object') return objectIdOf(db, user, reference);
  if (type === 'group') return (await groupFor(db, user, reference)).id;
  if (type === 'user') return ((await findUser(db, reference)) ?? (await userNamed(db, reference))).id;
  if (type === 'unit') return (await unitAt(db, reference)).id;
  if (type !== 'organisation' && type !== 'schema') return reference;
  const table = type === 'schema' ? contentSchemas : organisations;
  const [found] = await rows<{ id: string }>(
    db,
    sql`select id from ${table} where id = ${reference} or lower(name) = lower(${reference})`,
  );
  if (!found) throw new WharfError('not-found', `There is no ${type} ${quote(reference)}.`);
  return found.id;
}

async function isAbout(db: Db, user: UserPrincipal, subject: string): Promise<SQL> {
  const [type, reference] = subject.split(/:(.+)/);
  const isOfType = sql`events.subject_type = ${type}`;
  if (!reference) return isOfType;
  return sql`${isOfType} and events.subject_id = ${await subjectIdOf(db, user, type, reference)}`;
}

/** As a number, since PostgreSQL refuses the text of some times that ISO 8601 allows. */
function instant(dayOrTime: string, intoDayMs = 0): SQL {
  return sql`to_timestamp(${(Date.parse(dayOrTime) + (dayOrTime.includes('T') ? 0 : intoDayMs)) / 1000})`;
}

/** The closing of a collection names its members. */
function detailsFor(reader: UserPrincipal): SQL<object> {
  if (isAdministrator(reader)) return sql`${events.details}`;
  const members = readableMembers(reader, sql`details::jsonb -> 'members'`);
  return sql`case when type <> 'CLOSING' or external then details when details -> 'members' is null then details
    else jsonb_set(details::jsonb, '{members}', ${members})::json end`;
}

/** The events that match and that the user may see, newest first. */
export async function listEvents(
  db: Db,
  reader: UserPrincipal,
  { object, subject, user, type, since, until, external, cursor, limit }: EventFilter & PageRequest,
): Promise<Page<AuditEvent>> {
  const conditions = [isVisibleTo(reader), lt(events.position, positionOfCursor(cursor))];
  if (object) conditions.push(await isAbout(db, reader, `object:${object}`));
  if (subject) conditions.push(await isAbout(db, reader, subject));
  if (user) conditions.push(eq(events.actorId, (await userNamed(db, user)).id));
  if (type) conditions.push(inArray(events.type, type));
  if (since) conditions.push(sql`${events.time} >= ${instant(since)}`);
  if (until) conditions.push(sql`${events.time} < ${instant(until, DAY_MS)}`);
  if (external !== undefined) conditions.push(eq(events.external, external));
  const found = await db
    .select({ ...getTableColumns(events), details: detailsFor(reader) })
    .from(events)
    .where(and(...conditions))
    .orderBy(desc(events.position))
    .limit(limit + 1);
  return pageOf(found.map(presentEvent), limit, ({ position }) => position);
}
