import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scanPaths } from '../../../client/scan.js';
import { makeTree } from '../../support/fixtures.js';

const FOLDERS = ['', 'a/', 'a/b/', 'a/b/a/', 'w [1]*/', 'w [1]*/b/'];
const FILES = Object.fromEntries(
  FOLDERS.flatMap((folder) => ['x.log', 'X.LOG', '#y', '...'].map((name) => [folder + name, ''])),
);
const PATTERNS = [
  '*.log',
  '/x.log',
  'b/',
  'b',
  '/a',
  'a/b',
  'b/*',
  '**/a/',
  'a/**',
  '\\#y',
  '#y',
  '*',
  '*/',
  'x.log/',
  'x.log ',
  '[xX].*',
  '',
];
const lines = fc.array(
  fc.tuple(fc.constantFrom('', '', '!'), fc.constantFrom(...PATTERNS)).map((parts) => parts.join('')),
  { maxLength: 3 },
);

test('nested .wharfignore files leave out what git would', async () => {
  const root = makeTree(FILES);
  const git = (...args) =>
    execFileSync('git', ['--git-dir', repository, '--work-tree', root, ...args], { cwd: root, encoding: 'utf8' });
  const repository = makeTree({});
  git('init', '--quiet');
  await fc.assert(
    fc.asyncProperty(lines, lines, lines, async (...rules) => {
      for (const [index, folder] of ['', 'a/', 'w [1]*/'].entries())
        makeTree({ [`${folder}.wharfignore`]: rules[index].join('\n') }, root);
      const { entries } = await scanPaths([root], { ignoring: true });
      const expected = git('ls-files', '-z', '--others', '--exclude-per-directory=.wharfignore')
        .split('\0')
        .filter(Boolean);
      expect(entries.flatMap(({ type, path }) => (type === 'file' ? path : [])).sort()).toEqual(expected.sort());
    }),
    { seed: 15, numRuns: 80 },
  );
});

async function filesIn(...paths) {
  const { entries } = await scanPaths(paths, { ignoring: true });
  return entries.flatMap(({ type, path }) => (type === 'file' && !path.endsWith('.wharfignore') ? path : []));
}

test('the rules of the folders above hold too, up to the top of a working copy', async () => {
  const files = { 'a/b/x.tmp': '', 'a/b/y': '', 'a/b/z': '', 'a/b/keep.tmp': '', 'raw/x.tmp': '' };
  const root = makeTree({ ...files, '.wharfignore': '*.tmp\n/a/b/y\nraw/', 'a/b/.wharfignore': '!/keep.tmp' });
  expect(await filesIn(join(root, 'a/b'))).toEqual(['keep.tmp', 'z']);
  expect(await filesIn(join(root, 'a/b'), join(root, 'raw'))).toEqual(['b/keep.tmp', 'b/z']);
  expect(await filesIn(join(root, 'raw'))).toEqual(['x.tmp']);
  makeTree({ 'a/.wharf/origin.json': '{}' }, root);
  expect(await filesIn(join(root, 'a/b'))).toEqual(['keep.tmp', 'x.tmp', 'y', 'z']);
});

test('rules are read as Windows saves them, and refused where their names would be a guess', async () => {
  const withRules = (rules) => filesIn(makeTree({ '.wharfignore': rules, 'privé/a': '', 'b.key': '', c: '' }));
  const text = 'privé/\r\n*.key\r\n';
  const wide = Buffer.from(`\ufeff${text}`, 'utf16le');
  for (const rules of [`\ufeff${text}`, wide, Buffer.from(wide).swap16(), wide.subarray(2), text.replaceAll('\n', '')])
    expect(await withRules(rules)).toEqual(['c']);
  await expect(withRules(Buffer.from(text, 'latin1'))).rejects.toThrow('Save it as UTF-8');
  expect(await filesIn(makeTree({ '.wharfignore/a': '' }))).toEqual(['.wharfignore/a']);
});
