import { expect, test } from 'vitest';
import { shared } from '../../support/fixtures.js';
import { must } from '../../support/people.js';
import { textsOf, warningsOf } from '../../support/transfers.js';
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
  setAttributes,
  stage,
} from './changes.js';

test.concurrent('one ingest adds, removes, moves and swaps, and attributes go with their files', async () => {
  const object = await objectWith({
    a: 'a',
    b: 'b',
    file: 'f',
    'folder/x': 'x',
    'old/keep.txt': 'k',
    'old/drop': 'd',
    gone: 'g',
  });
  for (const path of ['a', 'gone', 'old/keep.txt']) await setAttributes(object, path, { was: path });
  const edits = {
    remove: ['file', 'folder', 'old/drop', 'gone'],
    move: [
      { from: 'a', to: 'b' },
      { from: 'b', to: 'a' },
      { from: 'old', to: 'new/größer' },
    ],
  };
  const id = await stage(object, { files: { 'file/inner': 'i', folder: 'now a file', gone: 'another' }, edits });
  await must(shared, 'POST', `ingests/${id}/edits`, edits);
  expect((await commit(id)).changeCounts).toEqual(counts({ added: 2, replaced: 1, removed: 3, moved: 3 }));
  expect(await textsOf(shared, object)).toEqual({
    ...{ a: 'b', b: 'a', 'file/inner': 'i', folder: 'now a file', gone: 'another' },
    'new/größer/keep.txt': 'k',
  });
  expect(await attributesOf(object)).toEqual({ b: { was: 'a' }, 'new/größer/keep.txt': { was: 'old/keep.txt' } });
  expect(await movesOf(object, 'from=2&to=1')).toEqual({
    a: 'b',
    b: 'a',
    old: 'new/größer',
    'old/keep.txt': 'new/größer/keep.txt',
  });
});

test.concurrent('refuses a mistake at once, and changes nothing where one shows only later', async () => {
  const object = await objectWith({ 'd/a': 'a', b: 'b' });
  const refusals = [
    [{ remove: ['b', 'nothing'] }, 'not-found', 'has no file or folder "nothing"'],
    [{ removeMatching: ['*.tmp'] }, 'not-found', 'no file that matches "*.tmp"'],
    [{ move: [{ from: 'd', to: 'd/e' }] }, 'invalid-request', 'into itself'],
    [{ move: [{ from: 'b', to: 'd/a' }] }, 'already-exists', '"d/a" is there already'],
    [{ move: [{ from: 'd/a', to: 'b/a' }] }, 'path-conflict', '"b" is a file'],
    [{ move: [{ from: 'b', to: 'c' }], remove: ['b'] }, 'invalid-request', 'not both'],
    [{ remove: ['b'], view: 'none' }, 'not-found', 'view "none"'],
    [{}, 'invalid-request', 'something to remove or to move'],
  ];
  for (const [json, code, words] of refusals)
    expect(await shared.api('POST', `objects/${object}/edits`, { json })).toMatchObject({
      code,
      detail: expect.stringContaining(words),
    });
  const late = await change(object, { files: { c: 'c' }, edits: { move: [{ from: 'b', to: 'd/a' }] } });
  expect(late.error.code).toBe('already-exists');
  expect(await pathsOf(object)).toEqual(['b', 'd/', 'd/a']);
});

test.concurrent('with a base, it goes through beside other changes and lists the paths that both have changed', async () => {
  const object = await objectWith({ 'd/a': 'a', 'd/b': 'b', c: 'c', e: 'e', f: 'f', g: 'g', h: 'h' });
  const move = [{ from: 'h', to: 'i' }];
  await change(object, { files: { 'd/theirs': 't', c: 'C', f: 'F', n: 'n' }, edits: { remove: ['d/b', 'e'], move } });

  const edits = { remove: ['f'], move: [{ from: 'e', to: 'e2' }] };
  const refused = await change(object, { base: 1, files: { c: 'mine', g: 'G', n: 'other' }, edits });
  expect(refused).toMatchObject({ error: { code: 'conflict' }, conflicts: ['c', 'e', 'f', 'n'] });
  expect((await change(object, { base: 1, files: { 'n/below': 'x' } })).conflicts).toEqual(['n']);

  const done = await change(object, { base: 1, files: { c: 'C', g: 'G' }, edits: { remove: ['d', 'e'], move } });
  expect(done).toMatchObject({ version: 3, changeCounts: counts({ replaced: 1, removed: 1 }) });
  expect(await pathsOf(object)).toEqual(['c', 'd/', 'd/theirs', 'f', 'g', 'i', 'n']);
});

test.concurrent('a sync removes what was not sent, and tells renames among identical files', async () => {
  const subject = (id, scan, events = `events of ${scan}`) => ({
    [`sub-${id}/anat/sub-${id}_T1w.nii`]: `the long scan of ${scan}`,
    [`sub-${id}/anat/sub-${id}_T1w.json`]: '{}',
    [`sub-${id}/func/sub-${id}_bold.json`]: '{}',
    [`sub-${id}/func/sub-${id}_done`]: '',
    [`sub-${id}/sub-${id}_events.tsv`]: events,
  });
  const object = await objectWith({ ...subject('01', 'A'), ...subject('02', 'B'), ...subject('03', 'C') });
  for (const path of ['sub-01', 'sub-02/anat/sub-02_T1w.json', 'sub-03'])
    await setAttributes(object, path, { was: path });
  const files = { ...subject('09', 'A', 'corrected'), ...subject('03', 'C'), ...subject('04', 'D') };
  expect((await change(object, { files, sync: true })).changeCounts).toEqual(
    counts({ added: 5, removed: 5, moved: 5 }),
  );
  const renamed = (await pathsOf(object))
    .filter((path) => path.startsWith('sub-09'))
    .map((path) => path.replace(/\/$/, ''));
  expect(await movesOf(object)).toEqual(Object.fromEntries(renamed.map((path) => [path, path.replaceAll('09', '01')])));
  expect(await attributesOf(object)).toEqual({ 'sub-03': { was: 'sub-03' }, 'sub-09': { was: 'sub-01' } });
  expect((await historyOf(object))[0].story).toEqual([
    'Renamed sub-01/ to sub-09/ (5 files).',
    'Also changed 1 moved file.',
    'Removed sub-02/ (5 files).',
    'Added sub-04/ (5 files).',
  ]);
  expect(await change(object, { files, sync: true })).toMatchObject({
    state: 'SUCCESSFUL',
    version: 2,
    unchanged: true,
  });
});

test.concurrent('warns of a lone file at the top, and gives a moved file the type of its new extension', async () => {
  const object = await objectWith({ 'sub-07/x.tsv': 'old', 'other/y': 'y' });
  const lone = await change(object, { files: { 'x.tsv': 'new' }, base: 1 });
  expect(warningsOf(lone)).toEqual([['lone-file-at-top', 'x.tsv']]);
  await edit(object, { move: [{ from: 'x.tsv', to: 'x.csv' }] });
  expect((await must(shared, 'GET', `objects/${object}/files?path=x.csv`)).files).toMatchObject([
    { mediaType: 'text/csv' },
  ]);
  await change(object, { files: { 'sub-07/z': 'z' }, sync: { folder: 'sub-07' } });
  expect(await pathsOf(object)).toEqual(['other/', 'other/y', 'sub-07/', 'sub-07/z', 'x.csv']);
});

test.concurrent('where no content tells, only a rename that cannot be another is taken for one', async () => {
  const stubs = (id) => ({ [`${id}/anat/${id}.nii`]: '', [`${id}/${id}.json`]: '{}' });
  const object = await objectWith({ ...stubs('s1'), ...stubs('s2'), 'a.json': '{}', 'a.done': '' });
  const rest = { 'b.json': '{}', 'b.done': '' };
  await change(object, { files: { ...stubs('s9'), ...stubs('s2'), ...rest }, sync: true });
  expect(await movesOf(object)).toEqual({
    ...{ s9: 's1', 's9/anat': 's1/anat', 's9/anat/s9.nii': 's1/anat/s1.nii', 's9/s9.json': 's1/s1.json' },
    'b.json': 'a.json',
  });
  await change(object, { files: { ...stubs('s5'), ...rest }, sync: true });
  expect(await movesOf(object)).toEqual({});
});
