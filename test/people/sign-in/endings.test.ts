import { describe, expect, test } from 'vitest';
import { shared, uniqueName } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { must, newUser } from '../../support/people.js';
import { signIn, signInLink, visitOf } from '../../support/visits.js';

const visit = visitOf(shared);
const statusWith = async (token) => (await shared.api('GET', 'me', { token })).http;
const setRole = ({ name }, maxRole) => must(shared, 'PATCH', `users/${name}`, { maxRole });
const once = () => ({ headers: { 'idempotency-key': uniqueName('key') } });

describe('closing an account', () => {
  test('ends its tokens, sign-ins and links for good', async () => {
    const [user, invited] = [await newUser(shared, { maxRole: 'ADMINISTRATOR' }), await newUser(shared)];
    const { cookie } = await signIn(shared, user);
    const links = [await signInLink(shared, user), await signInLink(shared, invited, {}, { token: user.token })];
    await setRole(user, 'NO_ACCESS');
    expect((await must(shared, 'GET', `tokens?user=${user.name}`)).items).toEqual([]);
    await setRole(user, 'ADMINISTRATOR');
    expect([await statusWith(user.token), (await visit('me', { cookie })).status]).toEqual([401, 401]);
    for (const link of links) expect((await visit(link)).status).toBe(401);
    expect(await statusWith((await must(shared, 'POST', 'tokens', { user: user.name })).token)).toBe(200);
  });

  test('counts also where an earlier release has closed it, while another change of role ends no token', async () => {
    const user = await newUser(shared);
    await setRole(user, 'MEMBER');
    expect(await statusWith(user.token)).toBe(200);
    await queryCatalog(shared, "update users set max_role = 'NO_ACCESS' where id = $1", [user.id]);
    await setRole(user, 'MEMBER');
    expect(await statusWith(user.token)).toBe(401);
  });
});

test("a former administrator's invitations do not come back with the role", async () => {
  const [user, invited] = [await newUser(shared, { maxRole: 'ADMINISTRATOR' }), await newUser(shared)];
  const link = await signInLink(shared, invited, {}, { token: user.token });
  for (const role of ['MANAGER', 'ADMINISTRATOR']) await setRole(user, role);
  expect((await visit(link)).status).toBe(401);
});

describe('a repeated request', () => {
  test('gives the same token, and leaves it alone if it comes with another sign-in', async () => {
    const [user, key] = [await newUser(shared), once()];
    const make = (token) => shared.api('POST', 'tokens', { json: {}, token, ...key });
    const [first, second] = await Promise.all([make(user.token), make(user.token)]);
    expect([first.http, second]).toEqual([201, first]);
    expect(await make(first.token)).toMatchObject({
      code: 'wrong-state',
      detail: expect.stringContaining('stays valid'),
    });
    expect(await statusWith(first.token)).toBe(200);
    await must(shared, 'DELETE', `tokens/${first.id}`);
    expect((await make(user.token)).detail).toContain('has ended since');
  });

  test('neither revives a sign-in link nor ends a newer one', async () => {
    const [user, key] = [await newUser(shared), once()];
    const first = await signInLink(shared, user, {}, key);
    expect(await signInLink(shared, user, {}, key)).toBe(first);
    const newer = await signInLink(shared, user);
    expect((await shared.api('POST', `users/${user.name}/sign-in-links`, { json: {}, ...key })).code).toBe(
      'wrong-state',
    );
    expect([(await visit(first)).status, (await visit(newer)).status]).toEqual([401, 303]);
  });
});
