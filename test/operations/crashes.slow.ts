import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  addApp,
  addPausedApp,
  contentsOf,
  deposit,
  describeTree,
  inventoryOf,
  isAlive,
  leftovers,
  makeTree,
  restore,
} from '../support/fixtures.js';
import { afterSweeps, closeGate, queryCatalog } from '../support/gate.js';
import { expectValidArchive } from '../support/outside.js';
import { Stack } from '../support/stack.js';
import { loseTemporal, withTemporal } from '../support/temporal.js';

const stack = new Stack();
const FILES = Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`d${n % 7}/${n}`, `content ${n}`]));
let input;

beforeAll(async () => {
  await stack.up();
  input = await deposit(stack, { in: 'input\n' });
});
afterAll(() => stack.down());

const countObjects = async () => (await queryCatalog(stack, "select from objects where kind = 'data'")).length;

const BLOWS = {
  'SIGKILL of the worker': () => stack.kill('worker'),
  'SIGKILL of the node': () => stack.kill('node'),
  'SIGKILL of the API': () => stack.kill('api'),
  'SIGKILL of PostgreSQL': () => stack.kill('postgres'),
  "the loss of Temporal's database": () => loseTemporal(stack),
};

async function strike(blow, moment, start) {
  const gate = await closeGate(stack, moment);
  const { id } = await start();
  await gate.reached();
  BLOWS[blow]();
  await gate.open();
  return id;
}

async function finished(id) {
  await expect.poll(() => stack.operation(id).catch(() => ({})), { timeout: 100_000 }).toMatchObject({ done: true });
  const operation = await stack.operation(id);
  expect(operation).toMatchObject({ state: 'SUCCESSFUL', error: null });
  return operation;
}

test.for([
  ['SIGKILL of the worker', 'while its files are placed'],
  ['SIGKILL of the worker', 'with its version built but not recorded'],
  ['SIGKILL of the worker', 'with its version in the archive but not yet shown'],
  ['SIGKILL of the worker', 'with its log written but not yet marked'],
  ['SIGKILL of PostgreSQL', 'with its version in the archive but not yet shown'],
  ["the loss of Temporal's database", 'with its version built but not recorded'],
])('an ingest makes exactly one object after %s %s', async ([blow, moment]) => {
  const [tree, before] = [makeTree(FILES), await countObjects()];
  const { object } = await finished(await strike(blow, moment, () => stack.wharf('put', tree, '--no-wait')));
  expect([await countObjects(), inventoryOf(stack, object).head]).toEqual([before + 1, 'v1']);
  expect(describeTree(await restore(stack, object))).toEqual(describeTree(tree));
  await afterSweeps(stack, () => leftovers(stack)).toEqual([]);
});

test('the next writer finishes the version of a killed one', async () => {
  const object = await deposit(stack, { a: 'a' });
  const start = () => stack.wharf('put', makeTree({ b: 'b' }), '--to', object, '--no-wait');
  const first = await strike('SIGKILL of the worker', 'with its version in the archive but not yet shown', start);
  expect(await stack.wharf('put', makeTree({ c: 'c' }), '--to', object)).toMatchObject({ version: 3 });
  expect(await finished(first)).toMatchObject({ version: 2 });
  expect(await contentsOf(stack, object)).toEqual({ a: 'a', b: 'b', c: 'c' });
});

test.for(Object.keys(BLOWS))('a task runs once and makes one output after %s while its app runs', async (blow) => {
  const [app, before] = [await addPausedApp(stack), await countObjects()];
  const { id } = await stack.wharf('run', app.name, input, '--no-wait');
  await expect.poll(app.starts).toHaveLength(1);
  BLOWS[blow]();
  app.finish();
  const { object } = await finished(id);
  expect(await contentsOf(stack, object)).toEqual({ result: 'partial\ninput\n' });
  expect([app.starts().length, await countObjects(), stack.has('tasks', id)]).toEqual([1, before + 1, false]);
  expect((await stack.wharf('logs', id)).log).toBe('started\nfinished\n');
});

test.for(['SIGKILL of the worker', 'SIGKILL of the node'])(
  'a task makes one output after %s while that is archived',
  async (blow) => {
    const [app, before] = [await addPausedApp(stack), await countObjects()];
    app.finish();
    const { object } = await finished(
      await strike(blow, 'with its version built but not recorded', () =>
        stack.wharf('run', app.name, input, '--no-wait'),
      ),
    );
    expect(await contentsOf(stack, object)).toEqual({ result: 'partial\ninput\n' });
    expect([app.starts().length, await countObjects()]).toEqual([1, before + 1]);
  },
);

test("an open ingest keeps its files through the loss of Temporal's database", async () => {
  const { id } = await stack.api('POST', 'ingests');
  await stack.api('PUT', `ingests/${id}/files/a`, { body: 'a' });
  loseTemporal(stack);
  expect(await stack.api('POST', `ingests/${id}/commit`)).toMatchObject({ http: 202 });
  expect(await contentsOf(stack, (await finished(id)).object)).toEqual({ a: 'a' });
});

test('a terminated workflow fails its operation, which can be retried', async () => {
  const { id } = await stack.api('POST', 'ingests');
  await expect.poll(() => stack.operation(id)).toMatchObject({ phase: 'TRANSFER' });
  await stack.api('PUT', `ingests/${id}/files/a`, { body: 'a' });
  await withTemporal(stack, (temporal) => temporal.workflow.getHandle(`ingest-${id}`).terminate());
  expect(await stack.settled(id)).toMatchObject({ state: 'FAILED', error: { code: 'workflow-lost' } });
  await stack.wharf('retry', id, '--no-wait');
  await stack.api('POST', `ingests/${id}/commit`);
  expect(await contentsOf(stack, (await finished(id)).object)).toEqual({ a: 'a' });
});

test('a task starts afresh after SIGKILL of every process, its app included', async () => {
  const app = await addPausedApp(stack);
  const { id } = await stack.wharf('run', app.name, input, '--no-wait');
  await expect.poll(app.starts).toHaveLength(1);
  for (const name of ['up', 'node', 'worker', 'api', 'temporal', 'postgres']) stack.kill(name);
  const [job] = readdirSync(join(stack.home, 'tasks', id, '.jobs'));
  process.kill(-stack.pidOf(`../tasks/${id}/.jobs/${job}/job`), 'SIGKILL');
  await expect.poll(() => isAlive(app.starts()[0])).toBe(false);
  app.finish();
  await stack.up();
  expect(await contentsOf(stack, (await finished(id)).object)).toEqual({ result: 'partial\ninput\n' });
  expect(app.starts()).toHaveLength(2);
});

test('after all that, nothing is left over and ocfl-py accepts the archive', async (context) => {
  await afterSweeps(stack, () => leftovers(stack)).toEqual([]);
  await expect
    .poll(() =>
      queryCatalog(stack, 'select id from operations where not done union all select operation_id from staged_entries'),
    )
    .toEqual([]);
  await expectValidArchive(context, stack);
});

test("a node that is killed while it sends a task's large output carries on with that upload", async () => {
  const app = await addApp(stack, 'head -c 40000000 /dev/zero > "$OUTPUT_DIR/large"');
  const gate = await closeGate(stack, 'with an upload begun');
  const { id } = await stack.wharf('run', app, input, '--no-wait');
  await gate.reached();
  stack.kill('node');
  await gate.open();
  const { state, object } = await stack.settled(id);
  expect(state).toBe('SUCCESSFUL');
  expect((await stack.wharf('ls', object)).files).toMatchObject([{ path: 'large', size: 40_000_000 }]);
});
