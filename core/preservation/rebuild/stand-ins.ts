import { type SQL, sql } from 'drizzle-orm';
import { derivedId } from '../../../lib/ids.js';
import { DEFAULT_UNIT } from '../../../model/people/roles.js';
import { type Db, rows } from '../../db/connection.js';
import { groups, units, users } from '../../db/schema/people.js';
import { findGroup } from '../../people/groups.js';
import { findUserNamed } from '../../people/users.js';
import type { Derived } from './derive-rows.js';

// An object can reach the archive, or a replica, a moment before the registry that has its user, group or unit. These
// then come back under their ids, with no members and no rights, for an administrator to fill in.

function nameFor(id: string): string {
  return `recovered-${id}`;
}

async function addUserStandIn(tx: Db, id: string, known: string | undefined): Promise<string> {
  const name = known && !(await findUserNamed(tx, known)) ? known : nameFor(id);
  const personalGroupId = derivedId(id, 'personal');
  await tx.insert(groups).values({ id: personalGroupId, name: `~${name}`, unitId: DEFAULT_UNIT, personal: true });
  await tx.insert(users).values({ id, name, maxRole: 'NO_ACCESS', personalGroupId });
  return name;
}

async function addGroupStandIn(tx: Db, id: string, known: string | undefined, unitId: string): Promise<string> {
  const name = known && !known.startsWith('~') && !(await findGroup(tx, known)) ? known : nameFor(id);
  await tx.insert(groups).values({ id, name, unitId });
  return name;
}

async function addUnitStandIn(tx: Db, id: string, storageRoot: string | null): Promise<string> {
  const organisationId = sql`(select organisation_id from units where id = ${DEFAULT_UNIT})`;
  await tx.insert(units).values({ id, name: nameFor(id), organisationId, storageRoot });
  return nameFor(id);
}

/** Adds those whom an object's rows refer to and the catalog lacks. Returns each as "user NAME" or the like. */
export async function addStandIns(tx: Db, derived: Derived, storageRoot: string | null): Promise<string[]> {
  const { unitId } = derived.object;
  const absentFrom = (kind: string, ids: Iterable<string>): SQL =>
    sql`select ${kind}::text as kind, wanted as id from unnest(${sql.param([...ids])}::text[]) wanted
      where not exists (select from ${sql.identifier(`${kind}s`)} where id = wanted)`;
  const absent = sql`${absentFrom('unit', [unitId])} union all ${absentFrom('group', derived.groups.keys())}
    union all ${absentFrom('user', derived.users.keys())}`;
  if ((await rows(tx, absent)).length === 0) return [];

  await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended('stand-ins', 0))`);
  const added: string[] = [];
  for (const { kind, id } of await rows<{ kind: string; id: string }>(tx, absent)) {
    if (kind === 'unit') added.push(`unit ${await addUnitStandIn(tx, id, storageRoot)}`);
    if (kind === 'group') added.push(`group ${await addGroupStandIn(tx, id, derived.groups.get(id), unitId)}`);
    if (kind === 'user') added.push(`user ${await addUserStandIn(tx, id, derived.users.get(id))}`);
  }
  return added;
}
