import { readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { columnsOf, readTable } from '../../../lib/text/table.js';
import { readDataCite } from '../../../model/objects/datacite.js';
import { PATH_LABELS } from '../../../model/transfers/deposit-metadata.js';
import { inArchive, makeTree, shared } from '../../support/fixtures.js';
import { needData } from '../../support/outside.js';
import { must, newGroup, newUser } from '../../support/people.js';
import { clientOf, textsOf, warningsOf } from '../../support/transfers.js';

const CLEAN = [
  ['path', 'site', 'note'],
  ['a.txt', 'Köln', 'one, two; three'],
  ['sub/b.txt', 'Århus', '5 €'],
];
const csv = (rows, delimiter = ',', end = '\n') =>
  rows.map((row) => row.map((cell) => (/[,;"\n]/.test(cell) ? `"${cell}"` : cell)).join(delimiter)).join(end) + end;
const cellsOf = (bytes) =>
  readTable('t.csv', Buffer.from(bytes), PATH_LABELS).rows.map(({ key, cells }) => [
    key,
    ...cells.map(([, value]) => value),
  ]);

test.for(
  Object.entries({
    'a byte-order mark': `\ufeff${csv(CLEAN)}`,
    'UTF-16 and tabs': iconv.encode(csv(CLEAN, '\t', '\r\n'), 'utf-16le', { addBOM: true }),
    'big-endian UTF-16': iconv.encode(csv(CLEAN), 'utf-16be', { addBOM: true }),
    'Windows-1252 and semicolons': iconv.encode(csv(CLEAN, ';', '\r\n'), 'windows-1252'),
    'a sep= line': `sep=;\r\n${csv(CLEAN, ';')}`,
    'carriage returns alone': csv(CLEAN, ',', '\r'),
    'another header case': csv([[' File Name', 'SITE', 'Note'], ...CLEAN.slice(1)]),
    'blank rows and columns': csv([
      [],
      ...CLEAN.flatMap((row) => [
        ['', ...row, ''],
        ['', '', '', '', ''],
      ]),
    ]),
    'a title row as wide as the header': csv([['Folder', 'run 7', '2026'], ...CLEAN]),
    'a title row': csv([['File', '', ''], [], ...CLEAN], ';'),
  }),
)('reads a table with %s like a clean one', ([, bytes]) => {
  expect(cellsOf(bytes)).toEqual(CLEAN.slice(1));
});

test.for([
  ['path,a\nx,1\n\ny,2,3\n', /^Row 4 of "t.csv" has "3" in a column without a header/],
  ['path,a\nx,1\n,2\n', /^Row 3 of "t.csv" has nothing in the column "path"/],
  ['path,a\nx,1\ny,"2\nz,3\n', /^Row 3 of "t.csv" opens a quote/],
  ['path,a\nx,"big one\ny,plain\nz,"q"\n', /^Row 2 of "t.csv" opens a quote/],
  [
    Buffer.concat([Buffer.from('path,a\nx,Köln Århus\ny,'), Buffer.from([0xe9])]),
    /^Row 3 of "t.csv" has a byte that is not UTF-8/,
  ],
  ['path,a,A\nx,1,2\n', /^Row 1 of "t.csv" has the column "A" twice/],
  ['name,a\nx,1\n', /has no column headed "path"/],
  ['path,a\n', /has no rows/],
  ['PK\x03\x04', /is a workbook/],
])('names the cause and the row for %j', ([text, message]) => {
  expect(() => cellsOf(text)).toThrow(message);
});

test('keeps line breaks and inch marks in cells', () => {
  expect(cellsOf('path,a\nx,"one\r\n""two"" end"\ny,5" disk\n')).toEqual([
    ['x', 'one\n"two" end'],
    ['y', '5" disk'],
  ]);
});

test.for([
  ['a,b,c\n1,2,3\n4,5\n', ['a', 'b', 'c']],
  ['a,b\n1,2,\n3,4,\n', ['a', 'b']],
  [',a\n0,1\n1,2\n', ['', 'a']],
  ['a;b\n1,5;2,5\n', ['a', 'b']],
  ['Survey, 2026\na;b\n1;2\n3;4\n', ['a', 'b']],
  ['only\n1\n', ['only']],
])('finds the columns of %j', ([text, columns]) => {
  expect(columnsOf(Buffer.from(text))).toEqual(columns);
});

test('says that it has guessed a code page', () => {
  const { warnings } = readTable('t.csv', iconv.encode(csv(CLEAN), 'windows-1252'), PATH_LABELS);
  expect(warnings).toEqual([expect.stringMatching(/Windows-1252. If "Köln" is wrong/)]);
});

describe('put --metadata', () => {
  const tree = () => makeTree({ 'a.txt': 'a', 'sub/b.txt': 'b' });
  const fileOf = (name, content) => join(makeTree({ [name]: content }), name);
  const attributesOf = async (object) => (await must(shared, 'GET', `objects/${object}/file-attributes`)).items;

  test('takes YAML and a table of attributes together, in one version', async () => {
    const yaml =
      'title: From YAML\ncreators: Ünal, Ö.\nversion: 1.10\ndescription: ~\nlicense: mit\nattributes:\n  country: no\nfiles:\n  sub:\n    run: 007\n';
    const table = csv([CLEAN[0], CLEAN[1], ['.\\sub\\b.txt ', 'Århus', '']], ';');
    const { object, version } = await shared.wharf(
      'put',
      tree(),
      '--metadata',
      fileOf('m.yml', yaml),
      '--metadata',
      fileOf('m.csv', table),
      '--license',
      'CC0-1.0',
    );
    expect(version).toBe(1);
    expect((await shared.wharf('show', object)).metadata).toEqual({
      title: 'From YAML',
      creators: [{ name: 'Ünal, Ö.' }],
      version: '1.10',
      license: 'CC0-1.0',
    });
    expect((await must(shared, 'GET', `objects/${object}/attributes`)).attributes).toEqual({ country: 'no' });
    expect(await attributesOf(object)).toEqual([
      { path: 'a.txt', attributes: { site: 'Köln', note: 'one, two; three' } },
      { path: 'sub', attributes: { run: '007' } },
      { path: 'sub/b.txt', attributes: { site: 'Århus' } },
    ]);
    expect(readFileSync(inArchive(shared, object, 'v1/content/meta/annotations.jsonl'), 'utf8')).toContain('Århus');

    const later = await shared.wharf(
      'put',
      makeTree({ c: 'c' }),
      '--to',
      object,
      '--metadata',
      fileOf('m.csv', 'path,site\na.txt,Bonn\ngone,x\n'),
    );
    expect(warningsOf(later)).toEqual([['stray-attributes', 'gone']]);
    expect((await attributesOf(object))[0].attributes).toEqual({ site: 'Bonn', note: 'one, two; three' });
  });

  test('takes DataCite XML and JSON', async (context) => {
    const folder = needData(context, 'datacite-examples');
    const record = join(
      folder,
      readdirSync(folder).find((name) => name.includes('full')),
    );
    const { object } = await shared.wharf('put', tree(), '--metadata', record);
    const { metadata } = await shared.wharf('show', object);
    expect(metadata).toEqual(readDataCite(readFileSync(record)));
    const json = await clientOf(shared).metadata.exportDataCite(object, { format: 'json' });
    const again = await shared.wharf('put', tree(), '--metadata', fileOf('m.json', json));
    expect((await shared.wharf('show', again.object)).metadata).toEqual(metadata);
  });

  test.for([
    ['m.csv', 'path,site\na.txt,x\ntypo.txt,y\n', /Row 3 of .* names "typo.txt", which is not in the deposit/],
    ['m.yaml', 'titel: x\n', /Unrecognized key: "titel"/],
    ['m.yaml', 'title: a\ntitle: b\n', /not valid YAML.*line 2/],
    ['m.json', '{\n"title": "a",\n"x": NaN, "more": "text"\n}', /not valid JSON, near line 3/],
  ])('refuses a wrong %s before it sends anything', async ([name, content, message]) => {
    expect((await shared.attempt(['put', tree(), '--metadata', fileOf(name, content)])).error.message).toMatch(message);
  });
});

describe('import', () => {
  test('deposits an object for each row', async () => {
    const table = csv(
      [
        ['Path', 'Title', 'Creators', 'Licence', 'Depth'],
        ['one', 'First', 'Ünal, Ö.; Berg, A.', 'MIT', '1,5'],
        ['two.txt', '', '', '', ''],
      ],
      ';',
    );
    const folder = makeTree({
      'one/a': 'a',
      'two.txt': 'b',
      't.csv': iconv.encode(`Samples;;;;\r\n${table}`, 'windows-1252'),
    });
    const { items } = await shared.wharf('import', join(folder, 't.csv'));
    expect(items.map(({ row, path }) => [row, path])).toEqual([
      [3, 'one'],
      [4, 'two.txt'],
    ]);
    const [first, second] = await Promise.all(items.map(({ object }) => must(shared, 'GET', `objects/${object}`)));
    expect(first.metadata).toEqual({
      title: 'First',
      creators: [{ name: 'Ünal, Ö.' }, { name: 'Berg, A.' }],
      license: 'MIT',
    });
    expect((await must(shared, 'GET', `objects/${first.id}/attributes`)).attributes).toEqual({ Depth: '1,5' });
    expect([second.title, await textsOf(shared, second.id)]).toEqual(['two.txt', { 'two.txt': 'b' }]);
  });

  test('lists every wrong row, and deposits none', async () => {
    const { token } = await newUser(shared);
    const folder = makeTree({
      a: 'a',
      b: 'b',
      c: 'c',
      't.csv': 'path,license,group\na,,\nnone,,\nb,Beer,\na,,\nc,,no-such\n',
    });
    const { error } = await shared.attempt(['import', join(folder, 't.csv')], { token });
    expect(error.message.split('\n').slice(1)).toEqual(
      [/Row 3 .*does not exist/, /Row 4 .*SPDX/, /Row 5 .*row 2 too/, /Row 6 .*no group/].map((form) =>
        expect.stringMatching(form),
      ),
    );
    expect((await must(shared, 'GET', 'operations', undefined, { token })).items).toEqual([]);
  });

  test('passes over the finished rows when it is run again after a failure', async () => {
    const group = await newGroup(shared);
    const folder = makeTree({ 'one/a': 'a', 'two/bagit.txt': 'broken', 't.csv': 'path\none\ntwo\n' });
    const command = ['import', join(folder, 't.csv'), '--group', group.name];
    const failed = await shared.attempt(command);
    expect(failed).toMatchObject({
      code: 1,
      error: { code: 'invalid-bag', message: expect.stringMatching(/^Row 3 /) },
    });
    renameSync(join(folder, 'two/bagit.txt'), join(folder, 'two/b'));
    const { items } = await shared.wharf(...command);
    expect(items[0]).toEqual(failed.items[0]);
    expect((await must(shared, 'GET', `objects?group=${group.name}`)).items).toHaveLength(2);
  });
});
