import { execFileSync } from 'node:child_process';
import { linkSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonReader, MalformedJson } from '../../lib/ocfl/json-reader.js';
import { LAYOUTS } from '../../lib/ocfl/layouts.js';
import { validate } from '../../lib/ocfl/validate.js';
import { makeTree } from '../support/fixtures.js';
import { makeOcflObject } from '../support/ocfl.js';
import { needData } from '../support/outside.js';
import { newFolder, Stack } from '../support/stack.js';

const codes = (findings) => [...new Set(findings.map(({ code }) => code))].sort();
const allCodes = (folder) => {
  const { errors, warnings } = validate(folder);
  return codes([...errors, ...warnings]);
};
const simple = (options) => makeOcflObject([{ 'a.txt': 'a', 'b.txt': 'b' }], options);

test('gives each of the 80 OCFL fixtures its verdict and the codes in its name', (context) => {
  const root = needData(context, 'ocfl/1.1');
  const fixtures = readdirSync(root).flatMap((kind) => readdirSync(join(root, kind)).map((name) => [kind, name]));
  expect(fixtures).toHaveLength(80);
  for (const [kind, name] of fixtures) {
    const [folder, named] = [join(root, kind, name), name.match(/[EW]\d{3}/g) ?? []];
    if (kind === 'bad-objects') expect(codes(validate(folder).errors), name).toEqual(expect.arrayContaining(named));
    else expect(allCodes(folder), name).toEqual(named);
  }
});

test('answers without a server, and ends with 1 on any error', async () => {
  const offline = new Stack();
  const folder = simple({ id: 'plain' });
  expect(await offline.attempt(['ocfl', 'validate', folder])).toMatchObject({
    code: 0,
    errors: [],
    warnings: [{ code: 'W005' }],
  });
  writeFileSync(join(folder, 'v1/content/0'), 'A');
  expect(await offline.attempt(['ocfl', 'validate', folder])).toMatchObject({
    code: 1,
    errors: [{ code: 'E092', path: 'v1/content/0' }],
    warnings: [{ code: 'W005' }],
  });
  expect(() => validate(join(folder, 'absent'))).toThrow(/does not exist/);
  expect(() => validate(join(folder, 'inventory.json'))).toThrow(/is no folder/);
});

test('accepts OCFL 1.0, all five algorithms, and names that only look alike', () => {
  const names = ['a', '\ufeffa', 'A', 'é', 'e\u0301', '__proto__', 'a\\b', 'line\nbreak', '"', '...', '😀/x'];
  const files = Object.fromEntries(names.map((name) => [name, name]));
  const fixity = ['md5', 'sha1', 'sha256', 'sha512', 'blake2b-512'];
  const folder = makeOcflObject([files, {}, files], { spec: '1.0', fixity });
  expect(allCodes(folder)).toEqual([]);
  writeFileSync(join(folder, 'v1/content/0'), 'changed');
  expect(validate(folder).errors.filter(({ code }) => code === 'E093')).toHaveLength(5);
});

test.for([
  ['a byte order mark', (text) => `\ufeff${text}`, 'E033'],
  ['bytes that are not UTF-8', (text) => Buffer.from(text.replace('a.txt', 'ä.txt'), 'latin1'), 'E033'],
  ['half a surrogate pair', (text) => text.replace('a.txt', '\\ud800'), 'E033'],
  ['text after the end', (text) => `${text}{}`, 'E033'],
  ['a cut', (text) => text.slice(0, 300), 'E033'],
  ['no object', () => '[]', 'E033'],
  ['endless nesting', () => '['.repeat(100_000), 'E033'],
  ['a repeated key', (text) => text.replace('{', '{"head":"v1",'), 'E033'],
  ['a repeated state key', (text) => text.replace(/("\w+":)\["a.txt"\]/, '$&,$1["c.txt"]'), 'E033'],
  ['a repeated manifest key', (text) => text.replace(/("\w+":)\["v1\/content\/0"\]/, '$&,$1["v1/content/9"]'), 'E096'],
  ['an unknown key', (text) => text.replace('"message"', '"note":1,"message"'), 'E102'],
  ['30 February', (text) => text.replace('2020-01-01', '2020-02-30'), 'E049'],
  ['a manifest entry without a file', (text) => text.replace('["v1/content/0"]', '[]'), 'E092'],
  ["another version's type", (text) => text.replace('/1.1/', '/1.0/'), 'E038'],
  ['a path out of the object', (text) => text.replace('v1/content/0', 'v1/content/../../../x'), 'E099'],
])('refuses an inventory with %s', ([, edit, code]) => {
  expect(allCodes(simple({ edit }))).toContain(code);
});

const replaced = (make) => (at) => {
  rmSync(at('v1/content/1'));
  make(at('v1/content/1'), at);
};

test.for([
  ['a symbolic link', replaced((file) => symlinkSync(join(makeTree({ b: 'b' }), 'b'), file)), ['E090', 'E092']],
  ['a hard link', replaced((file, at) => linkSync(at('v1/content/0'), file)), ['E090', 'E092']],
  ['a pipe', replaced((file) => execFileSync('mkfifo', [file])), ['E023', 'E092']],
  ['a name that is not UTF-8', (at) => writeFileSync(Buffer.from(at('v1/content/\xff'), 'latin1'), ''), ['E023']],
  ['an empty folder', (at) => makeTree({ 'v1/content/empty/': '' }, at('')), ['E024']],
  [
    'a misnamed sidecar',
    (at) => renameSync(at('inventory.json.sha512'), at('inventory.json.md5')),
    ['E001', 'E058', 'E059'],
  ],
  ['an empty logs folder', (at) => makeTree({ 'logs/': '' }, at('')), []],
  ['a hard link from outside', (at) => linkSync(at('v1/content/0'), join(newFolder(), 'x')), []],
])('judges an object with %s', ([, change, expected]) => {
  const folder = simple();
  change((path) => join(folder, path));
  expect(allCodes(folder)).toEqual(expected);
});

test('lists the first hundred findings of a code, and counts the rest', () => {
  const strays = Object.fromEntries(Array.from({ length: 130 }, (_, index) => [`v1/content/x${index}`, '']));
  const { errors } = validate(makeTree(strays, simple()));
  expect([errors.length, errors.at(-1).message]).toEqual([101, expect.stringContaining('30 more')]);
});

const LAYOUT = '0003-hash-and-id-n-tuple-storage-layout';
const layoutFile = (extension) => ({ 'ocfl_layout.json': JSON.stringify({ extension, description: 'A layout' }) });

test.for([
  ['nothing amiss', { 'README.txt': '', 'extensions/datawharf-pending/x/': '' }, []],
  ['an empty folder', { '3c0/aaa/': '' }, ['E073']],
  ['a file on the way', { '3c0/stray': '' }, ['E084']],
  ['a folder of other files', { 'notes/a.txt': '' }, ['E072', 'E085', 'E088']],
  ['a file among the extensions', { 'extensions/a.txt': '' }, ['E112']],
  ['an unregistered extension', { 'extensions/own/a.txt': '' }, ['W016']],
  ['a wrong declaration', { '0=ocfl_1.1': 'ocfl_1.1' }, ['E080']],
  ['two declarations', { '0=ocfl_1.0': 'ocfl_1.0\n' }, ['E076']],
  ['a layout file that is no JSON', { 'ocfl_layout.json': '{' }, ['E070']],
  ['a layout that is no extension', layoutFile('mine'), ['E071']],
  ['a layout that is not known', layoutFile('0011-direct-clean-path-layout'), ['W016']],
  ['an object in the wrong place', { [`extensions/${LAYOUT}/config.json`]: '{"tupleSize":2}' }, ['E083']],
  ['parameters that do not fit', { [`extensions/${LAYOUT}/config.json`]: '{"tupleSize":0}' }, ['E083']],
  ['a damaged object', { '3c0/ff4/240/object-01/v1/content/0': '' }, ['E092']],
])('judges a root with %s', ([, files, expected]) => {
  const root = makeTree({ '0=ocfl_1.1': 'ocfl_1.1\n', ...layoutFile(LAYOUT) });
  simple({ id: 'object-01', folder: join(root, '3c0/ff4/240/object-01') });
  expect(allCodes(makeTree(files, root))).toEqual([...expected, 'W005'].sort());
});

test('finds a repeated id, a newer object and a missing declaration in a root without a layout', () => {
  const root = newFolder();
  for (const name of ['one', 'two']) simple({ folder: join(root, name) });
  expect(allCodes(root)).toEqual(['E037', 'E069']);
  expect(allCodes(makeTree({ '0=ocfl_1.0': 'ocfl_1.0\n' }, root))).toEqual(['E037', 'E081']);
});

test.for([
  ['0002', {}, 'object-01', 'object-01'],
  ['0003', {}, '..hor/rib:le-$id', '487/326/d8c/%2e%2ehor%2frib%3ale-%24id'],
  ['0004', {}, 'object-01', '3c0/ff4/240/3c0ff4240c1e116dba14c7627f2319b58aa3d77606d0d90dfc6161608ac987d4'],
  [
    '0004',
    { shortObjectRoot: true },
    'object-01',
    '3c0/ff4/240/c1e116dba14c7627f2319b58aa3d77606d0d90dfc6161608ac987d4',
  ],
  ['0006', { delimiter: 'EDU/' }, 'https://example.edu/abc/edu/f8', 'f8'],
  ['0007', { tupleSize: 4, numberOfTuples: 2, reverseObjectRoot: true }, 'abc123', '321c/ba00/abc123'],
])('layout %s with %o places %s', ([number, config, id, place]) => {
  const [, schema] = [...LAYOUTS].find(([name]) => name.startsWith(number));
  expect(schema.parse(config)(id)).toBe(place);
});

test('reads JSON as JSON.parse does, however it is cut into chunks or cut short', () => {
  const plain = (value) => {
    if (value instanceof Map) return Object.fromEntries([...value].map(([key, inner]) => [key, plain(inner)]));
    return Array.isArray(value) ? value.map(plain) : value;
  };
  function read(bytes, size) {
    let start = -size;
    const reader = new JsonReader(() => {
      start += size;
      return bytes.subarray(start, start + size);
    });
    const value = reader.value();
    reader.end();
    return plain(value);
  }
  const property = fc.property(
    fc.jsonValue({ stringUnit: 'binary' }),
    fc.integer({ min: 1, max: 9 }),
    fc.nat(),
    (value, size, cut) => {
      const bytes = Buffer.from(JSON.stringify([value], null, size % 3));
      expect(read(bytes, size)).toEqual(JSON.parse(bytes.toString()));
      expect(() => read(bytes.subarray(0, cut % bytes.length), size)).toThrow(MalformedJson);
    },
  );
  fc.assert(property, { seed: 8, numRuns: 200 });
});
