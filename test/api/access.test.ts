import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { addPausedApp, deposit, makeTree, shared, uniqueName } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { canSandbox } from '../support/sandbox.js';

const [ownerName, outsiderName] = [uniqueName('owner'), uniqueName('outsider')];
let owner;
let outsider;
let object;

beforeAll(async () => {
  [owner, outsider] = await Promise.all([shared.addUser(ownerName), shared.addUser(outsiderName)]);
  ({ object } = await shared.attempt(['put', makeTree({ a: 'a' })], { token: owner }));
});

const statusOf = async (token, method, path, json) => (await shared.api(method, path, { token, json })).http;

test('refuses a wrong token on every route, and a visitor wherever the document says so', async () => {
  const { paths } = await shared.api('GET', 'openapi.json', { token: null });
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { security }]) => ({ method, path, security })),
  );
  expect(routes.length).toBeGreaterThan(25);
  for (const { method, path, security } of routes) {
    const send = (token) => statusOf(token, method.toUpperCase(), path.replace(/\{\w+\}/g, '1'));
    expect(await send('wharf_wrong'), path).toBe(401);
    if (security.length === 1) expect(await send(null), path).toBe(401);
  }
});

test("answers 404 for another's object, at every door", async () => {
  const app = await addPausedApp(shared);
  const doors = [
    ['GET', `objects/${object}`],
    ['GET', `objects/${object}/files`],
    ['GET', `objects/${object}/content`],
    ['GET', `objects/${object}/content/a`],
    ['GET', `/objects/${object}`],
    ['POST', `objects/${object}/reopen`],
    ['POST', 'ingests', { object }],
    ['POST', 'downloads', { object }],
    ['POST', 'publications', { object }],
    ['POST', 'tasks', { app: app.name, inputs: [object] }],
  ];
  for (const door of doors) expect(await statusOf(outsider, ...door), door[1]).toBe(404);
  const listed = async (token) => (await shared.attempt(['list'], { token })).items.some(({ id }) => id === object);
  expect([await listed(owner), await listed(undefined), await listed(outsider), await listed(null)]).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect((await shared.attempt(['show', object], { token: owner })).metadata.creators).toEqual([{ name: ownerName }]);
});

test("answers 404 for another's operation", async () => {
  const { id } = await shared.api('POST', 'ingests', { token: owner });
  for (const [method, path] of [
    ['GET', `operations/${id}`],
    ['GET', `operations/${id}/events`],
    ['POST', `operations/${id}/cancel`],
    ['POST', `operations/${id}/retry`],
    ['PUT', `ingests/${id}/files/a`],
    ['POST', `ingests/${id}/commit`],
  ]) {
    expect(await statusOf(outsider, method, path), path).toBe(404);
  }
  expect(await statusOf(null, 'POST', `operations/${id}/cancel`)).toBe(401);
  expect((await shared.api('GET', 'operations', { token: outsider })).items).toEqual([]);
  expect(await statusOf(owner, 'POST', `operations/${id}/cancel`)).toBe(202);
});

test('lets others read a published object, but not change it', async () => {
  const published = await deposit(shared, { a: 'a' });
  await shared.wharf('publish', published, '--license', 'MIT');
  expect(await statusOf(outsider, 'GET', `objects/${published}`)).toBe(200);
  expect(await statusOf(outsider, 'POST', `objects/${published}/reopen`)).toBe(403);
  expect(await statusOf(outsider, 'POST', 'ingests', { object: published })).toBe(403);
  expect(await statusOf(outsider, 'POST', 'publications', { object: published })).toBe(403);
});

test("leaves uncontained apps, users and others' tokens to administrators", async () => {
  if (canSandbox) await shared.wharf('environment', 'remove', 'sandbox');
  for (const args of [
    ['app', 'add', makeTree({ 'run.sh': 'true' }), '--name', 'mine', '--version', '1'],
    ['user', 'add', 'another'],
    ['token', 'create', '--user', 'admin'],
  ]) {
    expect(await shared.attempt(args, { token: owner })).toMatchObject({ code: 1, error: { code: 'forbidden' } });
  }
  expect(await shared.attempt(['user', 'add', ownerName.toUpperCase()])).toMatchObject({
    error: { code: 'already-exists' },
  });
});

test('lets a read-only token download, and nothing more', async () => {
  const { token } = await shared.attempt(['token', 'create', '--read-only'], { token: owner });
  expect(await shared.attempt(['get', object, makeTree({})], { token })).toMatchObject({ code: 0 });
  for (const args of [
    ['put', makeTree({ a: 'a' })],
    ['publish', object],
    ['token', 'create'],
  ]) {
    expect(await shared.attempt(args, { token })).toMatchObject({ code: 1, error: { code: 'forbidden' } });
  }
});

test('stores tokens only as hashes', async () => {
  const stored = JSON.stringify(await queryCatalog(shared, 'select * from tokens'));
  expect(stored).toContain('secret_hash');
  for (const token of [owner, shared.credentials.token]) expect(stored).not.toContain(token.slice(6));
});

test("lets a node's token reach a task's inputs only while the task runs", async () => {
  const { nodeToken } = JSON.parse(readFileSync(join(shared.home, 'secrets.json'), 'utf8'));
  await shared.attempt(['put', makeTree({ b: 'b' }), '--to', object], { token: owner });
  const app = await addPausedApp(shared);
  const reach = (version) => statusOf(nodeToken, 'GET', `objects/${object}/files?version=${version}`);
  expect(await reach(1)).toBe(404);
  const { id } = await shared.attempt(['run', app.name, `${object}@1`, '--no-wait'], { token: owner });
  await expect.poll(app.starts).toHaveLength(1);
  expect([await reach(1), await reach(2)]).toEqual([200, 404]);
  expect(await statusOf(nodeToken, 'POST', 'ingests', { object })).toBe(403);
  expect(await statusOf(owner, 'POST', 'ingests', { task: id })).toBe(403);
  expect(await statusOf(owner, 'POST', `tasks/${id}/report`, { attempt: 1, exitCode: 0 })).toBe(403);
  app.finish();
  const task = await shared.settled(id);
  expect([await reach(1), await statusOf(nodeToken, 'GET', `objects/${task.object}`)]).toEqual([404, 404]);
  expect(await statusOf(owner, 'GET', `objects/${task.object}`)).toBe(200);
});
