import { cpSync, existsSync, readdirSync, renameSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeTree, readTexts, shared } from '../../support/fixtures.js';
import { mounting, needSmallDisks } from '../../support/small-disks.js';
import { newFolder, run } from '../../support/stack.js';
import { textsOf, warningsOf } from '../../support/transfers.js';
import { changeElsewhere, cloneOf, NOTHING, numbered, objectWith, remove, textsIn } from './copies.js';

test('a pull destroys no edit, untracked file or ignored file, and writes through no link', async () => {
  const object = await objectWith({
    edited: '1',
    'gone/a': '2',
    'turns/b': '3',
    'linked/c': '4',
    file: '5',
    '.wharfignore': '*.tmp',
  });
  const [copy, outside] = [await cloneOf(object), newFolder()];
  renameSync(join(copy, 'linked'), join(outside, 'linked'));
  symlinkSync(join(outside, 'linked'), join(copy, 'linked'));
  const mine = { edited: 'mine', 'gone/x.tmp': 'mine', 'turns/new': 'mine', 'n.tmp': 'mine', file: 'mine' };
  makeTree(mine, copy);
  const theirs = {
    turns: 't',
    'n.tmp': 't',
    'linked/c': 't',
    'linked/d': 't',
    'file/in': 't',
    fine: 't',
    '.wharf/base': 't',
  };
  await changeElsewhere(object, theirs, ['edited', 'gone', 'turns', 'file']);

  const pulled = await shared.attempt(['pull', copy]);
  expect(pulled).toMatchObject({ code: 1, changes: { added: ['fine'], removed: ['gone/a', 'turns/b'] } });
  expect(pulled.conflicts).toEqual(['edited', 'file', 'file/in', 'linked/c', 'linked/d', 'n.tmp', 'turns']);
  expect(warningsOf(pulled)).toEqual([['reserved-name', '.wharf/base']]);
  expect(textsIn(copy)).toMatchObject(mine);

  const taken = await shared.attempt(['pull', copy, '--take-theirs']);
  expect(taken.conflicts).toEqual(['linked/c', 'linked/d']);
  expect(readTexts(taken.setAside.folder)).toEqual({
    edited: 'mine',
    file: 'mine',
    'n.tmp': 'mine',
    'turns/new': 'mine',
  });
  expect(readTexts(outside)).toEqual({ 'linked/c': '4' });
  await shared.wharf('push', copy);
  expect(await textsOf(shared, object)).toMatchObject(theirs);
});

test('a push asks before it removes most files, but not for a rename or a link that leads nowhere', async () => {
  const object = await objectWith({ keep: 'k', ...numbered(3) });
  const copy = await cloneOf(object);
  renameSync(join(copy, 'many'), join(copy, 'disk'));
  expect(await shared.wharf('push', copy)).toMatchObject({ version: 2 });
  remove(copy, 'disk');
  const refused = await shared.attempt(['push', copy]);
  expect([refused.code, refused.error.message]).toEqual([1, expect.stringMatching(/3 of the 4 files.*--yes/)]);
  symlinkSync('not-mounted', join(copy, 'disk'));
  expect(await shared.wharf('push', copy)).toMatchObject({ version: 2, warnings: [{ code: 'dangling-link' }] });
  remove(copy, 'disk');
  const restored = await shared.wharf('pull', copy, '--take-theirs', '--only', 'disk/1.txt');
  expect([restored.changes.added, textsIn(copy)]).toEqual([['disk/1.txt'], { keep: 'k', 'disk/1.txt': 'many 1' }]);
  remove(copy, 'disk');
  await shared.wharf('push', copy, '--yes');
  expect(await textsOf(shared, object)).toEqual({ keep: 'k' });
});

test('an erasure reaches a copy at the same version, and no push undoes it unasked', async () => {
  const object = await objectWith({ 'sub/a': 'secret a', 'sub/b': 'secret b', ...numbered(3) });
  const copy = await cloneOf(object);
  await shared.wharf('erase', object, 'sub', '--reason', 'Consent was withdrawn', '--yes');
  renameSync(join(copy, 'sub/b'), join(copy, 'renamed'));
  expect(await shared.attempt(['push', copy])).toMatchObject({ code: 1, conflicts: ['renamed'] });
  expect(await shared.wharf('pull', copy)).toMatchObject({ version: 1, changes: { removed: ['sub/a'] } });
  expect(await shared.attempt(['push', copy])).toMatchObject({ code: 1, conflicts: ['renamed'] });
  expect(await shared.wharf('push', copy, '--restore-erased')).toMatchObject({ version: 2 });
});

test('erased bytes are recognised long after they have left the copy, and their folder stays away', async () => {
  const object = await objectWith({
    'one/a': 'secret 1',
    'two/a': 'secret 2',
    '.wharfignore': '*.tmp',
    ...numbered(3),
  });
  const copy = makeTree({ 'two/x.tmp': '' }, await cloneOf(object));
  remove(copy, 'one');
  await shared.wharf('push', copy);
  await shared.wharf('rm', object, 'two');
  await shared.wharf('pull', copy);
  await shared.wharf('erase', object, 'one', 'two', '--reason', 'Consent was withdrawn', '--yes');
  expect(await shared.wharf('push', copy)).toMatchObject({ version: 3, changes: NOTHING });
  makeTree({ 'excluded/1': 'secret 1', 'excluded/2': 'secret 2', 'excluded/3': 'many 1' }, copy);
  expect(await shared.attempt(['push', copy])).toMatchObject({ code: 1, conflicts: ['excluded/1', 'excluded/2'] });
});

test('a pull does not take a copy back to the published version for someone who may read no more', async () => {
  const object = await objectWith({ a: '1' }, { description: 'For all', license: 'CC0-1.0' });
  await shared.wharf('publish', object);
  await shared.wharf('reopen', object);
  const copy = makeTree({ thesis: 'mine' }, await cloneOf(object));
  await changeElsewhere(object, { b: '2' });
  await shared.wharf('push', copy);
  const refused = await shared.attempt(['pull', copy], { token: null });
  expect([refused.code, refused.error.message]).toEqual([1, expect.stringMatching(/version 3.*read is 1.*signed in/)]);
  expect(textsIn(copy)).toEqual({ a: '1', thesis: 'mine' });
});

test("keeping one's own side undoes nothing behind a link that was not edited, and the advice works", async () => {
  const object = await objectWith({ 'big/same': '1', 'big/edited': '2', top: '3' });
  const [copy, outside] = [await cloneOf(object), newFolder()];
  for (const name of ['big', 'top']) {
    renameSync(join(copy, name), join(outside, name));
    symlinkSync(join(outside, name), join(copy, name));
  }
  makeTree({ 'big/edited': 'mine' }, outside);
  const theirs = { 'big/same': 't', 'big/new': 't', 'big/edited': 't', top: 't' };
  await changeElsewhere(object, theirs);
  const pulled = await shared.attempt(['pull', copy, '--keep-mine']);
  expect(pulled).toMatchObject({ kept: ['big/edited'], conflicts: ['big/new', 'big/same', 'top'] });
  expect(pulled.error.message).toMatch(/^These have changed in the object, but are reached by a link/);
  await shared.wharf('push', copy);
  expect(await textsOf(shared, object)).toEqual({ ...theirs, 'big/edited': 'mine' });
  remove(copy, 'big', 'top');
  await shared.wharf('pull', copy, '--take-theirs', '--only', 'big', '--only', 'top');
  expect(textsIn(copy)).toEqual({ ...theirs, 'big/edited': 'mine' });
});

test('a partial copy says that a folder which it renames stays, and a sync from it asks first', async () => {
  const object = await objectWith({ 'sub-01/a.tsv': '1', 'sub-01/a.edf': '2', 'b.tsv': '3' });
  const copy = await cloneOf(object, '--filter', '*.tsv');
  const refused = await shared.attempt(['put', copy, '--to', object, '--sync']);
  expect([refused.code, refused.error.message]).toEqual([1, expect.stringMatching(/1 of the 3 files.*only a part/)]);
  renameSync(join(copy, 'sub-01'), join(copy, 'sub-09'));
  expect(warningsOf(await shared.wharf('push', copy))).toEqual([['folder-stays', 'sub-01']]);
});

test('a visitor clones a snapshot, a member an old version, and nobody into a folder that is in use', async () => {
  const object = await objectWith({ a: '1', ...numbered(6) }, { description: 'For all', license: 'CC0-1.0' });
  await shared.wharf('publish', object);
  await shared.wharf('reopen', object);
  await changeElsewhere(object, { a: 'private' });
  const [visitors, taken] = [newFolder(), makeTree({ mine: '' })];
  expect(await shared.attempt(['clone', `${object}:v1`, visitors], { token: null })).toMatchObject({
    code: 0,
    version: 1,
  });
  expect(await shared.attempt(['pull', visitors], { token: null })).toMatchObject({ code: 0, changes: NOTHING });
  expect(textsIn(visitors).a).toBe('1');
  expect((await shared.attempt(['clone', object, taken])).error.code).toBe('path-conflict');
  expect(readdirSync(taken)).toEqual(['mine']);
  expect((await shared.attempt(['changes', taken])).error.code).toBe('not-found');

  const moved = newFolder();
  cpSync(await cloneOf(`${object}@1`), moved, { recursive: true });
  expect((await shared.wharf('pull', moved)).changes).toEqual({ ...NOTHING, changed: ['a'] });
  truncateSync(join(moved, '.wharf/base'), 300);
  expect((await shared.attempt(['push', moved])).error.message).toContain('damaged');
});

test('a file that lives elsewhere is neither fetched nor removed', async () => {
  const list = JSON.stringify({ children: [{ type: 'FileNode', name: 'f', lfn: 'http://127.0.0.1/f' }] });
  const object = await objectWith({ 'far_view.json': list }, { references: true });
  const copy = await cloneOf(`${object}~far`);
  expect(existsSync(join(copy, 'f'))).toBe(false);
  expect((await shared.wharf('push', makeTree({ near: 'n' }, copy))).changes).toEqual({ ...NOTHING, added: ['near'] });
  const { files } = await shared.api('GET', `objects/${object}/files?view=far`);
  expect(files.map(({ path }) => path)).toEqual(['f', 'near']);
});

test('a pull writes to a folder that is another disk, and sets aside what lies there', async (context) => {
  needSmallDisks(context);
  const copy = await cloneOf(await objectWith({ 'disk/a': 'same', 'disk/b': 'same' }));
  const script = 'cd "$0"; printf mine > disk/a; "$@" pull --take-theirs --only disk >&2 && ls -A disk && cat disk/*';
  const pulled = await run([...mounting(copy, ['disk'], 'size=1m'), 'sh', '-c', script, copy, ...shared.program], {
    env: shared.environment(),
  });
  expect(pulled).toMatchObject({ code: 0, stdout: 'a\nb\nsamesame' });
  expect(Object.values(readTexts(join(copy, '.wharf/set-aside')))).toEqual(['mine']);
});
