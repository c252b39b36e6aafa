import { expect, test } from 'vitest';
import { shared, uniqueName } from '../support/fixtures.js';
import { ingest, must, newGroup, newObject, newUnit, newUser, publish } from '../support/people.js';

const statusOf = async ({ url }) => (await shared.fetch(url, { token: null })).status;
const linkTo = (object, { token } = {}) => must(shared, 'POST', `objects/${object}/links`, {}, { token });

/** Each gives a user the right to manage an object, and returns the requests that give it and take it away. */
const RIGHTS = {
  async 'leaves the group'(user, group) {
    const path = `groups/${group.name}/members/${user.name}`;
    return { give: ['PUT', path, { role: 'MANAGER' }], take: ['DELETE', path] };
  },
  async 'gets a lower role in the group'(user, group) {
    const path = `groups/${group.name}/members/${user.name}`;
    return { give: ['PUT', path, { role: 'MANAGER' }], take: ['PUT', path, { role: 'MEMBER' }] };
  },
  async 'is no longer shared with'(user, _group, object) {
    const path = `objects/${object}/grants/users/${user.name}`;
    return { give: ['PUT', path, { role: 'MANAGER' }], take: ['DELETE', path] };
  },
  async 'is in a group that is no longer shared with'(user, _group, object) {
    const path = `objects/${object}/grants/groups/${(await newGroup(shared, [[user, 'MANAGER']])).name}`;
    return { give: ['PUT', path, { role: 'MANAGER' }], take: ['PUT', path, { role: 'GUEST' }] };
  },
  async 'stops being an admin of the unit'(user, group) {
    const path = `units/${group.unit}/users/${user.name}`;
    return { give: ['PUT', path, { admin: true }], take: ['PUT', path, { admin: false }] };
  },
  async 'has their account closed'(user, group) {
    await must(shared, 'PUT', `groups/${group.name}/members/${user.name}`, { role: 'MANAGER' });
    const path = `users/${user.name}`;
    return { give: ['PATCH', path, { maxRole: 'MANAGER' }], take: ['PATCH', path, { maxRole: 'NO_ACCESS' }] };
  },
};

test.for(Object.keys(RIGHTS))('a link ends for good when its maker %s', async (how) => {
  const [user, unit] = await Promise.all([newUser(shared), newUnit(shared)]);
  const group = await newGroup(shared, [], { unit: unit.address });
  const object = await newObject(shared, undefined, { group: group.name });
  const { give, take } = await RIGHTS[how](user, group, object);
  await must(shared, ...give);
  const [theirs, other] = [await linkTo(object, user), await linkTo(object)];
  expect(await statusOf(theirs)).toBe(200);
  await must(shared, ...take);
  await must(shared, ...give);
  expect([await statusOf(theirs), await statusOf(other)]).toEqual([410, 200]);
  expect((await must(shared, 'GET', `events?object=${object}&type=UNSHARING`)).items).toContainEqual(
    expect.objectContaining({ details: { link: { id: theirs.id }, reason: expect.stringContaining('maker') } }),
  );
});

test('a link shows its maker, and lasts while they manage the object in another way', async () => {
  const user = await newUser(shared);
  const group = await newGroup(shared, [[user, 'MANAGER']]);
  const object = await newObject(shared, undefined, { group: group.name });
  const link = await linkTo(object, user);
  await must(shared, 'PUT', `objects/${object}/grants/users/${user.name}`, { role: 'MANAGER' });
  await must(shared, 'DELETE', `groups/${group.name}/members/${user.name}`);
  expect((await must(shared, 'GET', `objects/${object}/links`)).items).toMatchObject([{ createdBy: user.name }]);
  expect(await (await shared.fetch(link.url, { token: null })).text()).not.toContain(user.name);
  expect(await statusOf(link)).toBe(200);
});

test('no link shows the files of a withdrawn snapshot', async () => {
  const object = await newObject(shared);
  // The licence makes a second version with the same files.
  const earlier = await linkTo(object);
  await publish(shared, object);
  await must(shared, 'POST', `objects/${object}/snapshots/1/withdraw`, { reason: 'No consent' });
  for (const json of [{}, { snapshot: 1 }])
    expect(await shared.api('POST', `objects/${object}/links`, { json })).toMatchObject({ code: 'withdrawn' });
  expect(await statusOf(earlier)).toBe(410);
  await must(shared, 'POST', `objects/${object}/reopen`);
  await ingest(shared, { 'a.txt': 'anonymised' }, { object });
  expect(await statusOf(await linkTo(object))).toBe(200);
});

test('a withdrawal ends the links to earlier versions that have its files, and none to a later correction', async () => {
  const object = await newObject(shared, { 'names.txt': 'draft' });
  const unrelated = await linkTo(object);
  await ingest(shared, { 'names.txt': 'personal' }, { object });
  const forReferees = await linkTo(object);
  await ingest(shared, { README: 'as revised' }, { object });
  await publish(shared, object);
  await must(shared, 'POST', `objects/${object}/reopen`);
  await ingest(shared, { 'names.txt': 'anonymised' }, { object });
  const corrected = await linkTo(object);
  await must(shared, 'POST', `objects/${object}/snapshots/1/withdraw`, { reason: 'No consent' });
  expect(await Promise.all([unrelated, forReferees, corrected].map(statusOf))).toEqual([200, 410, 200]);
});

test('a repeated request gives the same link, ends none, and brings none back', async () => {
  const [user, headers] = [await newUser(shared), { 'idempotency-key': uniqueName('key') }];
  const object = await newObject(shared, undefined, { token: user.token });
  const make = ({ token }) => shared.api('POST', `objects/${object}/links`, { json: {}, token, headers });
  const [first, second] = await Promise.all([make(user), make(user)]);
  expect([first.http, second]).toEqual([201, first]);
  const otherSignIn = await must(shared, 'POST', 'tokens', { user: user.name });
  expect((await make(otherSignIn)).detail).toContain('stays valid');
  expect(await statusOf(first)).toBe(200);
  await must(shared, 'DELETE', `objects/${object}/links/${first.id}`);
  expect((await make(user)).detail).toContain('has ended');
  expect(await statusOf(first)).toBe(410);
});
