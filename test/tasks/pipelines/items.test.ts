import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { derivedId } from '../../../lib/ids.js';
import { eventually } from '../../support/daemon.js';
import { erase } from '../../support/erasures.js';
import { shared } from '../../support/fixtures.js';
import { holdLock, queryCatalog } from '../../support/gate.js';
import { newApp, newEnvironment } from '../../support/nodes.js';
import { ingest, must, newObject, newUser } from '../../support/people.js';
import { withTemporal } from '../../support/temporal.js';
import { textsOf } from '../../support/transfers.js';
import { countsOf, gatherer, subjects, watchedApp, yamlFile } from './support.js';

const total = await gatherer(shared);
const copy = await newApp(shared, 'cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"');
const twoSteps = (app) => ({
  steps: { each: { app, each: 'sub-*/', shared: ['*.json'] }, all: { app: total, after: 'each' } },
});
const start = (pipeline, inputs, options) => must(shared, 'POST', 'pipelines', { pipeline, inputs }, options);
const run = async (...args) => shared.settled((await start(...args)).id);
const preview = async (pipeline, inputs) =>
  (await must(shared, 'POST', 'pipelines/preview', { pipeline, inputs })).steps;
const oneStep = (step) => ({ steps: { run: step } });

test('runs an app for each folder, gathers the outputs, and then runs only what a change touches', async () => {
  const { app, runs } = await watchedApp(shared);
  const input = await newObject(shared, { ...subjects(), 'sub-2/own.json': '{}', 'derived/sub-9/x': 'x' });
  const file = yamlFile(JSON.stringify(twoSteps(app)));
  const first = await shared.wharf('pipeline', 'run', file, input);
  expect([first.kind, first.state, first.object]).toEqual(['pipeline', 'SUCCESSFUL', first.steps[1].object]);
  expect(countsOf(first)).toEqual([
    [3, 0, 0],
    [1, 0, 0],
  ]);
  expect(await textsOf(shared, first.steps[0].object)).toMatchObject({
    'sub-1/seen': './about.json\n./sub-1/data.txt\n',
    'sub-2/seen': './about.json\n./sub-2/data.txt\n./sub-2/own.json\n',
  });
  expect((await textsOf(shared, first.object)).count).toBe('3\n');
  expect((await must(shared, 'GET', `objects/${first.steps[0].object}`)).provenance).toMatchObject({
    each: 'sub-*/',
    items: [1, 2, 3].map((n) => ({ item: `sub-${n}/`, folder: `sub-${n}` })),
  });
  const { parentExecution } = await withTemporal(shared, ({ workflow }) =>
    workflow.getHandle(`task-${first.steps[0].task.id}`).describe(),
  );
  expect(parentExecution.workflowId).toBe(`pipeline-${first.id}`);

  await ingest(shared, { README: 'no item has this' }, { object: input });
  const same = await run(twoSteps(app), [input]);
  expect([countsOf(same), same.object]).toEqual([
    [
      [3, 3, 0],
      [1, 1, 0],
    ],
    first.object,
  ]);

  expect((await shared.wharf('items', same.id)).items.map(({ path, state }) => `${path} ${state}`)).toEqual(
    [1, 2, 3].map((n) => `sub-${n} reused`),
  );

  await ingest(shared, { 'sub-2/own.json': '[]', 'sub-4/data.txt': 'new' }, { object: input });
  const dry = await shared.wharf('pipeline', 'run', file, input, '--dry-run');
  expect([countsOf(dry), dry.steps[0].toRun]).toEqual([
    [
      [4, 2, 0],
      [1, 0, 0],
    ],
    [
      { path: 'sub-2', reason: 'Its files have changed.' },
      { path: 'sub-4', reason: 'It is new.' },
    ],
  ]);
  const second = await run(twoSteps(app), [input]);
  expect([countsOf(second), runs()]).toEqual([countsOf(dry), ['sub-1', 'sub-2', 'sub-2', 'sub-3', 'sub-4']]);
  const [before, after] = [await textsOf(shared, first.steps[0].object), await textsOf(shared, second.steps[0].object)];
  expect([1, 2, 3].map((n) => after[`sub-${n}/sum`] === before[`sub-${n}/sum`])).toEqual([true, false, true]);

  await ingest(shared, { 'about.json': '[]' }, { object: input });
  expect((await preview(twoSteps(app), [input]))[0]).toMatchObject({
    items: { reused: 0 },
    reason: 'The shared files have changed.',
  });
});

test("fans out over an earlier step's result, and foresees that by item", async () => {
  const { app, runs } = await watchedApp(shared);
  const pipeline = { steps: { a: { app: copy, each: 'sub-*/' }, b: { app, each: 'sub-*/', after: 'a' } } };
  const input = await newObject(shared, subjects());
  await run(pipeline, [input]);
  await ingest(shared, { 'sub-3/data.txt': 'other' }, { object: input });
  const foreseen = await preview(pipeline, [input]);
  expect(foreseen[1].toRun).toEqual([{ path: 'sub-3', reason: 'Its input is made anew.' }]);
  expect(countsOf(await run(pipeline, [input]))).toEqual(countsOf({ steps: foreseen }));
  expect(runs()).toEqual(['sub-1', 'sub-2', 'sub-3', 'sub-3']);
});

test('makes an item of each file, also in placed and filtered inputs, whatever its name and size', async () => {
  const large = randomBytes(800_000).toString('hex');
  const one = await newObject(shared, { "a b/it's $(x).csv": '1', 'big.csv': large, 'lookup.csv': 'L', 'no.txt': 'n' });
  const other = await newObject(shared, { 'c.csv': '3', 'd.csv': '4' });
  const { steps } = await shared.wharf(
    'run',
    copy,
    one,
    `${other}#c.*=more/deep`,
    '--each-of',
    '*.csv',
    '--shared',
    'lookup.csv',
  );
  const own = { "a b/it's $(x).csv": '1', 'big.csv': large, 'more/deep/c.csv': '3' };
  const expected = Object.entries(own).flatMap(([path, text]) => [
    [`${path}/${path}`, text],
    [`${path}/lookup.csv`, 'L'],
  ]);
  expect(await textsOf(shared, steps[0].object)).toEqual(Object.fromEntries(expected));
  expect((await shared.wharf('items', steps[0].object)).items.map(({ item }) => item)).toEqual(Object.keys(own));

  const placed = await run(oneStep({ app: copy, each: '*/' }), [{ object: other, folder: 'x/y' }]);
  expect(await textsOf(shared, placed.object)).toEqual({ 'x/x/y/c.csv': '3', 'x/x/y/d.csv': '4' });
});

test('gives each item clean folders and shared files, whatever the one before has done to them', async () => {
  const app = await newApp(
    shared,
    `(cat "$INPUT_DIR/about.json"; ls "$TEMP_DIR"; ls left 2>/dev/null || true) > "$OUTPUT_DIR/found"
    ln -s "$OUTPUT_DIR/found" "$OUTPUT_DIR/link"; echo x >> "$INPUT_DIR/about.json"; touch left "$TEMP_DIR/t"`,
  );
  const { object } = await run(oneStep({ app, each: 'sub-*/', shared: '*.json' }), [
    await newObject(shared, subjects(12)),
  ]);
  expect(Object.values(await textsOf(shared, object))).toEqual(Array(24).fill('{}'));
});

test('lets the siblings of a failing item finish, shows its log, and retries only that', async () => {
  const { app, runs, flag } = await watchedApp(shared);
  writeFileSync(flag('fail-sub-2'), '');
  const failed = await shared.attempt([
    'pipeline',
    'run',
    yamlFile(JSON.stringify(twoSteps(app))),
    await newObject(shared, subjects()),
  ]);
  expect([failed.code, failed.error.code, countsOf(failed)[0]]).toEqual([1, 'app-failed', [3, 0, 1]]);
  expect(failed.error.message).toContain('Step each: 1 of 3 items failed: "sub-2". run.sh ended with exit code 3.');
  expect((await shared.cli(['logs', failed.id])).stdout).toMatch(
    /^==> each {2}sub-2 .*\nworking on sub-2\ncannot read sub-2\n$/,
  );
  rmSync(flag('fail-sub-2'));
  const retried = await shared.wharf('retry', failed.id);
  expect([retried.state, countsOf(retried), runs()]).toEqual([
    'SUCCESSFUL',
    [
      [3, 0, 0],
      [1, 0, 0],
    ],
    ['sub-1', 'sub-2', 'sub-2', 'sub-3'],
  ]);
  expect((await shared.api('POST', `operations/${failed.id}/retry`)).detail).toContain('nothing to retry');
});

test('reuses what a failed run has finished once the input is mended, even if that run is then given up', async () => {
  const { app, runs } = await watchedApp(shared);
  const input = await newObject(shared, { ...subjects(), 'sub-3/data.txt': 'broken' });
  const failed = await run(twoSteps(app), [input]);
  await ingest(shared, { 'sub-3/data.txt': 'mended' }, { object: input });
  const mended = await run(twoSteps(app), [input]);
  expect([countsOf(mended)[0], runs()]).toEqual([
    [3, 2, 0],
    ['sub-1', 'sub-2', 'sub-3', 'sub-3'],
  ]);
  await must(shared, 'POST', `operations/${failed.id}/cancel`);
  await expect.poll(() => shared.has('staging', failed.steps[0].task.id)).toBe(false);
  expect((await shared.operation(failed.id)).steps.map(({ task }) => task.state)).toEqual(['FAILED', 'CANCELLED']);
  expect((await textsOf(shared, mended.object)).count).toBe('3\n');
});

test('runs the items behind a long one elsewhere, stops all at one cancel, and keeps what is finished for a retry', async () => {
  const { app, runs, flag } = await watchedApp(shared);
  writeFileSync(flag('hold-sub-15'), '');
  const { id, steps } = await start(twoSteps(app), [await newObject(shared, subjects(20))]);
  await expect.poll(async () => (await shared.operation(id)).steps[0].items).toMatchObject({ made: 19, running: 1 });
  await expect
    .poll(async () => (await shared.cli(['logs', id, '--item', 'sub-15'])).stdout)
    .toContain('working on sub-15');
  const cancelled = await shared.wharf('cancel', id);
  expect([cancelled.state, ...cancelled.steps.map(({ task }) => task.state)]).toEqual(Array(3).fill('CANCELLED'));
  expect(await queryCatalog(shared, 'select from operations where pipeline_id = $1 and not done', [id])).toEqual([]);
  rmSync(flag('hold-sub-15'));
  expect((await shared.wharf('retry', id)).state).toBe('SUCCESSFUL');
  expect(runs()).toHaveLength(21);
  expect(shared.has('staging', steps[0].task.id)).toBe(false);
});

test("carries the pipeline on when one of its steps' tasks is retried", async () => {
  const { app, flag } = await watchedApp(shared);
  writeFileSync(flag('fail-sub-1'), '');
  const failed = await run({ steps: { a: { app }, b: { app: copy, after: 'a' } } }, [
    await newObject(shared, subjects(1)),
  ]);
  expect([failed.state, countsOf(failed)]).toEqual([
    'FAILED',
    [
      [1, 0, 1],
      [1, 0, 0],
    ],
  ]);
  rmSync(flag('fail-sub-1'));
  await must(shared, 'POST', `operations/${failed.steps[0].task.id}/retry`);
  expect((await shared.settled(failed.id)).state).toBe('SUCCESSFUL');
});

test('gives up the finished items of a cancelled pipeline only when told to', async () => {
  const { app, flag } = await watchedApp(shared);
  writeFileSync(flag('hold-sub-2'), '');
  const { id, steps } = await start(twoSteps(app), [await newObject(shared, subjects(2))]);
  await expect.poll(async () => (await shared.operation(id)).steps[0].items.made).toBe(1);
  await shared.wharf('cancel', id);
  const { task } = (await must(shared, 'POST', `operations/${id}/cancel`)).steps[0];
  expect([Date.parse(task.expiresAt) > Date.now(), shared.has('staging', task.id)]).toEqual([true, true]);
  await shared.wharf('cancel', id, '--discard');
  await expect.poll(() => shared.has('staging', steps[0].task.id)).toBe(false);
});

test('says what a step waits for while its items have no node', async () => {
  const { name } = await newEnvironment(shared);
  const { id } = await start(oneStep({ app: copy, each: 'sub-*/', environment: name }), [
    await newObject(shared, subjects(1)),
  ]);
  await expect
    .poll(async () => (await shared.operation(id)).steps[0].task.waitingFor)
    .toBe(`a node of the environment ${name}`);
  await must(shared, 'POST', `operations/${id}/cancel`);
  expect((await shared.settled(id)).state).toBe('CANCELLED');
});

test('says when an each matches nothing, before anything starts where it can', async () => {
  const input = await newObject(shared, subjects(1));
  const refused = await shared.attempt([
    'pipeline',
    'run',
    yamlFile(`steps:\n  a:\n    app: ${copy}\n    each: sub-*\n`),
    input,
  ]);
  expect([refused.id, refused.error.message]).toEqual([
    undefined,
    expect.stringContaining('line 4. Step a: No file of the input matches "sub-*". For folders, write "sub-*/".'),
  ]);
  const late = await run({ steps: { a: { app: copy }, b: { app: copy, after: 'a', each: 'ses-*/' } } }, [input]);
  expect(late.error.message).toBe('Step b: No folder of the input matches "ses-*/".');
});

test('reuses no item of a result that the user may not read, or that was deleted', async () => {
  const [{ app, runs }, { token }, files] = [await watchedApp(shared), await newUser(shared), subjects(2)];
  const pipeline = oneStep({ app, each: 'sub-*/' });
  const hidden = await run(pipeline, [await newObject(shared, files)]);
  const own = await run(pipeline, [await newObject(shared, files, { token })], { token });
  for (const { object } of [hidden, own]) await must(shared, 'DELETE', `objects/${object}`);
  await run(pipeline, [await newObject(shared, files)]);
  expect(runs()).toHaveLength(6);
});

test("forgets an erased item's name and log, and still reuses the others", async () => {
  const { app } = await watchedApp(shared);
  const input = await newObject(shared, { ...subjects(2), 'sub-withdrawn/data.txt': 'private' });
  const pipeline = oneStep({ app, each: 'sub-*/', shared: '*.json' });
  const { steps } = await run(pipeline, [input]);
  await erase(shared, input, ['sub-withdrawn']);
  expect(await (await shared.fetch(`tasks/${steps[0].task.id}/items/1/log`)).text()).toBe('');
  expect(await queryCatalog(shared, "select from items where path = 'sub-withdrawn'")).toEqual([]);
  const again = await run(pipeline, [input]);
  expect([countsOf(again), Object.keys(await textsOf(shared, again.object)).length]).toEqual([[[2, 2, 0]], 4]);
});

test('fails rather than gather from a result that is erased meanwhile, and then runs those items', async () => {
  const { app, flag } = await watchedApp(shared);
  const [input, pipeline] = [await newObject(shared, subjects()), oneStep({ app, each: 'sub-*/' })];
  const first = await run(pipeline, [input]);
  await ingest(shared, { 'sub-3/data.txt': 'other' }, { object: input });
  writeFileSync(flag('hold-sub-3'), '');
  const { id, steps } = await start(pipeline, [input]);
  const release = await holdLock(shared, `ingest ${derivedId(steps[0].task.id, 'gathering 1')}`);
  rmSync(flag('hold-sub-3'));
  await expect.poll(async () => (await shared.operation(steps[0].task.id)).phase).toBe('INGEST');
  await erase(shared, first.object, ['sub-2']);
  await release();
  expect((await shared.settled(id)).error.code).toBe('object-changed');
  await must(shared, 'POST', `operations/${id}/retry`);
  expect(Object.keys(await textsOf(shared, (await shared.settled(id)).object))).toHaveLength(6);
});

test('is not stopped by its earlier attempt, nor by the loss of one task that carries its items', async () => {
  const { app, flag } = await watchedApp(shared);
  writeFileSync(flag('hold-sub-1'), '');
  const { id } = await start(twoSteps(app), [await newObject(shared, subjects(1))]);
  const carrier = () =>
    eventually(
      async () =>
        (
          await queryCatalog(
            shared,
            "select id from operations where pipeline_id = $1 and parent_id is not null and not done and phase = 'PROCESSING'",
            [id],
          )
        )[0],
    );
  for (const _ of [1, 2, 3]) {
    await carrier();
    await must(shared, 'POST', `operations/${id}/cancel`);
    await shared.settled(id);
    await must(shared, 'POST', `operations/${id}/retry`);
  }
  const stopped = await must(shared, 'POST', `operations/${(await carrier()).id}/cancel`);
  await shared.settled(stopped.id);
  rmSync(flag('hold-sub-1'));
  expect(await shared.settled(id)).toMatchObject({ state: 'SUCCESSFUL', attempt: 4 });
});
