import { expect, test } from 'vitest';
import { readPlainTable } from '../../lib/text/plain-table.js';

const read = (content, isCut = false, delimiter = ',') => readPlainTable(Buffer.from(content), delimiter, isCut);

test.for([
  ['1|-2|NA', 'integer', 'number'],
  ['1|2.5|1e-3', 'number', 'number'],
  ['TRUE|false', 'boolean', 'text'],
  ['2024-02-29|n/a', 'date', 'date'],
  ['2023-02-29', 'text', 'text'],
  ['01/02/2024', 'text', 'text'],
  ['"1,5"', 'text', 'text'],
  ['007|12', 'text', 'text'],
  ['9007199254740993', 'text', 'text'],
  ['NA', 'text', 'text'],
])('a column of %s is %s, and in a sample %s', ([cells, whole, sample]) => {
  const content = `id,value\n${cells.replace(/([^|]+)\|?/g, 'x,$1\n')}`;
  expect([false, true].map((isCut) => read(content, isCut).columns[1].type)).toEqual([whole, sample]);
});

test('names columns exactly, and counts those that cannot be asked for', () => {
  const { columns, unnamed } = read('\ufeff"",a," b, c",a\r\n\r\n1,2,5" disk,4\r\n');
  expect([columns.map(({ name }) => name), unnamed]).toEqual([['a', ' b, c'], 2]);
});

test('takes the types of a long table from its first rows, and says so', () => {
  expect(read(`n\n${'1\n'.repeat(1500)}1.5\n`)).toMatchObject({ sampledRows: 1000, columns: [{ type: 'number' }] });
});

test('leaves out the row that a sample ends in, even within a quote or a letter', () => {
  for (const end of [Buffer.from('x,"two\nlines'), Buffer.from('x,é').subarray(0, -1)])
    expect(read(Buffer.concat([Buffer.from('a,b\n1,2\n'), end]), true)).toMatchObject({
      sampledRows: 1,
      columns: [{ type: 'number' }, { type: 'number' }],
    });
});

test.for([
  ['a;b\n1,5;2\n', 'is separated by semicolons'],
  ['Results,\na,b\n1,2\n', 'does not begin with its header'],
  ['sep=,\na,b\n1,2\n', 'does not begin with its header'],
  [',\na,b\n1,2\n', 'does not begin with its header'],
  ['1,2\n3,4\n', 'has no header'],
  ['a,b\n1,2\n3,4\n5,6,7\n', 'has another number of cells in line 4 than in the first'],
  ['Site,,Mass,\nname,code,wet,dry\nx,1,2,3\n', 'has a header of two rows'],
  ['a,b\n1,"2\n3,4\n', 'opens a quote that is never closed'],
  ['a,b\n', 'has no rows'],
  ['', 'has no rows'],
  [Buffer.from('a,b\né,2\n', 'latin1'), 'is not text in UTF-8'],
  [Buffer.from('a,b\n1,2\n', 'utf16le'), 'is not text in UTF-8'],
])('says why %j cannot be read by its delimiter alone', ([content, obstacle]) => {
  expect(read(content)).toEqual({ obstacle });
});
