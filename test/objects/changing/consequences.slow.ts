import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { addApp, digest, shared, uniqueName } from '../../support/fixtures.js';
import { closeGate } from '../../support/gate.js';
import { must, newGroup, publish } from '../../support/people.js';
import { clientOf, textsOf, warningsOf } from '../../support/transfers.js';
import {
  attributesOf,
  change,
  commit,
  counts,
  edit,
  historyOf,
  movesOf,
  objectWith,
  pathsOf,
  revert,
  setAttributes,
  stage,
} from './changes.js';

const moving = (from, to) => ({ move: [{ from, to }] });
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const addView = async (object, name, filter) =>
  shared.settled((await clientOf(shared).addView(object, { name, filter })).id);
/** It holds the catalog against what a rebuild would make of the archive. */
const expectSound = async (object) => expect((await shared.wharf('verify', object)).problems).toEqual([]);

describe.concurrent('a change to a tree', () => {
  test('takes previews along, and keeps those of images that are sent again', async () => {
    const { name: group } = await newGroup(shared);
    await must(shared, 'PUT', `groups/${group}/processors`, { processors: [{ name: 'previews', options: {} }] });
    const image = (background) =>
      sharp({ create: { width: 8, height: 8, channels: 3, background } })
        .png()
        .toBuffer();
    const [red, blue, green] = await Promise.all(['red', 'blue', 'green'].map(image));
    const object = await objectWith({ 'a/red.png': red, 'b/blue.png': blue, 'green.png': green }, { group });
    await edit(object, { remove: ['b'], ...moving('a', 'c/d') });
    expect(await pathsOf(object, 'view=previews')).toEqual(['c/', 'c/d/', 'c/d/red.png.jpg', 'green.png.jpg']);
    const files = { 'e/red.png': red, 'green.png': green };
    await change(object, { files, sync: true });
    expect(await pathsOf(object, 'view=previews')).toEqual(['e/', 'e/red.png.jpg', 'green.png.jpg']);
    expect(await movesOf(object, 'view=previews')).toEqual({ 'e/red.png.jpg': 'c/d/red.png.jpg' });
    expect(await change(object, { files, sync: true })).toMatchObject({ version: 3, unchanged: true });
    await revert(object, { version: 1 });
    expect(await pathsOf(object, 'view=previews')).toEqual(await pathsOf(object, 'view=previews&version=1'));
    await expectSound(object);
  });

  test('never takes the public view away, and says what that still has', async () => {
    const object = await objectWith({ 'open.txt': 'o', 'more.txt': 'm', note: 'n', secret: 's' });
    await addView(object, 'public', { include: ['*.txt'] });
    expect(codesOf(await edit(object, { remove: ['more.txt'] }))).toEqual(['still-in-view']);
    expect((await edit(object, { view: 'public', removeMatching: ['*'] })).error.message).toContain(
      'releases all files',
    );
    await edit(object, { view: 'public', remove: ['more.txt'] });
    expect(codesOf(await revert(object, { version: 1 }))).toEqual(['view-kept']);
    expect(await pathsOf(object, 'view=public')).toEqual(['open.txt']);
    expect(codesOf(await revert(object, { version: 2 }))).toEqual(['view-reverted']);
    expect(warningsOf(await edit(object, moving('note', 'new.txt')))).toEqual([['picked-by-view', 'new.txt']]);
    await publish(shared, object, { refreshViews: true });
    expect(await pathsOf(object, 'view=public')).toEqual(['more.txt', 'new.txt', 'open.txt']);
    expect((await shared.api('POST', `objects/${object}/edits`, { json: { remove: ['secret'] } })).code).toBe(
      'object-closed',
    );
    await expectSound(object);
  });

  test('says so where an open-access rule covers the new path', async () => {
    const { name: group } = await newGroup(shared);
    await must(shared, 'POST', 'open-rules', { group, pattern: 'open/' });
    const object = await objectWith({ 'open/a': 'a', b: 'b' }, { group });
    expect(warningsOf(await edit(object, moving('open/a', 'open/c')))).toEqual([]);
    expect(warningsOf(await edit(object, moving('b', 'open/b')))).toEqual([['opened-by-rule', 'open/b']]);
  });

  test('is told to outsiders only as far as it is published, and compared by snapshot and view', async () => {
    const object = await objectWith({ a: 'a', b: 'b' }, { message: 'First' });
    await publish(shared, object);
    await must(shared, 'POST', `objects/${object}/reopen`);
    await change(object, { files: { hidden: 'h' }, edits: moving('a', 'private-name'), message: 'Private' });
    await edit(object, { remove: ['hidden'], ...moving('private-name', 'c') });
    const { version: viewed } = await addView(object, 'internal', {});
    const { version } = await publish(shared, object);

    const seen = await historyOf(object, { token: null });
    expect(seen).toMatchObject([
      { number: version, author: null, message: null, story: ['Renamed a to c.'], changeCounts: counts({ moved: 1 }) },
      { author: null, message: null, story: ['Deposited 2 files.'] },
    ]);
    const compared = await shared.cli(['diff', object, ':v1', ':v2'], { token: null });
    expect(compared.stdout.trim().split('\n')).toEqual([
      `From version ${seen[1].number} (snapshot :v1) to version ${version} (snapshot :v2)`,
      '> file a -> c',
    ]);
    const { items } = await must(shared, 'GET', `objects/${object}/diff?to=${viewed}&view=internal`);
    expect(items.map(({ change: how, kind, name }) => `${how} ${kind} ${name}`)).toEqual([
      'added view internal',
      'added file b',
      'added file c',
    ]);
    expect((await shared.api('GET', `objects/${object}/diff?view=none`)).code).toBe('not-found');
  });

  test('has the message and author that an imported version came with', async () => {
    const source = { id: uniqueName('urn'), version: 'v1', created: '2001-01-01T00:00:00Z', fingerprint: digest('v1') };
    const object = await objectWith({ a: 'a' }, { imported: { ...source, message: 'Scanned', user: { name: 'Ada' } } });
    expect(await historyOf(object)).toMatchObject([{ author: 'Ada', message: 'Scanned' }]);
  });

  test('handles paths that are longer than a key, and refuses to make one too long', async () => {
    const deep = Array.from({ length: 4 }, (_, index) => `${index}`.repeat(200)).join('/');
    const object = await objectWith({ [`${deep}/a`]: 'a', [`${deep}/ü/b`]: 'b', [`${deep}x/c`]: 'c' });
    await setAttributes(object, `${deep}/ü/b`, { n: '1' });
    await edit(object, moving(deep, `${deep}y`));
    await edit(object, moving(`${deep}y/ü`, 'short'));
    expect(await textsOf(shared, object)).toEqual({ [`${deep}y/a`]: 'a', 'short/b': 'b', [`${deep}x/c`]: 'c' });
    expect(await attributesOf(object)).toEqual({ 'short/b': { n: '1' } });
    expect((await movesOf(object, 'from=1'))['short/b']).toBe(`${deep}/ü/b`);
    const tooLong = await edit(object, moving('0'.repeat(200), Array(18).fill('n'.repeat(200)).join('/')));
    expect(tooLong.error.code).toBe('invalid-path');
    await expectSound(object);
  });

  test('fires no rule for files that are only moved', async () => {
    const [{ name: group }, app] = await Promise.all([newGroup(shared), addApp(shared, 'true')]);
    const object = await objectWith({ 'a.csv': 'a', 'b.csv': 'b' }, { group });
    await must(shared, 'POST', `groups/${group}/rules`, { pattern: '*.csv', pipeline: { steps: { only: { app } } } });
    const tasks = async () =>
      (await must(shared, 'GET', 'operations?kind=task')).items.filter(
        ({ recipe }) => recipe.inputs[0].object === object,
      );
    await edit(object, moving('a.csv', 'c.csv'));
    await change(object, { files: { 'd.csv': 'a', 'b.csv': 'b', note: 'n' }, sync: true });
    expect(await tasks()).toEqual([]);
    await change(object, { files: { 'd.csv': 'new', 'b.csv': 'b' }, sync: true });
    expect(await tasks()).toHaveLength(1);
  });

  test('is found by search under its new name alone', async ({ expect }) => {
    const [former, later] = [uniqueName('former'), uniqueName('later')].map((name) => name.replace(/\W/g, ''));
    const object = await objectWith({ [former]: 'a' }, { title: 'Renaming' });
    const hits = async (word) => (await must(shared, 'GET', `search?q=${word}`)).items.map(({ id }) => id);
    await expect.poll(() => hits(former)).toEqual([object]);
    await edit(object, moving(former, later));
    await expect.poll(() => hits(later)).toEqual([object]);
    expect(await hits(former)).toEqual([]);
  });

  test('loses the files that count on bytes which have been erased since, and keeps the rest', async () => {
    const object = await objectWith({ secret: 'secret', other: 'o' });
    const id = await stage(object, { files: { fresh: 'f' }, expected: { files: 2, bytes: 7 } });
    const entry = { type: 'file', path: 'copy', size: 6, sha256: digest('secret'), stored: true };
    await clientOf(shared).uploadBatch(id, Buffer.from(`${JSON.stringify(entry)}\n`));
    await shared.settled(
      (await must(shared, 'POST', `objects/${object}/erasures`, { paths: ['secret'], reason: 'Consent' })).id,
    );
    expect(await commit(id)).toMatchObject({ state: 'SUCCESSFUL', warnings: [{ code: 'files-erased' }] });
    expect(await pathsOf(object)).toEqual(['fresh', 'other']);
  });
});

test('a move takes along what another ingest adds while it waits for the object', async () => {
  const object = await objectWith({ 'a/one': '1' });
  const gate = await closeGate(shared, 'with its version built but not recorded');
  const adding = change(object, { files: { 'a/two': '2' } });
  await gate.reached();
  const { id } = await must(shared, 'POST', `objects/${object}/edits`, moving('a', 'b'));
  await expect.poll(async () => (await must(shared, 'GET', `operations/${id}`)).phase).toBe('ARCHIVE');
  await gate.open();
  expect([(await adding).version, (await shared.settled(id)).version]).toEqual([2, 3]);
  expect(await pathsOf(object)).toEqual(['b/', 'b/one', 'b/two']);
});

test('diff names the views that it has not compared', async () => {
  const object = await objectWith({ 'a.tsv': '1' });
  expect((await shared.cli(['diff', object])).stderr).toBe('');
  await shared.wharf('view', 'add', object, 'tables', '--include', '*.tsv');
  await change(object, { files: { 'a.tsv': '2' }, view: 'tables' });
  expect((await shared.cli(['diff', object])).stderr).toContain('--view compares another: tables.');
});

test('the commands explain mistakes, and cat ends quietly at a closed pipe', async () => {
  const object = await objectWith({ 'd/large': randomBytes(2 ** 21), 'a.tmp': 'a', 'b.tmp': 'b' });
  const mistakes = [
    [['rm', object, '*.tmp'], 1, 'a pattern needs --glob'],
    [['rm', `${object}@1`, 'a.tmp'], 2, 'Only the newest version'],
    [['mv', object, 'd', 'd/'], 1, 'into itself'],
    [['mv', object, 'a.tmp', 'b.tmp'], 1, 'is there already'],
    [['cat', object, 'd/'], 1, 'is a folder'],
  ];
  await Promise.all(
    mistakes.map(async ([args, code, words]) =>
      expect(await shared.cli(args)).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(words) }),
    ),
  );
  const pipeline = [
    '-o',
    'pipefail',
    '-c',
    '"$@" | head -c 3 | wc -c',
    '-',
    ...shared.program,
    'cat',
    object,
    'd/large',
  ];
  const piped = spawnSync('bash', pipeline, { env: shared.environment(), encoding: 'utf8' });
  expect([piped.status, piped.stdout.trim(), piped.stderr]).toEqual([0, '3', '']);
  await shared.wharf('mv', object, 'a.tmp', 'b.tmp', 'new/');
  await shared.wharf('rm', object, '--glob', 'b.*');
  expect(await pathsOf(object)).toEqual(['d/', 'd/large', 'new/', 'new/a.tmp']);
});
