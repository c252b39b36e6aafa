import { describe, expect, test } from 'vitest';
import { addApp, shared, uniqueName } from '../support/fixtures.js';
import { ingest, must, newGroup, newObject, newUnit, newUser, publish } from '../support/people.js';

const roleOf = async ({ token }, object) => {
  const { role, http } = await shared.api('GET', `objects/${object}`, { token });
  return role ?? http;
};
const as = ({ token }, ...args) => shared.attempt(args, { token });
const share = (object, holder, role, options) =>
  must(shared, 'PUT', `objects/${object}/grants/${holder}`, { role }, options);

test('puts a deposit in the personal group, in the home unit, where no colleague sees it', async () => {
  const { address } = await newUnit(shared);
  const [owner, colleague] = [await newUser(shared, { unit: address }), await newUser(shared, { unit: address })];
  const object = await newObject(shared, undefined, { token: owner.token });
  expect(await as(owner, 'show', object)).toMatchObject({ group: `~${owner.name}`, unit: address, role: 'MANAGER' });
  expect(await roleOf(colleague, object)).toBe(404);
  expect(await shared.api('POST', 'ingests', { token: owner.token, json: { group: 'USERS' } })).toMatchObject({
    http: 400,
  });
});

test('shares with a user under a plain role name, and unshares', async () => {
  const [owner, other] = [await newUser(shared), await newUser(shared)];
  const object = await newObject(shared, undefined, { token: owner.token });
  const { grants } = await as(owner, 'share', object, '--user', other.name, '--role', 'contributor');
  expect(grants).toEqual([{ user: other.name, role: 'MEMBER' }]);
  expect(await ingest(shared, { b: 'b' }, { token: other.token, object })).toMatchObject({ version: 2 });
  expect(await as(owner, 'unshare', object, '--user', other.name)).toMatchObject({ code: 0, grants: [] });
  expect(await roleOf(other, object)).toBe(404);
});

test("caps a reference by the member's role in that group, and every role by the user's maximum", async () => {
  const [viewer, manager, capped] = [
    await newUser(shared),
    await newUser(shared),
    await newUser(shared, { maxRole: 'GUEST' }),
  ];
  const group = await newGroup(shared, [
    [viewer, 'GUEST'],
    [manager, 'MANAGER'],
    [capped, 'MANAGER'],
  ]);
  const object = await newObject(shared);
  await share(object, `groups/${group.name}`, 'MEMBER');
  expect(await Promise.all([viewer, manager, capped].map((user) => roleOf(user, object)))).toEqual([
    'GUEST',
    'MEMBER',
    'GUEST',
  ]);
  await share(object, `users/${manager.name}`, 'CURATOR');
  expect(await roleOf(manager, object)).toBe('MANAGER');
  expect((await shared.api('POST', 'ingests', { token: capped.token })).http).toBe(403);
});

test('opens an object to USERS but not to visitors, and to WORLD only by publishing', async () => {
  const [object, user] = [await newObject(shared), await newUser(shared)];
  await share(object, 'groups/USERS', 'viewer');
  expect([await roleOf(user, object), await roleOf({ token: null }, object)]).toEqual(['GUEST', 404]);
  await expect(share(object, 'groups/WORLD', 'viewer')).rejects.toThrow('wharf publish');
  await must(shared, 'DELETE', `objects/${object}/grants/groups/USERS`);
});

test('lets nobody give or take a role above their own', async () => {
  const [manager, curator] = [await newUser(shared), await newUser(shared, { maxRole: 'CURATOR' })];
  const group = await newGroup(shared, [
    [manager, 'MANAGER'],
    [curator, 'CURATOR'],
  ]);
  const object = await newObject(shared, undefined, { group: group.name });
  for (const [method, path, json] of [
    ['PUT', `groups/${group.name}/members/${manager.name}`, { role: 'CURATOR' }],
    ['DELETE', `groups/${group.name}/members/${curator.name}`],
    ['PUT', `objects/${object}/grants/users/${curator.name}`, { role: 'ADMINISTRATOR' }],
    ['PATCH', `users/${manager.name}`, { maxRole: 'CURATOR' }],
  ])
    expect((await shared.api(method, path, { token: manager.token, json })).http, path).toBe(403);
});

test('lets a user ask to join, which gives nothing until a manager accepts', async () => {
  const [manager, newcomer, name] = [await newUser(shared), await newUser(shared), uniqueName('lab')];
  await as(manager, 'group', 'add', name);
  const object = await newObject(shared, undefined, { token: manager.token, group: name });
  expect(await as(newcomer, 'group', 'join', name)).toMatchObject({ role: 'MEMBERSHIP_REQUESTED' });
  expect(await roleOf(newcomer, object)).toBe(404);
  expect((await as(manager, 'group', 'members', name)).items).toContainEqual({
    user: newcomer.name,
    role: 'MEMBERSHIP_REQUESTED',
  });
  await as(manager, 'group', 'add-member', name, newcomer.name, '--role', 'viewer');
  expect(await roleOf(newcomer, object)).toBe('GUEST');
  expect(await must(shared, 'POST', `groups/${name}/join`, undefined, newcomer)).toMatchObject({ role: 'GUEST' });
  await must(shared, 'DELETE', `groups/${name}/members/${newcomer.name}`, undefined, newcomer);
  expect(await roleOf(newcomer, object)).toBe(404);
});

test('lets a curator, and no manager, correct the metadata of a closed object', async () => {
  const [manager, curator] = [await newUser(shared), await newUser(shared, { maxRole: 'CURATOR' })];
  const group = await newGroup(shared, [
    [manager, 'MANAGER'],
    [curator, 'CURATOR'],
  ]);
  const object = await newObject(shared, undefined, { token: manager.token, group: group.name });
  await publish(shared, object, { token: manager.token });
  const edit = ({ token }) => shared.api('PATCH', `objects/${object}`, { token, json: { title: 'Corrected' } });
  expect(await edit(manager)).toMatchObject({ code: 'object-closed' });
  expect(await edit(curator)).toMatchObject({ title: 'Corrected' });
});

describe('a revoked right', () => {
  async function sharedObject(role) {
    const [object, user] = [await newObject(shared), await newUser(shared)];
    await share(object, `users/${user.name}`, role);
    return {
      object,
      token: user.token,
      revoke: () => must(shared, 'DELETE', `objects/${object}/grants/users/${user.name}`),
    };
  }

  test('stops a staged download', async () => {
    const { object, token, revoke } = await sharedObject('viewer');
    const { id } = await shared.settled((await must(shared, 'POST', 'downloads', { object }, { token })).id);
    const fetchPart = async () => (await shared.fetch(`downloads/${id}/parts/1`, { token, method: 'HEAD' })).status;
    expect(await fetchPart()).toBe(200);
    await revoke();
    expect(await fetchPart()).toBe(404);
    await shared.wharf('cancel', id);
  });

  test('stops an ingest that was begun before', async () => {
    const { object, token, revoke } = await sharedObject('contributor');
    const { id } = await must(shared, 'POST', 'ingests', { object }, { token });
    const upload = async () => (await shared.api('PUT', `ingests/${id}/files/b`, { token, body: 'b' })).http;
    expect(await upload()).toBe(201);
    await revoke();
    expect(await upload()).toBe(404);
    await shared.api('POST', `ingests/${id}/commit`, { token });
    expect(await shared.settled(id)).toMatchObject({ state: 'FAILED', error: { code: 'not-found' } });
    expect((await must(shared, 'GET', `objects/${object}`)).version).toBe(1);
  });

  test('stops a task from reading the input again', async () => {
    const { object, token, revoke } = await sharedObject('viewer');
    const { id } = await must(
      shared,
      'POST',
      'tasks',
      { app: await addApp(shared, 'exit 1'), inputs: [object] },
      { token },
    );
    expect((await shared.settled(id)).error.code).toBe('app-failed');
    await revoke();
    expect(await shared.api('POST', `operations/${id}/retry`, { token })).toMatchObject({
      http: 403,
      code: 'forbidden',
    });
    expect((await shared.operation(id)).attempt).toBe(1);
  });
});
