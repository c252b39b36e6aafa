import { chmodSync, existsSync, readFileSync, renameSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeTree, makeTree, readTexts, shared } from '../../support/fixtures.js';
import { send, textsOf } from '../../support/transfers.js';
import { changeElsewhere, cloneOf, editUnseen, NOTHING, numbered, objectWith, remove, textsIn } from './copies.js';

test('changes go from one working copy through the object to another', async () => {
  const source = makeTree({
    'run.sh': '1',
    'empty/': '',
    'ü \n"#?%/x': '',
    'old/a': 'a',
    'old/twin': 'a',
    edit: 'abc',
    mode: 'm',
    turns: 't',
    ...numbered(8),
  });
  utimesSync(join(source, 'edit'), 1000, 1000);
  const { object } = await send(shared, source);
  const [mine, theirs] = await Promise.all([cloneOf(object), cloneOf(object)]);
  expect(describeTree(mine).filter(({ path }) => !path.startsWith('.wharf'))).toEqual(describeTree(source));
  expect(JSON.stringify(readTexts(join(mine, '.wharf')))).not.toContain(shared.credentials.token);

  editUnseen(join(mine, 'edit'), 'xyz');
  utimesSync(join(mine, 'run.sh'), 1, 1);
  chmodSync(join(mine, 'mode'), 0o755);
  renameSync(join(mine, 'old'), join(mine, 'new'));
  remove(mine, 'empty', 'turns');
  makeTree({ 'turns/in': 'i', 'fresh/': '', '.wharfignore': '*.tmp\nmany/', 'a.tmp': '', 'many/more': '' }, mine);
  const changes = {
    added: ['.wharfignore', 'new/a', 'new/twin', 'turns/in'],
    changed: ['edit', 'mode'],
    removed: ['old/a', 'old/twin', 'turns'],
  };
  expect((await shared.attempt(['changes'], { cwd: join(mine, 'new') })).changes).toEqual(changes);
  expect(await shared.wharf('push', mine, '-m', 'Sort')).toMatchObject({ object, version: 2, changes });
  expect(await shared.wharf('push', mine)).toMatchObject({ version: 2, changes: NOTHING });

  expect(await shared.wharf('pull', theirs)).toMatchObject({ object, version: 2, changes });
  remove(mine, 'a.tmp', 'many/more');
  expect(textsIn(theirs)).toEqual(textsIn(mine));
  expect(['empty', 'fresh', 'old'].map((path) => existsSync(join(theirs, path)))).toEqual([false, true, false]);
  expect((await shared.wharf('changes', theirs)).changes).toEqual(NOTHING);
  expect((await shared.wharf('put', theirs, '--to', object, '--sync', '--dry-run')).changes).toEqual(NOTHING);
});

test("a push passes others' changes to other paths, and later meets them as conflicts", async () => {
  const object = await objectWith({ a: '1', b: '1', c: '1', 'f/x': '1' });
  const copy = await cloneOf(object);
  await changeElsewhere(object, { b: 'theirs', c: 'theirs', 'f/y': 'theirs' });
  remove(makeTree({ a: 'mine' }, copy), 'f');
  expect(await shared.wharf('push', copy)).toMatchObject({ version: 3 });

  makeTree({ a: 'again', b: 'mine', c: 'mine' }, copy);
  expect(await shared.attempt(['push', copy])).toMatchObject({ code: 1, version: 3, conflicts: ['b', 'c'] });
  expect(await shared.attempt(['pull', copy, '--keep-mine', '--only', 'b'])).toMatchObject({
    code: 1,
    conflicts: ['c'],
  });
  expect(textsIn(copy)).toEqual({ a: 'again', b: 'mine', c: 'mine', 'f/y': 'theirs' });
  const { setAside } = await shared.wharf('pull', copy, '--take-theirs');
  expect(readFileSync(join(setAside.folder, 'c'), 'utf8')).toBe('mine');
  await shared.wharf('push', copy);
  expect(await textsOf(shared, object)).toEqual({ a: 'again', b: 'mine', c: 'theirs', 'f/y': 'theirs' });
});

test("a partial clone's push removes only what it had", async () => {
  const object = await objectWith({ 'one/a.tsv': '1', 'one/a.nii': '2', 'two/b.tsv': '3', 'three/c.nii': '4' });
  const copy = await cloneOf(object, '--filter', '*.tsv');
  expect(textsIn(copy)).toEqual({ 'one/a.tsv': '1', 'two/b.tsv': '3' });
  remove(makeTree({ README: 'r' }, copy), 'one');
  expect((await shared.wharf('push', copy)).warnings).toMatchObject([
    { code: 'outside-filter', path: 'README' },
    { code: 'folder-stays', path: 'one' },
  ]);
  expect(await textsOf(shared, object)).toEqual({
    README: 'r',
    'one/a.nii': '2',
    'two/b.tsv': '3',
    'three/c.nii': '4',
  });
  makeTree({ 'three/c.nii': 'never seen' }, copy);
  expect(await shared.attempt(['push', copy])).toMatchObject({ code: 1, conflicts: ['three/c.nii'] });
});
