import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { allPages } from '../../../client/client.js';
import { inArchive, inventoryOf, makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { must, newObject, publish } from '../../support/people.js';

const get = (object, path, options) => must(shared, 'GET', `objects/${object}/${path}`, undefined, options);
const putDocument = (object, schema, body) =>
  shared.api('PUT', `objects/${object}/documents/d${schema ? `?schema=${schema}` : ''}`, { body });

async function addSchema(files) {
  const [name, folder] = [uniqueName('schema'), makeTree(files)];
  const [main, ...others] = Object.keys(files).map((path) => join(folder, path));
  await shared.wharf('schema', 'add', main, '--name', name, ...others.flatMap((file) => ['--include', file]));
  return name;
}

test('keeps attributes of an object and of its files as revisions, and shows outsiders the published ones', async () => {
  const object = await newObject(shared, { 'raw/a.txt': 'a' });
  await shared.wharf('attr', 'set', object, 'site=north', 'formula=a=b');
  expect(await shared.wharf('attr', 'set', object, '--file', 'raw/a.txt', 'gain=2')).toMatchObject({ revision: 2 });
  expect((await get(object, 'files')).version).toBe(1);
  await publish(shared, object);
  await must(shared, 'PATCH', `objects/${object}/attributes`, { site: null, note: 'private' });
  expect((await shared.wharf('attr', 'list', object)).attributes).toEqual({ formula: 'a=b', note: 'private' });
  expect((await get(object, 'attributes', { token: null })).attributes).toEqual({ formula: 'a=b', site: 'north' });
  expect((await get(object, 'file-attributes', { token: null })).items).toEqual([
    { path: 'raw/a.txt', attributes: { gain: '2' } },
  ]);
  expect((await shared.wharf('revisions', object)).items.map(({ version }) => version)).toEqual([null, 2, 2, 2]);
  expect(readFileSync(inArchive(shared, object, 'v2/content/meta/annotations.jsonl'), 'utf8')).toContain('"gain":"2"');
});

test('edits without touching a row for any file, or the inventory', async () => {
  const object = await newObject(shared);
  const before = inventoryOf(shared, object);
  const rowVersions = () =>
    queryCatalog(shared, 'select xmin::text, xmax::text from entries where object_id = $1', [object]);
  const rows = await rowVersions();
  await must(shared, 'PATCH', `objects/${object}`, { title: 'Edited' });
  await must(shared, 'PATCH', `objects/${object}/attributes?file=a.txt`, { gain: '2' });
  expect([inventoryOf(shared, object), await rowVersions()]).toEqual([before, rows]);
});

test('refuses bad attributes, naming the field', async () => {
  const object = await newObject(shared);
  for (const [query, body, message] of [
    ['', '{"site": "a\\u0007"}', 'site: contains a character that XML cannot carry (U+0007)'],
    ['', '{"__proto__": "x"}', '__proto__'],
    ['', '{"depth": 3}', 'depth'],
    ['?file=absent', '{"a": "b"}', 'no file or folder "absent"'],
  ])
    expect((await shared.api('PATCH', `objects/${object}/attributes${query}`, { body })).detail).toContain(message);
  expect((await get(object, 'revisions')).items).toEqual([]);
});

test('checks a document against a JSON Schema of several files, and finds its text', async () => {
  const schema = await addSchema({
    'main.json': '{"required": ["depth"], "properties": {"depth": {"$ref": "parts/depth.json"}}}',
    'parts/depth.json': '{"type": "number"}',
  });
  const [object, word] = [await newObject(shared), uniqueName('word')];
  expect((await putDocument(object, schema, '{"depth": "deep"}')).detail).toContain('/depth must be number');
  const text = `{"depth": 3, "note": "Größe ${word}"}`;
  await shared.wharf(
    'document',
    'add',
    object,
    join(makeTree({ d: Buffer.from(`\ufeff${text}`, 'utf16le') }), 'd'),
    '--schema',
    schema,
  );
  expect((await shared.cli(['document', 'get', object, 'd'])).stdout).toBe(text);
  await expect.poll(async () => (await must(shared, 'GET', `search?q=${word}`)).items).toMatchObject([{ id: object }]);
});

test('checks a document against an XSD, and fetches nothing', async () => {
  const xsd = (content) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">${content}</xs:schema>`;
  const main = xsd('<xs:include schemaLocation="types.xsd"/><xs:element name="depth" type="metres"/>');
  const types = xsd('<xs:simpleType name="metres"><xs:restriction base="xs:decimal"/></xs:simpleType>');
  const [schema, object] = [await addSchema({ 'main.xsd': main, 'types.xsd': types }), await newObject(shared)];
  expect((await putDocument(object, schema, '\n<depth>deep</depth>')).detail).toContain('line 2');
  expect((await putDocument(object, undefined, '<depth>')).code).toBe('invalid-metadata');
  expect(await putDocument(object, schema, '<depth>3.5</depth>')).toMatchObject({ changed: true });
  await expect(addSchema({ 'main.xsd': main })).rejects.toThrow('types.xsd, which is not among its files');
});

test('relates objects by type, and shows a relation only with an object that may be read', async () => {
  const [source, derived] = [await newObject(shared), await newObject(shared)];
  await shared.wharf('relate', derived, 'isderivedfrom', source);
  expect((await shared.wharf('relations', source)).items).toMatchObject([
    { direction: 'incoming', type: 'IsDerivedFrom', object: derived },
  ]);
  expect((await shared.api('PUT', `objects/${derived}/relations/Likes/${source}`)).detail).toContain('IsCitedBy');
  await publish(shared, derived);
  for (const path of ['relations', 'diff?from=0'])
    expect(JSON.stringify(await get(derived, path, { token: null }))).not.toContain(source);
  await publish(shared, source);
  expect((await get(derived, 'relations', { token: null })).items).toMatchObject([
    { direction: 'outgoing', object: source },
  ]);
  await shared.wharf('unrelate', derived, 'IsDerivedFrom', source);
  expect((await get(source, 'relations')).items).toEqual([]);
});

test('shows what changed between two versions, in files and metadata', async () => {
  const object = await newObject(shared, { same: 'same', changed: 'old' }, { title: 'First' });
  await must(shared, 'PATCH', `objects/${object}/attributes`, { site: 'north' });
  await newObject(shared, { same: 'same', changed: 'newer', 'd/added': 'x' }, { object, title: 'Second' });
  expect((await shared.cli(['diff', object])).stdout.trim().split('\n')).toEqual([
    'From version 1 to version 2',
    '~ metadata title: "First" -> "Second"',
    '+ attribute site: "north"',
    '~ file changed: 3 B -> 5 B',
    '+ folder d',
    '+ file d/added: 1 B',
  ]);
  const paged = await allPages((cursor) => get(object, `diff?from=2&to=1&limit=2${cursor ? `&cursor=${cursor}` : ''}`));
  expect(paged.map(({ change }) => change)).toEqual(['changed', 'removed', 'changed', 'removed', 'removed']);
  await publish(shared, object);
  expect((await shared.api('GET', `objects/${object}/diff?from=1`, { token: null })).http).toBe(404);
});
