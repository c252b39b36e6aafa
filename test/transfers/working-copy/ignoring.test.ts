import { execFileSync } from 'node:child_process';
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
