// One home's life: a backup under load, more work, the loss of the catalog, and then of the machine.
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { withBackupFile } from '../../../core/preservation/backup/file.js';
import { newKey, s3Of, textOf } from '../../s3/support.js';
import { answersOf } from '../../support/answers.js';
import { describeTree, leftovers, ownStack } from '../../support/fixtures.js';
import { afterSweeps, closeGate, purge, queryCatalog } from '../../support/gate.js';
import { newApp, PAUSED, startTask } from '../../support/nodes.js';
import { ingest, must, newGroup, newObject, newUser, publish } from '../../support/people.js';
import { newFolder, Stack } from '../../support/stack.js';

vi.setConfig({ testTimeout: 400_000 });

const replica = newFolder();
const settings = { WHARF_REPLICA: replica };
const stack = ownStack(() => settings);
const [file, password] = [join(newFolder(), 'catalog'), 'correct horse battery'];
const made = {};

const restore = (home, ...args) => home.attempt(['restore', ...args, '--home', home.home], { env: settings });
const lose = (...names) => names.map((name) => rmSync(join(stack.home, name), { recursive: true }));
const statusAs = async (home, token, path = 'me') => (await home.api('GET', path, { token })).http;
const readWith = (home, key) => textOf(s3Of(home, key), `${made.shared}/b.txt`);
const finished = async (id) => {
  await expect.poll(async () => (await stack.operation(id)).done).toBe(true);
  return stack.operation(id);
};
const withoutAddress = (home, answers) => JSON.parse(JSON.stringify(answers).replaceAll(home.credentials.url, ''));

async function startIngest(body, { commit }) {
  const { id } = await must(stack, 'POST', 'ingests', {});
  await must(stack, 'PUT', `ingests/${id}/files/f`, undefined, { body });
  if (commit) await must(stack, 'POST', `ingests/${id}/commit`);
  return id;
}

async function prepare() {
  [made.ada, made.ben, made.cy] = [await newUser(stack), await newUser(stack), await newUser(stack)];
  for (const { name, token } of [made.ada, made.ben])
    await must(stack, 'PUT', `users/${name}/password`, { password }, { token });
  made.group = await newGroup(stack, [[made.ben, 'MEMBER']]);
  await must(stack, 'PUT', `groups/${made.group.name}/review`, { required: true });
  made.subscription = await must(stack, 'POST', 'subscriptions', {
    url: `${stack.credentials.url}/none`,
    types: ['DEACCESSION'],
  });
  made.shared = await newObject(stack, { 'a.txt': 'tab\there \\. \\N' }, { title: 'Tides \\ "ü" 🌊' });
  await stack.wharf('share', made.shared, '--user', made.ben.name, '--role', 'GUEST');
  [made.key, made.revokedKey] = [await newKey(stack), await newKey(stack)];
  made.purged = await newObject(stack);
  for (const name of ['waiting', 'approved', 'rejected'])
    made[name] = await publish(stack, await newObject(stack, undefined, { group: made.group.name }));
  const app = await newApp(stack, PAUSED, { reusable: false });
  const run = async () => (await startTask(stack, { app, inputs: [{ object: made.shared }] })).id;
  [made.task, made.longTask] = [await run(), await run()];
  for (const id of [made.task, made.longTask]) await expect.poll(() => hasStarted(id)).toBe(true);
  made.open = await startIngest('open', { commit: false });
}

async function hasStarted(id) {
  return (await stack.operation(id)).phase === 'PROCESSING' && stack.has('tasks', id, 'data_out', 'starts');
}

function letFinish(id) {
  writeFileSync(join(stack.home, 'tasks', id, 'temp', 'go'), '');
}

async function moveOn() {
  await finished(made.inFlight);
  letFinish(made.task);
  made.output = (await finished(made.task)).object;
  await must(stack, 'PUT', `ingests/${made.open}/files/later`, undefined, { body: 'not in the backup' });
  await ingest(stack, { 'b.txt': 'later' }, { object: made.shared });
  await stack.wharf('unshare', made.shared, '--user', made.ben.name);
  await must(stack, 'DELETE', `groups/${made.group.name}/members/${made.ben.name}`);
  await must(stack, 'PUT', `users/${made.ben.name}/password`, { password: `new ${password}` });
  await must(stack, 'DELETE', `tokens/${(await must(stack, 'GET', `tokens?user=${made.cy.name}`)).items[0].id}`);
  await must(stack, 'DELETE', `tokens/${made.revokedKey.id}`);
  const later = await newUser(stack);
  await newObject(
    stack,
    { late: 'late' },
    { token: later.token, group: (await newGroup(stack, [[later, 'MEMBER']])).name },
  );
  await must(stack, 'POST', `publications/${made.approved.id}/approve`, {});
  await must(stack, 'POST', `publications/${made.rejected.id}/reject`, { comment: 'No' });
  made.pid = (await finished(made.approved.id)).pid;
  await finished(made.rejected.id);
  await must(stack, 'DELETE', `objects/${made.purged}`);
  await purge(stack, made.purged);
  await expect
    .poll(async () => (await must(stack, 'GET', 'storage')).stores.map(({ lagging }) => lagging))
    .toEqual([0, 0]);
}

test('a backup is made while work is under way, and the home moves on', async () => {
  await prepare();
  const gate = await closeGate(stack, 'with its version in the archive but not yet shown');
  made.inFlight = await startIngest('in flight', { commit: true });
  await gate.reached();
  made.tables = await queryCatalog(stack, "select tablename from pg_tables where schemaname = 'public'");
  made.backup = await stack.wharf('backup', file).finally(gate.open);
  await moveOn();
  made.answers = withoutAddress(stack, await answersOf(stack));
  expect(made.backup).toMatchObject({ file, bytes: statSync(file).size });
});

test('a backup has every table, and only its owner can read it', async () => {
  const names = await withBackupFile(file, async ({ manifest }) => manifest.tables.map(({ name }) => name));
  expect(names.sort()).toEqual(made.tables.map(({ tablename }) => tablename).sort());
  expect([statSync(file).mode & 0o777, readdirSync(join(file, '..'))]).toEqual([0o600, ['catalog']]);
  expect(await stack.wharf('restore', file, '--check')).toMatchObject({ rows: made.backup.rows });
});

test('a backup writes over nothing but a backup, and a restore not into a running home', async () => {
  expect((await stack.attempt(['backup', join(stack.home, 'secrets.json')])).error.code).toBe('already-exists');
  expect((await stack.attempt(['backup', '--home', newFolder()])).error.code).toBe('not-found');
  expect((await stack.attempt(['restore', file])).error.message).toContain('already running');
});

test('a damaged backup is refused before anything changes, and so is one over a catalog', async () => {
  await stack.down();
  const [before, bytes, damaged] = [describeTree(stack.home), readFileSync(file), join(newFolder(), 'damaged')];
  const flipped = Buffer.from(bytes);
  flipped[100] ^= 1;
  for (const content of [flipped, bytes.subarray(0, -200), '']) {
    writeFileSync(damaged, content);
    expect(await restore(stack, damaged, '--replace')).toMatchObject({ code: 1, error: { code: 'invalid-backup' } });
  }
  expect(describeTree(stack.home)).toEqual(before);
  expect((await restore(stack, file)).error.code).toBe('already-exists');
});

test('after the loss of the catalog, a restore rolls nothing back', async () => {
  lose('postgres', 'secrets.json');
  expect(await restore(stack, file)).toMatchObject({
    code: 0,
    problems: [],
    operations: { succeeded: 2, resumed: 3, failed: 2 },
  });
  await stack.up(settings);
  expect(withoutAddress(stack, await answersOf(stack))).toEqual(made.answers);
  const signIn = async ({ name }) =>
    (await stack.api('POST', 'sign-in', { token: null, json: { user: name, password } })).http;
  expect([await statusAs(stack, made.ada.token), await statusAs(stack, made.cy.token)]).toEqual([200, 401]);
  expect([await readWith(stack, made.key), await readWith(stack, made.revokedKey)]).toEqual([
    'later',
    'InvalidAccessKeyId',
  ]);
  expect([(await signIn(made.ada)) < 300, await signIn(made.ben)]).toEqual([true, 401]);
  const { token } = await must(stack, 'POST', 'tokens', { user: made.ben.name });
  expect(await statusAs(stack, token, `objects/${made.shared}`)).toBe(404);
  expect((await must(stack, 'GET', 'subscriptions')).items).toMatchObject([
    { id: made.subscription.id },
    { id: 'log' },
  ]);
});

test('operations that were unfinished neither stick nor double', async () => {
  expect(await finished(made.inFlight)).toMatchObject({ state: 'SUCCESSFUL', version: 1 });
  expect(await finished(made.task)).toMatchObject({ state: 'SUCCESSFUL', object: made.output });
  expect(await finished(made.approved.id)).toMatchObject({ state: 'SUCCESSFUL', pid: made.pid });
  for (const id of [made.open, made.rejected.id])
    expect(await finished(id)).toMatchObject({
      state: 'FAILED',
      error: { message: expect.stringContaining('backup') },
    });
  await must(stack, 'POST', `publications/${made.waiting.id}/approve`, {});
  expect((await finished(made.waiting.id)).state).toBe('SUCCESSFUL');
  await expect.poll(() => hasStarted(made.longTask)).toBe(true);
  letFinish(made.longTask);
  const { object } = await finished(made.longTask);
  expect(await (await stack.fetch(`objects/${object}/content/starts`)).text()).toBe('once\n');
  expect((await must(stack, 'GET', 'objects')).items).toHaveLength(made.answers.objects.items.length + 1);
  const nodesOwn = ['..cache', '.lock', '.sandbox', '.stand-in.pid'];
  const workspaces = () => readdirSync(join(stack.home, 'tasks')).filter((name) => !nodesOwn.includes(name));
  await afterSweeps(stack, () => [...leftovers(stack), ...workspaces()]).toEqual([]);
  expect((await ingest(stack, { c: 'c' }, { object: made.shared })).version).toBe(3);
  expect(await stack.attempt(['verify'])).toMatchObject({ code: 0, problems: [] });
});

const elsewhere = new Stack();
afterAll(() => elsewhere.down());

test('a backup of a stopped home and a replica bring back a lost machine', async () => {
  const answers = withoutAddress(stack, await answersOf(stack));
  await stack.down();
  const { file: last } = await stack.wharf('backup', newFolder());
  const homeless = await elsewhere.attempt(['restore', last]);
  expect([homeless.error.message, readdirSync(elsewhere.home)]).toEqual([expect.stringContaining('no archive'), []]);
  expect(await elsewhere.attempt(['restore', last, '--from', replica])).toMatchObject({ code: 0, problems: [] });
  expect(await restore(elsewhere, file, '--replace')).toMatchObject({ code: 0, problems: [] });
  await elsewhere.up(settings);
  expect(withoutAddress(elsewhere, await answersOf(elsewhere))).toEqual(answers);
  expect([await statusAs(elsewhere, made.ada.token), await readWith(elsewhere, made.key)]).toEqual([200, 'later']);
  expect(await elsewhere.attempt(['verify'])).toMatchObject({ code: 0, problems: [] });
  await elsewhere.down();
});

test("another installation's backup is refused, and the catalog stays", async () => {
  const other = await new Stack().up();
  const object = await newObject(other).finally(() => other.down());
  const refusal = await other.attempt(['restore', file, '--replace']);
  expect(refusal.error).toMatchObject({
    code: 'invalid-backup',
    message: expect.stringContaining('different installations'),
  });
  await other.up();
  expect((await other.api('GET', `objects/${object}`).finally(() => other.down())).http).toBe(200);
});
