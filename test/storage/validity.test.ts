import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { addApp, deposit, inArchive, makeTree, shared } from '../support/fixtures.js';
import { expectValidArchive } from '../support/outside.js';

test('ocfl-py accepts the whole storage root', async (context) => {
  const tree = makeTree({
    'a\nb': 'odd',
    A: 'upper',
    a: 'lower',
    same: 'lower',
    empty: '',
    'void/': '',
    large: randomBytes(2_000_000),
  });
  const { object } = await shared.wharf('put', tree);
  await shared.wharf('put', tree, '--to', object);
  await deposit(shared, { a: 'replaced', 'new/file': 'new' }, '--to', object);
  await shared.wharf('publish', object, '--license', 'MIT');
  await shared.wharf('run', await addApp(shared, 'true'), object);
  await expectValidArchive(context, shared);
});

test('says in the archive what OCFL cannot', async () => {
  const object = await deposit(shared, { 'go.sh': 'true', 'void/': '' }, '--title', 'Plain');
  const read = (path) => readFileSync(inArchive(shared, object, 'v1/content', path), 'utf8');
  expect(read('data/go.sh')).toBe('true');
  expect(JSON.parse(read('meta/object.json'))).toMatchObject({ format: 1, id: object, metadata: { title: 'Plain' } });
  const mtime = expect.stringMatching(/^\d{4}-.*\.\d{6}Z$/);
  expect(
    read('meta/tree.jsonl')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { view: 'default', path: 'go.sh', type: 'file', size: 4, mediaType: 'application/x-sh', executable: true, mtime },
    { view: 'default', path: 'void', type: 'folder', mtime },
  ]);
});
