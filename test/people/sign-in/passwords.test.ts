import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { shared, uniqueName } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { must, newObject, newUser } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';

const password = 'correct horse battery';
const signIn = (user, guess) => shared.api('POST', 'sign-in', { token: null, json: { user, password: guess } });
const works = async (token) => (await shared.api('GET', 'me', { token })).http === 200;

async function userWithPassword(chosen = password) {
  const user = await newUser(shared);
  await must(shared, 'PUT', `users/${user.name}/password`, { password: chosen }, { token: user.token });
  return user;
}

test('signs in and out with the command, and stores only a slow, salted hash', async () => {
  const [{ name, token, id }, twin] = [await newUser(shared), await userWithPassword()];
  expect(await shared.attempt(['password'], { token, input: `${password}\n` })).toMatchObject({ hasPassword: true });
  const env = { XDG_CONFIG_HOME: newFolder(), WHARF_HOME: newFolder() };
  expect(
    await shared.attempt(['login', shared.credentials.url, '--user', name], { env, input: `${password}\r\n` }),
  ).toMatchObject({ name });
  const stored = JSON.parse(readFileSync(join(env.XDG_CONFIG_HOME, 'datawharf/login.json'), 'utf8'));
  expect(await works(stored.token)).toBe(true);
  await shared.attempt(['logout'], { env });
  expect(await works(stored.token)).toBe(false);
  const hashes = await queryCatalog(shared, 'select hash from passwords where user_id = any($1)', [[id, twin.id]]);
  expect(hashes.map(({ hash }) => hash.scrypt.N)).toEqual([2 ** 15, 2 ** 15]);
  expect(hashes[0].hash.key).not.toBe(hashes[1].hash.key);
  expect(JSON.stringify([hashes, await queryCatalog(shared, 'select details from events')])).not.toContain(password);
});

test('answers alike for a wrong password and an unknown name, and records both', async () => {
  const { name } = await userWithPassword();
  const refusal = await signIn(name, 'wrong');
  expect(refusal.http).toBe(401);
  expect(await signIn(uniqueName('nobody'), 'wrong')).toEqual(refusal);
  await signIn(name, password);
  const { items } = await must(shared, 'GET', `events?subject=user:${name}&limit=2`);
  expect(items.map(({ type }) => type)).toEqual(['SIGN_IN', 'SIGN_IN_FAILURE']);
});

test('throttles guesses, also parallel ones, until an administrator sets a new password', async () => {
  const { name } = await userWithPassword();
  const answers = await Promise.all(
    Array.from({ length: 14 }, (_, index) => signIn(index % 2 ? name : name.toUpperCase(), 'wrong')),
  );
  expect(answers.map(({ http }) => http).sort()).toEqual([...Array(10).fill(401), ...Array(4).fill(429)]);
  const response = await shared.fetch('sign-in', { method: 'POST', token: null, json: { user: name, password } });
  expect([response.status, Number(response.headers.get('retry-after')) > 600]).toEqual([429, true]);
  await must(shared, 'PUT', `users/${name}/password`, { password: 'another long one' });
  expect((await signIn(name, 'another long one')).http).toBe(200);
});

test('takes the present password to set a new one, and then ends the sign-ins with the old', async () => {
  const { name, token } = await userWithPassword('Gänsefüßchen 12');
  const earlier = await signIn(name, 'Gänsefüßchen 12'.normalize('NFD'));
  const change = async (json) => (await shared.api('PUT', `users/${name}/password`, { token, json })).http;
  expect([await change({ password }), await change({ password: 'short', current: 'Gänsefüßchen 12' })]).toEqual([
    403, 400,
  ]);
  expect(await works(earlier.token)).toBe(true);
  expect(await change({ password, current: 'Gänsefüßchen 12' })).toBe(200);
  expect([await works(earlier.token), await works(token)]).toEqual([false, true]);
});

test('lets a token expire, and refuses a life that is too long or over', async () => {
  const { token, expiresAt, createdAt } = await must(shared, 'POST', 'tokens', { expires: '2s' });
  expect(Date.parse(expiresAt) - Date.parse(createdAt)).toBeLessThanOrEqual(2000);
  await expect.poll(async () => (await shared.api('GET', 'me', { token })).detail).toContain('expired at');
  for (const expires of ['366d', '2001-01-01', 'never'])
    expect((await shared.api('POST', 'tokens', { json: { expires } })).detail).toContain('expires:');
});

test('lists tokens without their secrets, and revokes one at once, on a staged download too', async () => {
  const { token } = await newUser(shared);
  const object = await newObject(shared, undefined, { token });
  const extra = await shared.attempt(['token', 'create', '--label', 'laptop'], { token });
  const { id } = await shared.settled((await must(shared, 'POST', 'downloads', { object }, extra)).id);
  const listed = await shared.attempt(['token', 'list'], { token });
  expect(listed.items[0]).toMatchObject({ id: extra.id, label: 'laptop', state: 'active' });
  expect(JSON.stringify(listed)).not.toContain(extra.token);
  await shared.attempt(['token', 'revoke', extra.id], { token });
  expect((await shared.api('GET', `downloads/${id}/parts/1`, extra)).detail).toContain('was revoked');
  await must(shared, 'POST', `downloads/${id}/release`);
});

test('closes an account whose maximum role is NO_ACCESS', async () => {
  const user = await newUser(shared);
  const password = 'long enough to be one';
  await must(shared, 'PUT', `users/${user.name}/password`, { password });
  await must(shared, 'PATCH', `users/${user.name}`, { maxRole: 'NO_ACCESS' });
  const closed = { http: 401, detail: expect.stringContaining('is closed') };
  expect(await shared.api('GET', 'groups', { token: user.token })).toMatchObject(closed);
  expect(await shared.api('POST', 'sign-in', { token: null, json: { user: user.name, password } })).toMatchObject(
    closed,
  );
});

test('lets no token make one that outlives it', async () => {
  const brief = await must(shared, 'POST', 'tokens', { user: (await newUser(shared)).name, expires: '1h' });
  const made = await must(shared, 'POST', 'tokens', { expires: '300d' }, { token: brief.token });
  expect([made.expiresAt, made.isShortened, brief.isShortened]).toEqual([brief.expiresAt, true, undefined]);
});
