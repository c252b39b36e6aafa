// Who gets which lines under "Use this data". test/s3/use-this-data.slow.ts runs them.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shellLiteral, stringLiteral } from '../../lib/text/literals.js';
import { chooseSample, possibleStores } from '../../model/publishing/usage/samples.js';
import { localNameOf } from '../../model/publishing/usage/source.js';
import { shared } from '../support/fixtures.js';
import { needProgram, succeeds } from '../support/outside.js';
import { ingest, must, newObject, newUser, publish } from '../support/people.js';
import { signIn } from '../support/visits.js';
import { linesAt } from './usage-lines.js';

const unit = fc.oneof(
  fc.constantFrom(...'\'"\\$`!%#?*[]{}~ \n\r\t\x1b\x7f\u00a0\u2028\u202eaf07ux-'),
  fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }).filter((one) => one !== '\0'),
);
const TEXTS = fc.sample(fc.string({ unit, minLength: 1 }), { seed: 2026, numRuns: 500 });

const LANGUAGES = {
  bash: [['bash'], (text) => `printf %s ${shellLiteral(text)}; printf '\\0'`],
  python3: [['python3', '-'], (text) => `print(${stringLiteral(text)}, end="\\0")`],
  Rscript: [['Rscript', '-'], (text) => `cat(charToRaw(${stringLiteral(text)}), "\\n", sep = "")`],
};

test.for(Object.keys(LANGUAGES))('%s reads any name back from one visible line', async (program, context) => {
  needProgram(context, program, 'see .ci/run');
  const [command, lineOf] = LANGUAGES[program];
  const lines = TEXTS.map(lineOf);
  expect(lines.filter((line) => /(?! )[\p{C}\p{Z}]/u.test(line))).toEqual([]);
  const printed = await succeeds(command, {
    input: `${lines.join('\n')}\n`,
    env: { ...process.env, LC_ALL: 'C.UTF-8' },
  });
  const read =
    program === 'Rscript' ? printed.split('\n').map((hex) => Buffer.from(hex, 'hex').toString()) : printed.split('\0');
  expect(read).toEqual([...TEXTS, '']);
});

test('saves no file as a hidden one, an option or a pattern', () => {
  const names = ['a/.bashrc', '-', '~', 'x #1.csv', 'Größe-2.csv'];
  expect(names.map(localNameOf)).toEqual(['_bashrc', '_', '_', 'x__1.csv', 'Größe-2.csv']);
});

test.for([
  ['a table before all else', '', ['a.bin', 'b.parquet', 'z/c.TSV'], 'table z/c.TSV'],
  ['data before a README or a hidden file', '', ['.a.csv', '__MACOSX/a.csv', 'README', 'z.bin'], 'bytes z.bin'],
  ['partitions as one', '', ['README', 'p/_SUCCESS', 'p/y=1/m=2/a.parquet'], 'partitions p'],
  ['the partition that is shown', 'p/y=1', ['p/y=1/m=2/a.parquet'], 'partitions p/y=1'],
  ['one part where other files lie among them', '', ['README', 'y=1/a.parquet'], 'parquet y=1/a.parquet'],
  ['a store before other bytes', '', ['a.bin', 's/.zgroup', 's/t/.zarray'], 'zarr s'],
  ['the store that the folder is in', 's.zarr/t', ['s.zarr/t/a.csv', 's.zarr/zarr.json'], 'zarr s.zarr'],
])('chooses %s', ([, folder, paths, expected]) => {
  const all = paths.map((path) => ({ path, size: 1 }));
  const files = all.filter(({ path }) => path.startsWith(folder));
  const markers = possibleStores(folder, files).flatMap((store) => [`${store}/zarr.json`, `${store}/.zgroup`]);
  const marker = all.find(({ path }) => markers.includes(path));
  const { kind, file, root = file.path } = chooseSample(folder, files, marker);
  expect(`${kind} ${root}`).toBe(expected);
});

test('pins the lines to what is shown, and asks for keys unless the world may read that', async () => {
  const [owner, other] = await Promise.all([newUser(shared), newUser(shared)]);
  const [{ token }, asOwner, asOther] = [owner, await signIn(shared, owner), await signIn(shared, other)];
  const object = await newObject(shared, { 'a.csv': 'a,b\n1,2\n' }, { token });
  async function read(query, { cookie } = {}) {
    const { Python } = await linesAt(shared, `/objects/${object}${query}`, { cookie });
    return Python && `${/wharf\/\w+(.*)"/.exec(Python[0])[1]} ${Python[0].includes('"anon": True') ? 'open' : 'keys'}`;
  }
  expect(await read('', asOwner)).toBe('@1/a.csv keys');
  await ingest(shared, { 'b.csv': 'a,b\n3,4\n' }, { token, object, view: 'public' });
  expect(await read('?view=public', asOwner)).toBe('@2~public/b.csv keys');

  await publish(shared, object, { token, audience: 'USERS', embargo: '2999-01-01' });
  expect([await read('?snapshot=1', asOwner), await read('', asOther)]).toEqual([':v1/b.csv keys', undefined]);
  await publish(shared, object, { token, audience: 'USERS', embargo: null });
  expect([await read('', asOther), await read('')]).toEqual([':v1/b.csv keys', undefined]);
  await publish(shared, object, { token, audience: 'WORLD' });
  expect([await read(''), await read('?snapshot=1', asOwner)]).toEqual([':v1/b.csv open', ':v1/b.csv open']);
  expect(await read('', asOwner)).toBe(':v1~default/a.csv keys');

  await must(shared, 'POST', `objects/${object}/snapshots/1/withdraw`, { reason: 'No consent' });
  expect([await read('?snapshot=1', asOwner), await read('?snapshot=1')]).toEqual([':v1/b.csv keys', undefined]);
  expect(await read('?folder=nowhere', asOwner)).toBeUndefined();
});
