import { renameSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { setAttributes } from '../../objects/changing/changes.js';
import { makeTree, shared } from '../../support/fixtures.js';
import { textsOf, warningsOf } from '../../support/transfers.js';
import { NOTHING, numbered, objectWith, remove } from './copies.js';

test('a sync does what its dry run lists, and makes no version for a file that was only touched', async () => {
  const files = { 'same.txt': '1', 'edit.txt': '2', 'gone/x': '3', 'old/y': '4', 'turns/z': '5' };
  const [object, folder] = [await objectWith(files), makeTree(files)];
  renameSync(join(folder, 'old'), join(folder, 'new'));
  remove(folder, 'gone', 'turns');
  makeTree({ 'edit.txt': '9', turns: '6' }, folder);
  const changes = { added: ['new/y', 'turns'], changed: ['edit.txt'], removed: ['gone/x', 'old/y', 'turns/z'] };
  const sync = ['put', folder, '--to', object, '--sync'];

  expect(await shared.wharf(...sync, '--dry-run')).toMatchObject({ version: 1, changes });
  expect(await shared.wharf(...sync, '-m', 'Tidy up')).toMatchObject({ version: 2, changes });
  expect(await textsOf(shared, object)).toEqual({ 'same.txt': '1', 'edit.txt': '9', 'new/y': '4', turns: '6' });
  expect((await shared.api('GET', `objects/${object}/history`)).items[0].message).toBe('Tidy up');
  utimesSync(join(folder, 'same.txt'), 1, 1);
  expect(await shared.wharf(...sync)).toMatchObject({ version: 2, changes: NOTHING });
});

test('--into deposits and syncs below one folder, and is suggested where it was forgotten', async () => {
  const object = await objectWith({ 'top.txt': '1', 'sub-07/x.tsv': '2', 'sub-07/old.tsv': '3' });
  const folder = join(makeTree({ 'sub-07/x.tsv': 'new', 'sub-07/bagit.txt': 'no bag' }), 'sub-07');
  const forgotten = await shared.wharf('put', folder, '--to', object, '--dry-run', '--no-bag');
  expect(forgotten.changes).toEqual({ ...NOTHING, added: ['bagit.txt', 'x.tsv'] });
  expect(forgotten.warnings[0].message).toContain('--into sub-07');

  const wrongLevel = await shared.attempt(['put', folder, '--to', object, '--sync', '--no-bag']);
  expect([wrongLevel.code, wrongLevel.error.message]).toEqual([1, expect.stringContaining('Is --into missing?')]);

  const lone = await shared.wharf('put', join(folder, 'x.tsv'), '--to', object, '--dry-run');
  expect(warningsOf(lone)).toEqual([['lone-file-at-top', 'x.tsv']]);
  const into = (target) => shared.attempt(['put', folder, '--to', object, '--into', target, '--dry-run']);
  expect((await into('top.txt/in')).error.code).toBe('path-conflict');
  expect((await into('new')).changes.added).toEqual(['new/bagit.txt', 'new/x.tsv']);

  const { stdout } = await shared.cli(['put', folder, '--to', object, '--into', 'sub-07/', '--sync']);
  expect(stdout).toContain('1 file added, 1 replaced, 1 removed.');
  expect(await textsOf(shared, object)).toEqual({
    'top.txt': '1',
    'sub-07/x.tsv': 'new',
    'sub-07/bagit.txt': 'no bag',
  });
});

test('a sync keeps what it had to leave out, and asks before it removes most files', async () => {
  const object = await objectWith({ 'a.txt': '1', 'disk/b': '2', 'c.log': '3', ...numbered(10) });
  const folder = makeTree({ 'a.txt': '1', 'c.log': 'longer', '.wharfignore': '*.log' });
  symlinkSync('not-mounted', join(folder, 'disk'));
  const refused = await shared.attempt(['put', folder, '--to', object, '--sync']);
  expect(refused).toMatchObject({ code: 1, version: 1 });
  expect(refused.error.message).toMatch(/10 of the 13 files.*--yes/);

  const done = await shared.wharf('put', folder, '--to', object, '--sync', '--yes');
  expect(warningsOf(done)).toEqual([
    ['dangling-link', 'disk'],
    ['ignored', 'c.log'],
  ]);
  expect(await textsOf(shared, object)).toEqual({ 'a.txt': '1', 'disk/b': '2', 'c.log': '3', '.wharfignore': '*.log' });
});

test('a dry run lists empty folders, and says where old files would follow an erasure', async () => {
  const files = { 'sub-01/a': 'secret', b: '1', 'was/': '' };
  const [object, folder] = [await objectWith(files), makeTree(files)];
  await shared.wharf('erase', object, 'sub-01', '--reason', 'Consent was withdrawn', '--yes');
  renameSync(join(folder, 'was'), join(folder, 'is'));
  makeTree({ new: '2' }, folder);
  utimesSync(join(folder, 'new'), new Date(), new Date(Date.now() + 1000));
  const { stdout, stderr } = await shared.cli(['put', folder, '--to', object, '--sync', '--dry-run']);
  expect(stdout).toContain('added    new\nadded    sub-01/a\nadded    is/\nremoved  was/\n');
  expect(stderr).toMatch(/add 1 file from before an erasure.*Consent was withdrawn/);
});

test('a sync warns where attributes go with a rename that it cannot recognise', async () => {
  const object = await objectWith({ a: '1', b: '2', c: '3' });
  for (const path of ['a', 'b', 'c']) await setAttributes(object, path, { site: 'north' });
  const sync = async (files) => warningsOf(await shared.wharf('put', makeTree(files), '--to', object, '--sync'));
  expect(await sync({ renamed: '1', b: '2' })).toEqual([]);
  expect(await sync({ renamed: '1', edited: '22' })).toEqual([['attributes-removed', 'b']]);
});

test('a dry run of a new object lists its files, and options that cannot work together are refused', async () => {
  const folder = makeTree({ 'a/b': '1' });
  expect((await shared.wharf('put', folder, '--dry-run', '--into', 'raw')).changes.added).toEqual(['raw/a/b']);
  expect((await shared.attempt(['put', folder, '--sync'])).code).toBe(2);
  expect((await shared.attempt(['put', folder, '--into', '../x'])).error.code).toBe('invalid-path');
});
