import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually } from '../support/daemon.js';
import { inArchive, makeTree, shared, uniqueName } from '../support/fixtures.js';
import { holdScheduler } from '../support/gate.js';
import { newApp, startTask } from '../support/nodes.js';
import { ingest, must, newGroup, newObject, newUser } from '../support/people.js';
import { newFolder } from '../support/stack.js';
import { textsOf } from '../support/transfers.js';

const copy = await newApp(shared, 'cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"');
const upper = await newApp(shared, 'cd "$INPUT_DIR"; for f in *; do tr a-z A-Z < "$f" > "$OUTPUT_DIR/$f"; done');
const yamlFile = (text) => join(makeTree({ 'p.yaml': text }), 'p.yaml');
const tasksOf = async (token) => (await must(shared, 'GET', 'operations?kind=task', undefined, { token })).items;

test('takes an input with its view, version, filter and subfolder', async () => {
  const object = await newObject(shared, { 'a.csv': '1', 'deep/b.csv': '2', 'c.txt': '3' }, { view: 'other' });
  await ingest(shared, { 'a.csv': 'later' }, { object, view: 'other' });
  const task = await shared.wharf(
    'run',
    copy,
    `${object}@1~other#*.csv=tables`,
    `${object}=rest`,
    '--view',
    'other',
    '--filter',
    'c.*',
  );
  expect(await textsOf(shared, task.object)).toEqual({
    'tables/a.csv': '1',
    'tables/deep/b.csv': '2',
    'rest/c.txt': '3',
  });
  expect((await shared.attempt(['run', copy, `${object}~other#*.none`])).error.message).toContain(
    'matches the filter "*.none"',
  );
});

test("gives a successor its predecessors' outputs, says while one has failed, and carries on after its retry", async () => {
  const flag = join(newFolder(), 'flag');
  const inputs = [await newObject(shared, { a: uniqueName('text') })];
  const flaky = await startTask(shared, {
    app: await newApp(shared, 'test -e "$1"; echo b > "$OUTPUT_DIR/b"'),
    inputs,
    arguments: [flag],
  });
  const sound = await startTask(shared, { app: await newApp(shared, 'echo c > "$OUTPUT_DIR/c"'), inputs });
  const { id } = await shared.wharf('run', copy, '--after', flaky.id, '--after', `${sound.id}=sub`, '--no-wait');
  await expect
    .poll(() => shared.operation(id))
    .toMatchObject({ state: 'WAITING', done: false, waitingFor: `task ${flaky.id}, which has failed, to be retried` });
  writeFileSync(flag, '');
  await must(shared, 'POST', `operations/${flaky.id}/retry`);
  expect(await textsOf(shared, (await shared.settled(id)).object)).toEqual({ b: 'b\n', 'sub/c': 'c\n' });
  const { token } = await newUser(shared);
  expect((await shared.api('POST', 'tasks', { json: { app: copy, after: [sound.id] }, token })).http).toBe(404);
});

test('holds a successor back before the scheduler has seen it', async () => {
  const inputs = [await newObject(shared, { a: uniqueName('text') })];
  const release = await holdScheduler(shared);
  const first = await startTask(shared, { app: copy, inputs });
  const second = startTask(shared, { app: upper, after: [first.id] });
  const successor = async () => (await tasksOf()).find(({ after }) => after.includes(first.id));
  await expect.poll(successor).toBeDefined();
  expect(await successor()).toMatchObject({ state: 'WAITING', waitingFor: `task ${first.id}` });
  await release();
  expect(await shared.settled((await second).id)).toMatchObject({ state: 'SUCCESSFUL' });
});

describe('a pipeline', () => {
  test('runs as a graph', async () => {
    const file = yamlFile(`steps:
      join: { app: ${copy}, after: [{ step: up, folder: up }, { step: same, folder: same }], inputs: true }
      up: { app: ${upper}, arguments: [1.10] }
      same: { app: ${copy}, filter: a }`);
    const { steps } = await shared.wharf('pipeline', 'run', file, await newObject(shared, { a: 'x', b: 'y' }));
    expect(steps.map(({ name, task }) => [name, task.recipe.arguments])).toEqual([
      ['up', ['1.10']],
      ['same', []],
      ['join', []],
    ]);
    expect(await textsOf(shared, steps[2].task.object)).toEqual({
      a: 'x',
      b: 'y',
      'up/a': 'X',
      'up/b': 'Y',
      'same/a': 'x',
    });
  });

  test.for([
    [
      `{ a: { app: ${copy}, after: c }, b: { app: ${copy}, after: a }, c: { app: ${copy}, after: b } }`,
      'a comes after c comes after b comes after a',
    ],
    [`{ a: { app: ${copy}, after: z } }`, 'have no z, which a comes after'],
    [`{ a: { app: ${copy} }, b: { app: none, after: a } }`, 'Step b: There is no app "none"'],
    [`{ a: { app: ${copy}, args: [x] } }`, 'steps.a: Unrecognized key: "args"'],
  ])('is refused whole: %$', async ([steps, reason]) => {
    const { token } = await newUser(shared);
    const { error } = await shared.attempt(
      ['pipeline', 'run', yamlFile(`steps: ${steps}`), await newObject(shared, undefined, { token })],
      { token },
    );
    expect([error.message, await tasksOf(token)]).toEqual([expect.stringContaining(reason), []]);
  });

  test('does not let a later step on older files overwrite a newer view', async () => {
    const object = await newObject(shared, { f: 'old' });
    await ingest(shared, { f: 'new' }, { object });
    const pipeline = { steps: { a: { app: copy }, b: { app: upper, after: 'a', outputView: 'access' } } };
    const ends = [];
    for (const version of [2, 1]) {
      const { steps } = await must(shared, 'POST', 'pipelines', { pipeline, inputs: [{ object, version }] });
      ends.push((await shared.settled(steps[1].task.id)).error?.code);
    }
    expect(ends).toEqual([undefined, 'object-changed']);
    expect(await textsOf(shared, object, { view: 'access' })).toEqual({ f: 'NEW' });
  });

  test('refuses a filter that would have no effect', async () => {
    const object = await newObject(shared);
    const refusal = async (steps, filter) =>
      (await shared.api('POST', 'pipelines', { json: { pipeline: { steps }, inputs: [{ object, filter }] } })).detail;
    expect(await refusal({ a: { app: copy }, b: { app: copy, after: 'a', filter: '*' } })).toContain('steps.b.filter');
    expect(await refusal({ a: { app: copy, filter: '*.csv' } }, '*.txt')).toContain('a filter of its own');
  });

  test('ends its command at a failed step, and says what waits', async () => {
    const file = yamlFile(`steps: { a: { app: ${await newApp(shared, 'exit 2')} }, b: { app: ${copy}, after: a } }`);
    const { code, error, steps } = await shared.attempt(['pipeline', 'run', file, await newObject(shared)]);
    expect([code, error.code, steps.map(({ task }) => task.state)]).toEqual([1, 'app-failed', ['FAILED', 'WAITING']]);
    await must(shared, 'POST', `operations/${steps[1].task.id}/cancel`);
  });
});

test('runs an app on each object of a search or an investigation', async () => {
  const word = uniqueName('w').replace('-', '');
  const objects = [
    await newObject(shared, { f: `${word}1` }, { title: word }),
    await newObject(shared, { f: `${word}2` }, { title: word }),
  ];
  const inputsOf = ({ items }) =>
    items.map(({ state, recipe }) => [state, recipe.inputs.map(({ object }) => object)]).sort();
  expect(inputsOf(await shared.wharf('run', upper, '--each', '--search', word))).toEqual(
    objects.sort().map((object) => ['SUCCESSFUL', [object]]),
  );
  const study = await must(shared, 'POST', 'studies', { title: 'S' });
  const { id } = await must(shared, 'POST', 'investigations', { study: study.id, title: 'I' });
  await must(shared, 'PUT', `objects/${objects[0]}/investigation`, { investigation: id });
  expect(inputsOf(await shared.wharf('run', upper, '--each', '--investigation', id))).toEqual([
    ['SUCCESSFUL', [objects[0]]],
  ]);
});

describe('a rule', () => {
  async function managedGroup() {
    const manager = await newUser(shared);
    const { name } = await newGroup(shared, [[manager, 'MANAGER']]);
    const addRule = (...args) => shared.attempt(['rule', 'add', name, ...args], { token: manager.token });
    // A task fires the rules on its output before it is done, so with none left undone there will be no more.
    const finishedTasks = () =>
      eventually(async () => {
        const [tasks, again] = [await tasksOf(manager.token), await tasksOf(manager.token)];
        return tasks.every(({ done }) => done) && again.length === tasks.length && tasks;
      });
    return { name, manager, addRule, finishedTasks };
  }

  test('makes an access copy as a view, beside the untouched original', async () => {
    const { name, addRule, finishedTasks } = await managedGroup();
    await addRule('*.txt', '--app', upper, '--filter', '*.txt', '--output-view', 'access');
    await newObject(shared, { 'a.csv': 'no match' }, { group: name });
    const object = await newObject(shared, { 'a.txt': 'one', 'b.csv': 'b' }, { group: name });
    expect(await finishedTasks()).toMatchObject([{ state: 'SUCCESSFUL', object, version: 2, view: 'access' }]);
    await ingest(shared, { 'c.txt': 'two' }, { object });
    expect(await finishedTasks()).toHaveLength(2);
    expect(await textsOf(shared, object, { view: 'access' })).toEqual({ 'a.txt': 'ONE', 'c.txt': 'TWO' });
    expect(await textsOf(shared, object)).toEqual({ 'a.txt': 'one', 'b.csv': 'b', 'c.txt': 'two' });
    expect((await must(shared, 'GET', `objects/${object}`)).provenance).toBeNull();
    expect(
      JSON.parse(readFileSync(inArchive(shared, object, 'v2/content/meta/object.json'), 'utf8')).derivedView,
    ).toMatchObject({ name: 'access', provenance: { app: { name: upper } } });
    expect((await shared.wharf('reproduce', `${object}~access`)).identical).toBe(true);
  });

  test('makes each view from the originals, however many rules match', async () => {
    const { name, addRule, finishedTasks } = await managedGroup();
    await addRule('*', '--app', upper, '--output-view', 'large');
    await addRule('*', '--app', copy, '--output-view', 'same');
    const object = await newObject(shared, { f: 'text' }, { group: name });
    expect(await finishedTasks()).toHaveLength(2);
    expect(await textsOf(shared, object, { view: 'same' })).toEqual({ f: 'text' });
  });

  test('fires at most once in a chain of causes', async () => {
    const { name, addRule, finishedTasks } = await managedGroup();
    const grow = await newApp(shared, 'cat "$INPUT_DIR/f" > "$OUTPUT_DIR/f"; printf "$1" >> "$OUTPUT_DIR/f"');
    await addRule('*', '--app', grow, '--', 'A');
    await addRule('*', '--pipeline', yamlFile(`steps: { b: { app: ${grow}, arguments: [B] } }`));
    await newObject(shared, { f: '>' }, { group: name });
    const outputs = await Promise.all(
      (await finishedTasks()).map(async ({ object }) => (await textsOf(shared, object)).f),
    );
    expect(outputs.sort()).toEqual(['>A', '>AB', '>B', '>BA']);
  });

  test('that can no longer run says so, and lets the deposit succeed', async () => {
    const { name, manager, addRule } = await managedGroup();
    await addRule('*', '--app', copy);
    await must(shared, 'DELETE', `groups/${name}/members/${manager.name}`);
    expect(await ingest(shared, undefined, { group: name })).toMatchObject({
      state: 'SUCCESSFUL',
      warnings: [{ code: 'rule-failed' }],
    });
    expect((await shared.wharf('rule', 'list', name)).items[0].lastError).toContain('MEMBER');
  });
});
