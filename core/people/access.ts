import type { Metadata } from '../../model/objects/metadata.js';
import { parsePid } from '../../model/objects/pids.js';
import type { NodePrincipal } from '../../model/people/roles.js';
import { WORLD } from '../../model/people/roles.js';
import { INSTITUTION_VIEW } from '../../model/publishing/publications.js';
import { columnsOf, prepared, selectorOf } from '../db/prepared.js';

// The one access rule. It is written as SQL, so that it serves lists and single look-ups alike.

import { eq, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import { DEFAULT_VIEW, type TreeRef } from '../../model/objects/trees.js';
import {
  atLeast,
  isAdministrator,
  type Principal,
  type Role,
  USERS,
  type UserPrincipal,
} from '../../model/people/roles.js';
import { type Db, rows } from '../db/connection.js';
import { objects } from '../db/schema/objects.js';
import { operations } from '../db/schema/operations.js';

/** Selects `group_id` and `role` for each role that a user holds in a group. A unit's admins hold every role in its groups. */
function groupRolesOf({ id }: UserPrincipal): SQL {
  return sql`select group_id, role from memberships where user_id = ${id}
    union all select ${USERS}, 'MEMBER'
    union all select administered.id, 'ADMINISTRATOR' from unit_members join groups administered using (unit_id)
      where user_id = ${id} and admin`;
}

/** The best of the roles that `held` selects, but no more than the principal's maximum. */
function effectiveRole(principal: Principal, held: (user: UserPrincipal) => SQL): SQL<Role> {
  if (principal.type !== 'user') return sql`'NO_ACCESS'::role`;
  if (isAdministrator(principal)) return sql`'ADMINISTRATOR'::role`;
  return sql`least(${principal.maxRole}::role, coalesce((select max(role) from (${held(principal)}) held), 'NO_ACCESS'))`;
}

/** `groupId` must name its table, as in sql`studies.group_id`. */
export function roleInGroup(principal: Principal, groupId: SQL): SQL<Role> {
  return effectiveRole(
    principal,
    (user) => sql`select role from (${groupRolesOf(user)}) own where own.group_id = ${groupId}`,
  );
}

/** Selects `object_id` and `role` for what is shared with a user, or with a group of theirs. */
function sharedWith(user: UserPrincipal): SQL {
  return sql`select object_id, role from grants where user_id = ${user.id}
    union all select object_id, least(grants.role, own.role) from grants join (${groupRolesOf(user)}) own using (group_id)`;
}

/** The principal's role on the row of `objects` in scope, deleted or not. */
export function roleOnObject(principal: Principal): SQL<Role> {
  return effectiveRole(
    principal,
    (user) => sql`select role from (${groupRolesOf(user)}) own where own.group_id = objects.group_id
      union all select role from (${sharedWith(user)}) shared where shared.object_id = objects.id`,
  );
}

/** Whether that role is at least GUEST, in a form that costs a look-up in two sets for each row of a list. */
export function isInsider(principal: Principal): SQL<boolean> {
  if (principal.type !== 'user' || !atLeast(principal.maxRole, 'GUEST')) return sql`false`;
  if (isAdministrator(principal)) return sql`true`;
  return sql`(objects.group_id in (select group_id from (${groupRolesOf(principal)}) own where role >= 'GUEST')
    or objects.id in (select object_id from (${sharedWith(principal)}) shared where role >= 'GUEST'))`;
}

/** Finds an object by its id, by its PID, or as organisation/unit/name. */
export function isNamed(reference: string): SQL {
  const cited = parsePid(reference);
  if (cited) return sql`objects.id = (select object_id from pids where lower(pid) = ${cited.pid} and snapshot = 0)`;
  const [organisation, unit, name, ...more] = reference.split('/');
  if (!name || more.length > 0) return eq(objects.id, reference);
  return sql`lower(objects.name) = lower(${name}) and objects.unit_id = (
    select units.id from units join organisations on organisations.id = units.organisation_id
    where lower(organisations.name) = lower(${organisation}) and lower(units.name) = lower(${unit}))`;
}

function isAssignedTo({ environment }: NodePrincipal): SQL {
  return sql`not task.done and task.node is not null and task.environment = ${environment}`;
}

export function countsAsUser(principal: Principal): boolean {
  return principal.type === 'user' && atLeast(principal.maxRole, 'GUEST');
}

/** Whether the row of `snapshots` in scope is released to the principal. Its files may still be under embargo. */
export function isReleasedTo(principal: Principal): SQL {
  return sql`(snapshots.withdrawn_at is null and (snapshots.audience = ${WORLD} or snapshots.audience = ${USERS} and ${countsAsUser(principal)}))`;
}

/** What the principal sees of the object in scope without a role. `files` is false where it is only the metadata. */
interface OpenedTree extends Omit<TreeRef, 'object'> {
  files: boolean;
  /** What a reviewer link shows instead of the version's. */
  metadata: Metadata | null;
}

/** Selects an `OpenedTree` for each. */
function openedTrees(principal: Principal): SQL {
  const released = (
    view: SQL,
  ): SQL => sql`select version, ${view} as view, embargoed_until is null as files, null::jsonb as metadata
    from snapshots where object_id = objects.id and ${isReleasedTo(principal)}`;
  const published = released(sql`view`);
  if (countsAsUser(principal)) return sql`${published} union all ${released(sql`${INSTITUTION_VIEW}::text`)}`;
  if (principal.type === 'anonymous' && principal.link) {
    return sql`${published} union all select version, view, true, metadata::jsonb from reviewer_links
      where id = ${principal.link} and object_id = objects.id and expires_at > now()`;
  }
  if (principal.type !== 'node') return published;
  const assigned = sql`operations task where ${isAssignedTo(principal)}`;
  return sql`${published}
    union all select (input ->> 'version')::int, input ->> 'view', true, null
      from (select json_array_elements(plan #> '{recipe,inputs}') as input from ${assigned}) inputs
      where input ->> 'object' = objects.id
    union all select 1, ${DEFAULT_VIEW}, true, null from ${assigned} and plan #>> '{recipe,app,object}' = objects.id`;
}

/** The newest version of the object in scope that the principal may read; null if there is none. */
export function newestReadableVersion(principal: Principal): SQL<number | null> {
  return sql`case when objects.deleted_at is not null then null
    when ${isInsider(principal)} then nullif(objects.head, 0)
    else (select max(version) from (${openedTrees(principal)}) opened) end`;
}

export function isReadable(principal: Principal): SQL {
  return sql`${newestReadableVersion(principal)} is not null`;
}

/** Whether that version has files that the principal may read. */
export function hasReadableFiles(principal: Principal): SQL {
  const hasFilesIn = (view: SQL): SQL => sql`(shown.views -> ${view} ->> 'files')::bigint > 0`;
  return sql`(select case when ${isInsider(principal)} then ${hasFilesIn(sql`${DEFAULT_VIEW}::text`)}
      else exists (select from (${openedTrees(principal)}) opened
        where opened.version = shown.number and opened.files and ${hasFilesIn(sql`opened.view`)}) end
    from versions shown where shown.object_id = objects.id and shown.number = ${newestReadableVersion(principal)})`;
}

/**
 * Conditions on `objects` that an index can serve, and of which each readable object meets one. They decide nothing,
 * but save a list from testing every object for someone who may read few.
 */
export async function placesOfReadable(db: Db, principal: Principal): Promise<SQL[]> {
  if (principal.type === 'node' || isAdministrator(principal) || (principal.type === 'anonymous' && principal.link))
    return [sql`true`];
  const released = sql`objects.id in (select object_id from snapshots where ${isReleasedTo(principal)})`;
  if (principal.type !== 'user') return [released];
  // Given as values, so that the planner knows how many objects they have.
  const groups = await rows<{ id: string }>(db, sql`select group_id as id from (${groupRolesOf(principal)}) own`);
  return [
    released,
    sql`objects.group_id = any(${sql.param(groups.map(({ id }) => id))}::text[])`,
    sql`objects.id in (select object_id from (${sharedWith(principal)}) shared)`,
  ];
}

export type ObjectRow = typeof objects.$inferSelect;

export interface Access {
  object: ObjectRow;
  role: Role;
  newestVersion: number;
  /** Whether the principal sees all of the object, not only what was opened to them. */
  isInsider: boolean;
  opened: OpenedTree[];
  /** Whether they may see a version's metadata. */
  maySee(version: number): boolean;
  /** Whether they may read a tree's files. */
  mayRead(version: number, view: string): boolean;
}

const OBJECT_COLUMNS = columnsOf(objects);

export async function accessTo(db: Db, principal: Principal, id: string, needed: Role = 'NO_ACCESS'): Promise<Access> {
  const [found] = await prepared<ObjectRow & { role: Role; newestVersion: number | null; opened: OpenedTree[] }>(
    db,
    sql`select ${OBJECT_COLUMNS}, ${roleOnObject(principal)} as role, ${newestReadableVersion(principal)} as "newestVersion",
        (select coalesce(json_agg(opened), '[]') from (${openedTrees(principal)}) opened) as opened
      from objects where ${isNamed(id)}`,
  );
  if (!found?.newestVersion && /(@|:v|^(ark|doi|hdl):.*\.v)\d+$/.test(id)) {
    throw new WharfError(
      'not-found',
      `${quote(id)} names a version or snapshot, but this is about the whole object. Give its id alone.`,
    );
  }
  if (!found?.newestVersion) {
    const hint = principal.type === 'anonymous' ? 'that can be read without a token' : 'that you may read';
    throw new WharfError('not-found', `There is no object ${quote(id)} ${hint}.`);
  }
  const { role, newestVersion, opened, ...object } = found;
  if (!atLeast(role, needed)) throw new WharfError('forbidden', `That takes the role ${needed} on object ${id}.`);
  const seesAll = atLeast(role, 'GUEST');
  const opens = (version: number, test: (tree: OpenedTree) => boolean): boolean =>
    seesAll ? version <= object.head : opened.some((tree) => tree.version === version && test(tree));
  return {
    object,
    role,
    newestVersion,
    isInsider: seesAll,
    opened,
    maySee: (version) => opens(version, () => true),
    mayRead: (version, view) => opens(version, (tree) => tree.files && tree.view === view),
  };
}

/** Those of the trees that the principal may read. */
export async function readableTrees<Tree extends TreeRef>(
  db: Db,
  principal: Principal,
  trees: Tree[],
): Promise<Tree[]> {
  const readable = await rows<{ index: number }>(
    db,
    sql`select wanted.index from json_to_recordset(${JSON.stringify(trees.map((tree, index) => ({ ...tree, index })))})
        as wanted (index int, object text, version int, view text)
      join objects on objects.id = wanted.object and objects.deleted_at is null
      where ${isInsider(principal)} or (wanted.version, wanted.view) in (select version, view from (${openedTrees(principal)}) opened where files)`,
  );
  const indexes = new Set(readable.map(({ index }) => index));
  return trees.filter((_, index) => indexes.has(index));
}

/** Whether the row of `operations` in scope is the principal's business. */
export function canSeeOperation(principal: Principal): SQL {
  if (isAdministrator(principal)) return sql`true`;
  if (principal.type === 'user') {
    // What a rule runs on a deposit may print its files, so the depositor follows it only while they have a role on those.
    const input = sql`coalesce(operations.plan #>> '{inputs,0}', operations.plan #>> '{recipe,step,inputs,0,object}')`;
    return sql`(operations.owner_id = ${principal.id} or operations.depositor_id = ${principal.id}
      and (select ${isInsider(principal)} and deleted_at is null from objects where objects.id = ${input}))`;
  }
  // A visitor's download holds only published files, and its id cannot be guessed.
  if (principal.type === 'anonymous') return sql`operations.owner_id is null`;
  return sql`exists (select from operations task where task.id in (operations.id, operations.parent_id)
    and ${isAssignedTo(principal)})`;
}

const selectOperations = selectorOf(operations);

export async function operationFor(db: Db, principal: Principal, id: string): Promise<typeof operations.$inferSelect> {
  const [found] = await selectOperations(db, sql`operations.id = ${id} and ${canSeeOperation(principal)}`);
  if (found) return found;
  if (principal.type === 'anonymous') throw new WharfError('unauthenticated', 'That takes a token.');
  throw new WharfError('not-found', `You have no operation ${quote(id)}.`);
}

export function roleOnStudy(principal: Principal): SQL<Role> {
  return roleInGroup(principal, sql`studies.group_id`);
}
