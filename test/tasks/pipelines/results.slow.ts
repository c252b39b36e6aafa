import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { appPackageAt } from '../../../client/app-package.js';
import { shared, uniqueName } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { newApp, runTask } from '../../support/nodes.js';
import { needData } from '../../support/outside.js';
import { ingest, must, newGroup, newObject, newUser } from '../../support/people.js';
import { PROJECT } from '../../support/stack.js';
import { clientOf, send, textsOf } from '../../support/transfers.js';
import { countsOf, gatherer, subjects, watchedApp, yamlFile } from './support.js';

const total = await gatherer(shared);
const echo = await newApp(shared, 'echo "$WHARF_PARAM_LEVEL $*" > "$OUTPUT_DIR/said"');
const run = async (request, options) => shared.settled((await must(shared, 'POST', 'pipelines', request, options)).id);
const LEVELLED = `
parameters:
  level: { type: number, default: 0.50, minimum: 0 }
  unused: { type: boolean, default: no }
steps:
  first: { app: ${echo}, settings: { level: "\${level}" }, arguments: ["\${HOME}"], intermediate: true }
  second: { app: ${echo}, after: first }`;

test('names results after their step and parameters, lists their input to those who may read it, and hides intermediates', async () => {
  const word = uniqueName('w').replace('-', '');
  const input = await newObject(shared, subjects(1), { title: `Private ${word}` });
  const { steps } = await shared.wharf('pipeline', 'run', yamlFile(LEVELLED), input, '--set', 'unused=yes');
  const [first, second] = steps.map(({ object }) => object);
  expect(await textsOf(shared, first)).toEqual({ said: `0.50 \${HOME}\n` });
  const listed = async (query, options) =>
    (await must(shared, 'GET', query, undefined, options)).items.filter(({ id }) => [first, second].includes(id));
  const shown = {
    id: second,
    title: `second: output of ${echo} 1 (level=0.50)`,
    inputs: [{ id: input, title: `Private ${word}`, version: 1 }],
  };
  expect(await listed('objects')).toMatchObject([shown]);
  expect(await listed('objects?intermediate=true')).toHaveLength(2);
  await expect.poll(async () => (await must(shared, 'GET', 'search')).pending).toBe(0);
  expect(await listed('search?q=output')).toMatchObject([shown]);

  const reader = await newUser(shared);
  await must(shared, 'PUT', `objects/${second}/grants/users/${reader.name}`, { role: 'viewer' });
  const seen = [await listed('objects', reader), await must(shared, 'GET', `objects/${second}`, undefined, reader)];
  expect(JSON.stringify(seen)).toContain('level=0.50');
  expect(JSON.stringify(seen)).not.toMatch(new RegExp(`${input}|${word}`));
  // Who asks for the result itself must be able to find it.
  const visible = await runTask(shared, {
    app: echo,
    inputs: [input],
    settings: { level: '0.50' },
    arguments: [`\${HOME}`],
  });
  expect(visible.object).not.toBe(first);
});

test('registers a pipeline that never changes, and runs it by name, also from a rule whose failure the depositor sees', async () => {
  const [manager, member] = [await newUser(shared), await newUser(shared)];
  const group = (
    await newGroup(shared, [
      [manager, 'MANAGER'],
      [member, 'MEMBER'],
    ])
  ).name;
  const [name, { app }] = [uniqueName('p'), await watchedApp(shared)];
  const add = (version, pipeline, options) =>
    shared.api('POST', 'registered-pipelines', { json: { name, version, pipeline }, ...options });
  await shared.cli(['pipeline', 'add', yamlFile(LEVELLED), '--name', name, '--version', '1'], manager);
  const later = { parameters: { level: { type: 'integer' } }, steps: { check: { app, each: 'sub-*/' } } };
  expect([(await add('1', later, manager)).code, (await add('2', later, member)).code]).toEqual([
    'already-exists',
    'forbidden',
  ]);
  const input = await newObject(shared, subjects(1));
  expect((await shared.attempt(['pipeline', 'run', name, input, '--set', 'level=-1'])).error.message).toBe(
    'The parameter level must be at least 0, not "-1".',
  );
  expect((await shared.wharf('pipeline', 'run', `${name}@1`, input, '--set', 'level=2')).parameters).toEqual({
    level: '2',
    unused: 'false',
  });

  await shared.cli(['rule', 'add', group, '*.txt', '--pipeline', name, '--set', 'level=3'], manager);
  expect([(await add('2', later, manager)).http, (await add('2', later, manager)).http]).toEqual([201, 201]);
  const { pipelines } = await ingest(shared, { 'sub-1/data.txt': 'broken' }, { group, token: member.token });
  const followed = await shared.attempt(['status', pipelines[0], '--wait'], member);
  expect(followed).toMatchObject({
    state: 'FAILED',
    maySteer: false,
    parameters: { level: '3' },
    error: { code: 'app-failed' },
  });
  expect((await shared.cli(['logs', pipelines[0]], member)).stdout).toContain('cannot read sub-1');
  expect((await must(shared, 'GET', 'operations', undefined, member)).items.map(({ kind }) => kind)).toEqual([
    'pipeline',
    'ingest',
  ]);
  for (const id of [pipelines[0], followed.steps[0].task.id])
    for (const action of ['retry', 'cancel', 'discard'])
      expect((await shared.api('POST', `operations/${id}/${action}`, member)).http).toBe(403);
  expect((await shared.api('GET', `operations/${pipelines[0]}`, await newUser(shared))).http).toBe(404);
  const successor = { app: echo, after: [followed.steps[0].task.id] };
  expect((await shared.api('POST', 'tasks', { json: successor, token: member.token })).http).toBe(403);
  await must(shared, 'DELETE', `groups/${group}/members/${member.name}`);
  for (const id of [pipelines[0], followed.steps[0].task.id])
    expect((await shared.api('GET', `operations/${id}`, member)).http).toBe(404);
});

test('has a reused result in the lineage of the object that was asked about, with its filter', async () => {
  const files = subjects(1);
  const [one, twin] = [await newObject(shared, files), await newObject(shared, files)];
  const made = await runTask(shared, { app: echo, inputs: [{ object: one, filter: '*.txt' }] });
  for (const _ of [1, 2]) await runTask(shared, { app: echo, inputs: [{ object: twin, filter: '*.txt' }] });
  expect((await shared.cli(['lineage', twin])).stdout.split('\n').slice(1)).toEqual([
    `└─ used by ${echo}@1 (reused), only *.txt`,
    `   └─ ${made.object}@1  Output of ${echo} 1`,
    '',
  ]);
  expect(
    JSON.stringify(await queryCatalog(shared, 'select body from log_entries where object_id = $1', [twin])),
  ).not.toContain('*.txt');
  const reader = await newUser(shared);
  await must(shared, 'PUT', `objects/${twin}/grants/users/${reader.name}`, { role: 'viewer' });
  expect((await must(shared, 'GET', `objects/${twin}/lineage`, undefined, reader)).downstream).toEqual([]);
});

test('finds results stale by item, and drops them once newer ones have replaced them', async () => {
  const user = { token: (await newUser(shared)).token };
  const app = await newApp(shared, 'cat "$INPUT_DIR"/sub-*/* | wc -c > "$OUTPUT_DIR/sum"');
  const pipeline = { steps: { each: { app, each: 'sub-*/' }, all: { app: total, after: 'each' } } };
  const input = await newObject(shared, { 'sub-1/f': uniqueName('a'), 'sub-2/f': 'aa' }, user);
  const runIt = async () => (await run({ pipeline, inputs: [input] }, user)).steps.map(({ object }) => object);
  const stale = async () =>
    (await must(shared, 'GET', 'stale-results', undefined, user)).items.map(({ object, inputs }) => [
      object,
      inputs[0].items,
    ]);
  const change = (files) => ingest(shared, files, { object: input });
  const first = await runIt();
  await change({ README: 'of no item' });
  expect(await stale()).toEqual([]);
  await change({ 'sub-2/f': 'bb' });
  expect(await stale()).toEqual([
    [first[0], ['sub-2']],
    [first[1], undefined],
  ]);
  // The item's output is as before, so the gathered result is reused, and is fresh again.
  const second = await runIt();
  expect([second[1], await stale()]).toEqual([first[1], []]);
  await change({ 'sub-2/f': 'longer' });
  expect((await stale()).map(([object]) => object).sort()).toEqual(second.toSorted());
  await runIt();
  expect(await stale()).toEqual([]);

  const files = { 'sub-1/f': uniqueName('b'), 'sub-2/f': 'as in another object' };
  await run({ pipeline, inputs: [await newObject(shared, files, user)] }, user);
  await change(files);
  await runIt();
  expect(await stale()).toEqual([]);
});

test('reproduces by item, and names those that differ', async () => {
  const app = await newApp(
    shared,
    'cd "$INPUT_DIR"; if [ -d sub-2 ]; then echo $$; else cat */*; fi > "$OUTPUT_DIR/out"',
  );
  const { object } = await run({
    pipeline: { steps: { a: { app, each: 'sub-*/' } } },
    inputs: [await newObject(shared, subjects())],
  });
  const all = await shared.attempt(['reproduce', object]);
  expect([all.code, all.steps[0].differingItems, countsOf(all)]).toEqual([1, ['sub-2'], [[3, 0, 0]]]);
  const one = await shared.wharf('reproduce', object, '--item', 'sub-3/');
  expect([one.identical, one.files.map(({ path }) => path), countsOf(one)]).toEqual([true, ['sub-3/out'], [[1, 0, 0]]]);
  expect((await shared.wharf('reproduce', one.object)).identical).toBe(true);
});

describe('the example for BIDS', () => {
  test('counts the events of each subject of a real study', async (context) => {
    const study = needData(context, 'datasets/motion_dualtask');
    const { object } = await send(shared, study);
    for (const name of ['bids-events', 'join-tables'])
      await clientOf(shared).addApp(
        { name, version: uniqueName('v') },
        await appPackageAt(join(PROJECT, 'examples/apps', name)),
      );
    const { steps } = await shared.wharf(
      'pipeline',
      'run',
      join(PROJECT, 'examples/pipelines/bids-events.yaml'),
      object,
      '--set',
      'column=type',
    );
    const recording = 'sub-07_ses-walk_task-dualWalking';
    const markers = readFileSync(join(study, `sub-07/ses-walk/eeg/${recording}_events.tsv`), 'utf8').match(
      /\tMarkers\t/g,
    ).length;
    const table = (await textsOf(shared, steps[1].object))['events.csv'];
    expect(table).toContain(`"sub-07","${recording}","Markers","Experiment marker",${markers}\n`);
    expect([
      steps[0].items.total,
      new Set(table.match(/^"sub-\d+"/gm)).size,
      table.match(/^subject,/gm).length,
    ]).toEqual([5, 5, 1]);
  });
});
