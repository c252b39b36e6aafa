import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { shared } from '../../support/fixtures.js';
import { newApp } from '../../support/nodes.js';
import { ingest, must, newObject, newUser } from '../../support/people.js';
import { withTemporal } from '../../support/temporal.js';
import { textsOf } from '../../support/transfers.js';
import { gatheredBy, oneStep, preview, run } from './running.js';
import { countsOf, gatherer, subjects, watchedApp, yamlFile } from './support.js';

const total = await gatherer(shared);
const copy = await newApp(shared, 'cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"');
const twoSteps = gatheredBy(total);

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
