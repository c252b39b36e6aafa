import { rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { derivedId } from '../../../lib/ids.js';
import { eventually } from '../../support/daemon.js';
import { erase } from '../../support/erasures.js';
import { shared } from '../../support/fixtures.js';
import { holdLock, queryCatalog } from '../../support/gate.js';
import { newApp, newEnvironment } from '../../support/nodes.js';
import { ingest, must, newObject } from '../../support/people.js';
import { textsOf } from '../../support/transfers.js';
import { gatheredBy, oneStep, preview, run, start } from './running.js';
import { countsOf, gatherer, subjects, watchedApp } from './support.js';

const total = await gatherer(shared);
const copy = await newApp(shared, 'cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"');
const twoSteps = gatheredBy(total);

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
