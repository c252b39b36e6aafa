import { describe, expect, test } from 'vitest';
import { shared } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { must, newObject, newUser, publish } from '../support/people.js';
import { signIn, signInLink, visitOf } from '../support/visits.js';

const visit = visitOf(shared);
const linkFor = (...request) => signInLink(shared, ...request);
const signedIn = (user) => signIn(shared, user);

describe('a sign-in link', () => {
  test('signs one browser in, with a cookie that scripts and other sites cannot use', async () => {
    const user = await newUser(shared);
    const invitation = await visit((await shared.wharf('sign-in-link', '--user', user.name)).url);
    expect(invitation.headers.get('set-cookie')).toBeNull();
    const [, url] = /action="([^"]+)"/.exec(await invitation.text());
    const answers = await Promise.all([1, 2, 3].map(() => visit(url, { method: 'POST' })));
    expect(answers.map(({ status }) => status).sort()).toEqual([303, 401, 401]);
    const [cookie] = answers.flatMap(({ headers }) => headers.getSetCookie());
    expect(cookie).toMatch(/; HttpOnly; SameSite=Lax/);
    expect(await (await visit('me', { cookie: cookie.split(';')[0] })).json()).toMatchObject({ name: user.name });
  });

  test('ends with its time, with the next link, and with the token that made it', async () => {
    const user = await newUser(shared);
    const [replaced, expired] = [await linkFor(user), await linkFor(user)];
    expect((await visit(replaced)).status).toBe(401);
    await queryCatalog(shared, "update sign_in_links set expires_at = now() - interval '1s' where user_id = $1", [
      user.id,
    ]);
    expect((await visit(expired)).status).toBe(401);
    const { id, token } = await must(shared, 'POST', 'tokens', {});
    const disowned = await linkFor(user, {}, { token });
    await must(shared, 'DELETE', `tokens/${id}`);
    expect((await visit(disowned)).status).toBe(401);
  });
});

test("a form counts only with its page's token, and from this site", async () => {
  const [user, other] = [await newUser(shared), await newUser(shared)];
  const [{ cookie, token }, theirs] = [await signedIn(user), await signedIn(other)];
  const send = async (given, headers) =>
    (await visit('/account', { cookie, headers, form: { action: 'save', fullName: 'Changed', token: given } })).status;
  expect([await send(''), await send(theirs.token)]).toEqual([403, 403]);
  expect(await send(token, { origin: 'https://elsewhere.example' })).toBe(403);
  expect(await send(token, { 'sec-fetch-site': 'same-site' })).toBe(403);
  expect((await must(shared, 'GET', `users/${user.name}`)).fullName).toBeNull();
  expect(await send(token)).toBe(303);
  expect((await must(shared, 'GET', `users/${user.name}`)).fullName).toBe('Changed');
});

test("the API takes a cookie for a change only with a page's token, and not after signing out", async () => {
  const { cookie, token } = await signedIn(await newUser(shared));
  const start = async (headers) =>
    (await visit('studies', { cookie, headers, method: 'POST', json: { title: 'A study' } })).status;
  expect([
    await start(),
    await start({ 'wharf-form-token': 'guessed' }),
    await start({ 'wharf-form-token': token }),
  ]).toEqual([401, 401, 201]);
  await visit('/sign-out', { cookie, method: 'POST' });
  expect(await start({ 'wharf-form-token': token })).toBe(401);
});

test('the routes that pages call within the process have no address outside', async () => {
  const { cookie } = await signedIn(await newUser(shared));
  expect((await visit('/browse', { cookie })).status).toBe(200);
  for (const path of [
    'pages/units',
    `pages/objects/${await newObject(shared, { 'a.txt': 'a' })}`,
    'pages/submissions/any',
  ])
    expect((await shared.fetch(path)).status, path).toBe(404);
});

test('a form that is sent twice creates one thing', async () => {
  const user = await newUser(shared);
  const { cookie, token } = await signedIn(user);
  const form = { action: 'add', title: 'Once', token, submission: 'the-same' };
  for (const _ of [1, 2]) expect((await visit('/browse', { cookie, form })).status).toBe(303);
  expect((await must(shared, 'GET', 'studies', undefined, user)).items).toHaveLength(1);
});

test('signing in leads on only to this site', async () => {
  const { token } = await newUser(shared);
  for (const [next, location] of [
    ['/deposit?a=b', '/deposit?a=b'],
    ['//elsewhere.example', '/'],
    ['/\\elsewhere.example', '/'],
    ['https://elsewhere.example', '/'],
  ])
    expect((await visit('/sign-in', { form: { password: token, next } })).headers.get('location')).toBe(location);
});

test("pages allow no inline script, and a user's file is never a page of this site", async () => {
  const object = await newObject(shared, {
    'a.html': '<script>alert(1)</script>',
    'a.svg': '<svg xmlns="http://www.w3.org/2000/svg"/>',
  });
  const policy = (await visit('/')).headers.get('content-security-policy');
  expect(policy).toMatch(/^default-src 'none';.*script-src 'self';/);
  expect(policy).not.toMatch(/unsafe|\*|https?:/);
  const inline = (path) => shared.fetch(`/objects/${object}/inline?path=${path}`);
  expect((await inline('a.html')).status).toBe(415);
  expect((await inline('a.svg')).headers.get('content-security-policy')).toContain('sandbox');
});

test('a visitor sees the versions of an object whose view "public" was released, and no other file', async () => {
  const object = await newObject(shared, { 'open.txt': 'o', 'secret.txt': 's' });
  await shared.wharf('view', 'add', object, 'public', '--include', 'open.txt');
  await publish(shared, object);
  const text = await (await visit(`/objects/${object}/versions`)).text();
  expect([text.includes('open.txt'), text.includes('secret.txt')]).toEqual([true, false]);
});
