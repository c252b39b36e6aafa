import { sql } from 'drizzle-orm';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { openCatalog, transaction } from '../../core/db/connection.js';
import { listObjects } from '../../core/objects/lists.js';
import { accessTo } from '../../core/people/access.js';
import { ROLES } from '../../model/people/roles.js';
import { shared } from '../support/fixtures.js';
import { catalogUrl } from '../support/gate.js';

const [USER_COUNT, GROUP_COUNT, OBJECT_COUNT] = [3, 3, 5];
const role = fc.constantFrom(...ROLES);
const listOf = (item, length) => fc.array(item, { minLength: length, maxLength: length });
const sparse = (item, length) => listOf(fc.oneof({ arbitrary: fc.constant(null), weight: 2 }, item), length);

/** Group `g` is in unit `g % 2`. An object's last reference is to USERS. */
const institute = fc.record({
  users: listOf(
    fc.record({ maxRole: role, roles: sparse(role, GROUP_COUNT), adminOf: fc.constantFrom(null, null, null, 0, 1) }),
    USER_COUNT,
  ),
  objects: listOf(
    fc.record({
      group: fc.nat(GROUP_COUNT - 1),
      grants: sparse(role, USER_COUNT),
      references: sparse(role, GROUP_COUNT + 1),
      state: fc.constantFrom(
        'private',
        'private',
        'private',
        'published',
        'for users',
        'withdrawn',
        'frozen',
        'deleted',
      ),
    }),
    OBJECT_COUNT,
  ),
});

/** The rule as the manual states it, written without SQL. */
function expectedRole(user, index, object) {
  const rank = (name) => ROLES.indexOf(name ?? 'NO_ACCESS');
  if (user.maxRole === 'ADMINISTRATOR') return user.maxRole;
  const inGroups = [
    ...user.roles.map((held, group) => rank(user.adminOf === group % 2 ? 'ADMINISTRATOR' : held)),
    rank('MEMBER'),
  ];
  const referenced = object.references.map((given, group) => Math.min(rank(given), inGroups[group]));
  return ROLES[
    Math.min(rank(user.maxRole), Math.max(inGroups[object.group], rank(object.grants[index]), ...referenced))
  ];
}

async function store(tx, { users, objects }) {
  const insert = (table, row) =>
    tx.execute(sql`insert into ${sql.raw(`${table} (${Object.keys(row)})`)} values ${Object.values(row)}`);
  const groupId = (group) => (group === GROUP_COUNT ? 'USERS' : `g${group}`);
  const metadata = '{"title": "Title", "creators": []}';
  for (const id of ['n0', 'n1']) await insert('units', { id, name: id, organisation_id: 'default' });
  for (let group = 0; group < GROUP_COUNT; group++)
    await insert('groups', { id: groupId(group), name: groupId(group), unit_id: `n${group % 2}` });
  for (const [index, { maxRole, roles, adminOf }] of users.entries()) {
    const user_id = `u${index}`;
    await insert('users', { id: user_id, name: user_id, max_role: maxRole, personal_group_id: 'g0' });
    for (const unit of [0, 1]) await insert('unit_members', { user_id, unit_id: `n${unit}`, admin: adminOf === unit });
    for (const [group, role] of roles.entries())
      if (role) await insert('memberships', { user_id, group_id: groupId(group), role });
  }
  for (const [index, { group, grants, references, state }] of objects.entries()) {
    const [object_id, when] = [`o${index}`, (wanted) => (state === wanted ? '2026-01-01' : null)];
    await insert('objects', {
      id: object_id,
      kind: 'data',
      group_id: groupId(group),
      unit_id: `n${group % 2}`,
      head: 2,
      metadata,
      deleted_at: when('deleted'),
    });
    for (const number of [1, 2])
      await insert('versions', {
        object_id,
        number,
        operation_id: object_id + number,
        metadata,
        revision: 0,
        views: '{}',
        inventory_digest: '',
        created_by: 'u0',
      });
    const audience = { published: 'WORLD', withdrawn: 'WORLD', 'for users': 'USERS', frozen: null }[state];
    if (audience !== undefined)
      await insert('snapshots', {
        object_id,
        number: 1,
        version: 1,
        view: 'default',
        pid: object_id,
        audience,
        published_at: audience && '2026-01-01',
        withdrawn_at: when('withdrawn'),
        size: 0,
        sha256: '',
      });
    for (const [user, role] of grants.entries())
      if (role) await insert('grants', { object_id, user_id: `u${user}`, role });
    for (const [group, role] of references.entries())
      if (role) await insert('grants', { object_id, group_id: groupId(group), role });
  }
}

/** Other tests' objects lie behind these. */
async function newestInPairs(tx, principal) {
  const items = [];
  for (let cursor; cursor !== null && items.length < OBJECT_COUNT; ) {
    const page = await listObjects(tx, principal, { limit: 2, cursor });
    items.push(...page.items);
    cursor = page.next;
  }
  return items.slice(0, OBJECT_COUNT);
}

test('lists exactly what a single look-up allows, and both follow the stated rule', async () => {
  const catalog = openCatalog(catalogUrl(shared), 1);
  onTestFinished(() => catalog.$client.end());
  const seen = new Set();

  async function check(tx, { users, objects }) {
    for (const [index, user] of [...users, null].entries()) {
      const principal = user ? { type: 'user', id: `u${index}`, maxRole: user.maxRole } : { type: 'anonymous' };
      const { items } = await listObjects(tx, principal, { limit: OBJECT_COUNT });
      expect(await newestInPairs(tx, principal)).toEqual(items);
      for (const [number, object] of objects.entries()) {
        const role = user ? expectedRole(user, index, object) : 'NO_ACCESS';
        const opened =
          object.state === 'published' ||
          (object.state === 'for users' && ROLES.indexOf(user?.maxRole) >= ROLES.indexOf('GUEST'))
            ? 1
            : undefined;
        const version = object.state !== 'deleted' && ROLES.indexOf(role) >= ROLES.indexOf('GUEST') ? 2 : opened;
        const single = await accessTo(tx, principal, `o${number}`).catch((error) =>
          error.code === 'not-found' ? {} : Promise.reject(error),
        );
        expect(items.find(({ id }) => id === `o${number}`)?.version).toBe(version);
        expect([single.newestVersion, single.role]).toEqual([version, version && role]);
        seen.add(version).add(role);
      }
    }
  }

  const property = fc.asyncProperty(institute, (made) =>
    transaction(catalog, async (tx) => {
      await tx.execute(sql`savepoint untouched`);
      await store(tx, made);
      await check(tx, made);
      await tx.execute(sql`rollback to untouched`);
    }),
  );
  await fc.assert(property, { seed: 4, numRuns: 40 });
  expect(seen).toEqual(new Set([undefined, 1, 2, ...ROLES]));
});
