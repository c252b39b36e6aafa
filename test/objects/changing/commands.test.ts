import { expect, test } from 'vitest';
import { inventoryOf, shared } from '../../support/fixtures.js';
import { attributesOf, counts, objectWith, pathsOf, setAttributes } from './changes.js';

const said = async (...args) => (await shared.cli(args)).stdout.trimEnd().split('\n');

test('rm, mv and revert each make a version, copy no bytes, and are told in the history', async () => {
  const object = await objectWith({
    'sub-01/a.tsv': 'a',
    'sub-01/anat/b.nii': 'b',
    'sub-02/a.tsv': 'c',
    'x*.tmp': 'x',
    'y.tmp': 'y',
  });
  await setAttributes(object, 'sub-01', { age: '30' });
  await setAttributes(object, 'sub-02/a.tsv', { quality: 'bad' });

  expect(await said('mv', object, './sub-01/', 'sub-09/', '-m', 'Renumbered')).toEqual([
    'sub-01 -> sub-09',
    `Made version 2 of object ${object}: 2 files moved.`,
  ]);
  const removed = await shared.wharf('rm', object, 'sub-02/', 'x*.tmp');
  expect(removed).toMatchObject({ version: 3, changeCounts: counts({ removed: 2 }) });
  await shared.wharf('mv', object, 'y.tmp', 'sub-09');
  expect(await pathsOf(object)).toEqual([
    'sub-09/',
    'sub-09/a.tsv',
    'sub-09/anat/',
    'sub-09/anat/b.nii',
    'sub-09/y.tmp',
  ]);
  expect(await attributesOf(object)).toEqual({ 'sub-09': { age: '30' } });
  expect(await said('cat', `${object}@1`, 'sub-02/a.tsv')).toEqual(['c']);
  expect(await said('diff', object, '1')).toEqual([
    'From version 1 to version 4',
    '+ file-attributes sub-09: {"age":"30"}',
    '- folder sub-02',
    '- file sub-02/a.tsv: 1 B',
    '> folder sub-01 -> sub-09',
    '> file sub-01/a.tsv -> sub-09/a.tsv',
    '> folder sub-01/anat -> sub-09/anat',
    '> file sub-01/anat/b.nii -> sub-09/anat/b.nii',
    '> file y.tmp -> sub-09/y.tmp',
    '- file x*.tmp: 1 B',
  ]);

  expect((await shared.wharf('revert', object, 'v1')).changeCounts).toEqual(counts({ added: 2, moved: 3 }));
  expect(await pathsOf(object)).toEqual(await pathsOf(object, 'version=1'));
  expect(await attributesOf(object)).toEqual({ 'sub-01': { age: '30' }, 'sub-02/a.tsv': { quality: 'bad' } });
  expect(await said('revert', object, '1')).toEqual([`Nothing differs, so object ${object} stays at version 5.`]);

  const { manifest, versions } = inventoryOf(shared, object);
  expect(
    Object.values(manifest)
      .flat()
      .filter((path) => !/^v1\/|\/meta\//.test(path)),
  ).toEqual([]);
  expect([versions.v2.message, versions.v3.message]).toEqual(['Renumbered', `Remove files of object ${object}`]);
  expect((await said('history', object)).map((line) => line.replace(/\d{4}-\S+/, 'TIME'))).toEqual([
    'Version 5  TIME  admin',
    '  Went back to the files of version 1.',
    '  Renamed sub-09/ to sub-01/ (2 files).',
    '  Moved sub-09/y.tmp to y.tmp.',
    '  Added sub-02/ (1 file).',
    '  Added x*.tmp.',
    'Version 4  TIME  admin',
    '  Moved y.tmp to sub-09/y.tmp.',
    'Version 3  TIME  admin',
    '  Removed sub-02/ (1 file).',
    '  Removed x*.tmp.',
    'Version 2  TIME  admin',
    '  | Renumbered',
    '  Renamed sub-01/ to sub-09/ (2 files).',
    'Version 1  TIME  admin',
    '  Deposited 5 files.',
  ]);
});
