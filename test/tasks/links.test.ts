import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { appPackageAt } from '../../client/app-package.js';
import { scanPaths } from '../../client/scan.js';
import { resolveLink } from '../../lib/packages/members.js';
import { makeTree, shared } from '../support/fixtures.js';
import { newApp, runTask } from '../support/nodes.js';
import { newObject } from '../support/people.js';
import { send, textsOf, warningsOf } from '../support/transfers.js';

/** Folders that each have two links to the next. The last holds `files`. */
function doubling(levels, files = { f: 'f' }) {
  const root = makeTree({ 'run.sh': 'true' });
  makeTree(files, join(root, `d${levels}`));
  for (let level = 0; level < levels; level++) {
    mkdirSync(join(root, `d${level}`));
    for (const name of ['a', 'b']) symlinkSync(`../d${level + 1}`, join(root, `d${level}`, name));
  }
  return root;
}

const REFUSAL = { code: 'limit-exceeded', message: expect.stringContaining('Links lead into the folder') };

test('refuses a deposit and an app whose links double at each of 26 levels', async () => {
  const tree = doubling(26);
  expect(await shared.attempt(['put', tree], { timeout: 60_000 })).toMatchObject({ code: 1, error: REFUSAL });
  await expect(appPackageAt(tree)).rejects.toMatchObject(REFUSAL);
});

test('refuses links that repeat a million folders, which no limit on files would stop', async () => {
  const folders = Object.fromEntries(Array.from({ length: 1100 }, (_, index) => [`${index}/`, '']));
  const tree = makeTree({ 'links/': '' });
  makeTree(folders, join(tree, 'real'));
  for (let index = 0; index < 990; index++) symlinkSync('../real', join(tree, 'links', `${index}`));
  await expect(scanPaths([tree]).then(() => 'taken')).rejects.toThrow('Links to folders repeat more than');
});

test('fails a task whose output doubles so', async () => {
  const app = await newApp(
    shared,
    `cd "$OUTPUT_DIR"; mkdir d26
    for n in $(seq 0 25); do mkdir d$n; ln -s ../d$((n + 1)) d$n/a; ln -s ../d$((n + 1)) d$n/b; done`,
  );
  const task = await runTask(shared, { app, inputs: [await newObject(shared)] });
  expect(task).toMatchObject({ state: 'FAILED', phase: 'INGEST', error: REFUSAL });
});

test('keeps each copy of a folder that links repeat, and warns of it', async () => {
  const tree = doubling(2);
  const deposit = await send(shared, tree);
  expect(warningsOf(deposit)).toEqual([
    ['link-repeats', 'd0/a'],
    ['link-repeats', 'd0/a/a'],
  ]);
  expect(Object.keys(await textsOf(shared, deposit.object)).join(' ')).toBe(
    'd0/a/a/f d0/a/b/f d0/b/a/f d0/b/b/f d1/a/f d1/b/f d2/f run.sh',
  );
  const warnings = [];
  await appPackageAt(tree, (warning) => warnings.push(warning));
  expect(warnings).toEqual(deposit.warnings);
});

test('stops a walk that is cancelled on its way', async () => {
  const stop = new AbortController();
  const scan = scanPaths([doubling(8, { a: '', b: '', c: '', d: '', e: '' })], { signal: stop.signal });
  setImmediate(() => stop.abort(new Error('Cancelled')));
  await expect(scan.then(() => 'finished')).rejects.toThrow('Cancelled');
});

test('gives up a link in a package that other links make ever longer', () => {
  const links = Array.from({ length: 4 }, (_, n) => [
    `${n}`,
    { target: `${n + 1}${'/x'.repeat(1500)}`, isHard: false },
  ]);
  expect(resolveLink('0', new Map(links))).toEqual({ problem: 'link-loop' });
});
