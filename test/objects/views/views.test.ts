import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { regexOfGlob } from '../../../lib/globs.js';
import { addApp, describeTree, inArchive, inventoryOf, makeTree, readTexts, shared } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { expectValidArchive } from '../../support/outside.js';
import { must, newObject } from '../../support/people.js';
import { fileServer, referenceInput } from '../../support/references.js';
import { newFolder } from '../../support/stack.js';
import { dav, fetchTree, send, textsOf } from '../../support/transfers.js';

const FILES = { 'a.csv': '1', 'raw/b.csv': '2', 'raw/c.txt': '3', 'raw/old/d.csv': '4' };
const contentFiles = (object) =>
  Object.values(inventoryOf(shared, object).manifest)
    .flat()
    .filter((path) => !path.includes('/meta/'));

test.for([
  ['*.csv', ['a.csv', 'raw/b.csv', 'raw/old/d.csv']],
  ['raw/*', ['raw/b.csv', 'raw/c.txt']],
  ['raw/', ['raw/b.csv', 'raw/c.txt', 'raw/old/d.csv']],
  ['**/old/**', ['raw/old/d.csv']],
  ['./?.csv', ['a.csv']],
  ['[!a-b].{csv,txt}', ['raw/c.txt', 'raw/old/d.csv']],
  ['a.c(s)v', []],
])('the pattern %s means the same to PostgreSQL and JavaScript', async ([glob, expected]) => {
  const paths = Object.keys(FILES);
  const found = await queryCatalog(shared, 'select path from unnest($1::text[]) path where path ~ $2', [
    paths,
    regexOfGlob(glob),
  ]);
  expect([
    found.map(({ path }) => path),
    paths.filter((path) => new RegExp(regexOfGlob(glob), 'u').test(path)),
  ]).toEqual([expected, expected]);
});

test('makes, replaces and removes a view from a filter, and copies no bytes', async (context) => {
  const object = await newObject(shared, FILES);
  await shared.wharf('attr', 'set', object, 'site=north', '--file', 'raw/b.csv');
  const before = contentFiles(object);
  await shared.wharf('view', 'add', object, 'tables', '--include', '*.csv', '--exclude', 'raw/old/');
  expect(await textsOf(shared, object, { view: 'tables' })).toEqual({ 'a.csv': '1', 'raw/b.csv': '2' });
  expect((await shared.wharf('attr', 'files', object, '--view', 'tables')).items).toEqual([
    { path: 'raw/b.csv', attributes: { site: 'north' } },
  ]);
  await shared.wharf('view', 'add', object, 'tables', '--media-type', 'text/*', '--attribute', 'site=north');
  expect(await textsOf(shared, object, { view: 'tables' })).toEqual({ 'raw/b.csv': '2' });
  await shared.wharf('view', 'remove', object, 'tables');
  expect([
    (await shared.wharf('view', 'list', object)).views,
    (await shared.wharf('view', 'list', `${object}@3`)).views.sort(),
  ]).toEqual([['default'], ['default', 'tables']]);
  expect([contentFiles(object), await textsOf(shared, object)]).toEqual([before, FILES]);
  await expectValidArchive(context, shared);
});

test('makes a view from an explicit tree, with attributes on its folders and files', async () => {
  const object = await newObject(shared, FILES);
  const tree = [
    { path: 'x/one', source: 'a.csv', attributes: { n: '1' } },
    { path: 'x/again', source: 'a.csv' },
    { path: 'empty', attributes: { kind: 'box' } },
  ];
  await shared.wharf(
    'view',
    'add',
    object,
    'mine',
    '--tree',
    join(makeTree({ 't.json': JSON.stringify(tree) }), 't.json'),
  );
  expect(describeTree(await fetchTree(shared, object, { view: 'mine' })).map(({ path }) => path)).toEqual([
    'empty',
    'x',
    'x/again',
    'x/one',
  ]);
  await shared.wharf('attr', 'set', object, 'kind=shelf', '--file', 'x', '--view', 'mine');
  const { items } = await must(shared, 'GET', `objects/${object}/file-attributes?view=mine`);
  expect(items.map(({ path, attributes }) => [path, attributes])).toEqual([
    ['empty', { kind: 'box' }],
    ['x', { kind: 'shelf' }],
    ['x/one', { n: '1' }],
  ]);
  expect((await must(shared, 'GET', `objects/${object}/file-attributes`)).items).toEqual([]);
});

test.for([
  [{ name: 'default', filter: {} }, /must not be "default"/],
  [{ name: 'v', filter: { include: ['{a'] } }, /unclosed/],
  [{ name: 'v', filter: { include: ['*.none'] } }, /No file .* matches/],
  [{ name: 'v', tree: [{ path: 'a', source: 'gone' }] }, /has no file "gone"/],
  [
    {
      name: 'v',
      tree: [
        { path: 'a', source: 'a.txt' },
        { path: 'a/b', source: 'a.txt' },
      ],
    },
    /both a file and a folder/,
  ],
])('refuses the view %j', async ([json, reason]) => {
  const { id, detail } = await shared.api('POST', `objects/${await newObject(shared)}/views`, { json });
  expect(detail ?? (await shared.settled(id)).error.message).toMatch(reason);
});

test.for(['page.html', 'drawing.svg'])('never lets %s run as our origin', async (name) => {
  const object = await newObject(shared, { [name]: '<script>1</script>' });
  const { id } = await must(shared, 'POST', 'ingests');
  await dav(shared, 'PUT', `ingests/${id}/${name}`, { body: '<script>1</script>' });
  const answers = [
    await shared.fetch(`objects/${object}/content/${name}`),
    await dav(shared, 'GET', `objects/${object}/${name}`),
    await dav(shared, 'GET', `ingests/${id}/${name}`),
  ];
  for (const { headers } of answers) {
    expect(Object.fromEntries(headers)).toMatchObject({
      'content-security-policy': "default-src 'none'; sandbox",
      'content-disposition': expect.stringMatching(/^attachment/),
      'x-content-type-options': 'nosniff',
    });
  }
});

describe('references', () => {
  const fileNode = (name, lfn) => ({ type: 'FileNode', name, lfn, attributes: [{ size: 3 }, { kind: 'remote' }] });
  const treeFile = (children) => makeTree({ 'far_view.json': JSON.stringify({ viewName: 'far', children }) });
  const referring = async (url) => (await referenceInput(shared, url)).object;
  const read = (object) => shared.fetch(`objects/${object}/content/f?view=far`);

  test('are fetched for downloads and tasks, once their host is allowed', async () => {
    const { url, host, requests } = await fileServer(
      null,
      ({ url: path }, response) => response.write(`at ${path}`) && response.end(),
    );
    const folder = treeFile([
      fileNode('f', `${url}/1`),
      { type: 'CollectionNode', name: 'sub', children: [fileNode('g', `${url}/2`)] },
    ]);
    const { object, warnings } = await shared.wharf('put', folder, '--references');
    expect(warnings).toMatchObject([{ code: 'host-not-allowed' }]);
    expect((await shared.wharf('ls', object, '--view', 'far')).files).toMatchObject([
      { path: 'f', url: `${url}/1`, sha256: null },
      { path: 'sub/g' },
    ]);
    expect((await must(shared, 'GET', `objects/${object}/attributes?view=far&file=f`)).attributes).toEqual({
      size: '3',
      kind: 'remote',
    });
    expect([(await read(object)).status, requests]).toEqual([403, []]);
    await expect(fetchTree(shared, object, { view: 'far' })).rejects.toThrow('is not allowed');

    await shared.wharf('host', 'add', host);
    const expected = { f: 'at /1', 'sub/g': 'at /2' };
    expect([await (await read(object)).text(), readTexts(await fetchTree(shared, object, { view: 'far' }))]).toEqual([
      'at /1',
      expected,
    ]);
    const packed = join(newFolder(), 'p.zip');
    writeFileSync(packed, await buffer((await shared.fetch(`objects/${object}/content?view=far&format=bag`)).body));
    expect(await textsOf(shared, (await send(shared, packed, { bag: true })).object)).toEqual(expected);
    const app = await addApp(shared, 'cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"');
    const task = await shared.settled(
      (await must(shared, 'POST', 'tasks', { app, inputs: [{ object, view: 'far' }] })).id,
    );
    expect(await textsOf(shared, task.object)).toEqual(expected);
    expect(readFileSync(inArchive(shared, object, 'v1/content/meta/tree.jsonl'), 'utf8')).toContain(
      `"type":"reference","url":"${url}/1"`,
    );

    await shared.wharf('host', 'remove', host);
    expect((await read(object)).status).toBe(403);
  });

  test('are checked at each redirect', async () => {
    const target = await fileServer(null, (_, response) => response.end('there'));
    const start = await fileServer(null, (_, response) => response.writeHead(302, { location: target.url }).end());
    const object = await referring(start.url);
    await must(shared, 'PUT', `hosts/${start.host}`);
    expect([(await (await read(object)).json()).detail, target.requests]).toEqual([
      expect.stringContaining(`is redirected to ${target.host}`),
      [],
    ]);
    await must(shared, 'PUT', `hosts/${target.host}`);
    expect(await (await read(object)).text()).toBe('there');
  });

  test.for([
    ['is missing', (response) => response.writeHead(404).end(), /answers 404/],
    [
      'breaks off',
      (response) => response.writeHead(200, { 'content-length': 9 }).write('half', () => response.destroy()),
      /aborted/,
    ],
  ])('fail a download visibly where the file %s', async ([, answer, reason]) => {
    const { url, host } = await fileServer(null, (_, response) => answer(response));
    await must(shared, 'PUT', `hosts/${host}`);
    await expect(fetchTree(shared, await referring(url), { view: 'far' })).rejects.toThrow(reason);
  });

  test.for([
    [[fileNode('f', 'file:///data/f')], /in child 1 of its top, lfn: must be an http or https address/],
    [[fileNode('..', 'http://files.invalid/')], /contains ".."/],
    [[fileNode('f', 'http://files.invalid/1'), fileNode('f', 'http://files.invalid/2')], /"f" is there twice/],
  ])('are refused in %j', async ([children, reason]) => {
    expect((await send(shared, treeFile(children), { references: true })).error.message).toMatch(reason);
  });

  test('are an ordinary file without --references', async () => {
    const { object } = await send(shared, treeFile([fileNode('f', 'http://files.invalid/')]));
    expect((await must(shared, 'GET', `objects/${object}`)).views).toEqual(['default']);
  });
});
