import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { contentOf, NameDecoder } from '../../lib/packages/members.js';
import { readZip } from '../../lib/packages/zip.js';
import { writeZip } from '../../lib/packages/zip-writer.js';
import { needProgram, python } from '../support/outside.js';
import { newFolder } from '../support/stack.js';

async function zipped(members) {
  const file = join(newFolder(), 'a.zip');
  const output = createWriteStream(file);
  await pipeline(writeZip(members), output);
  return { file, offset: null, size: output.bytesWritten };
}

test('writes more entries than a plain ZIP can count, and a streamed file among them', async (context) => {
  needProgram(context, 'python3', 'Python 3');
  const folders = Array.from({ length: 66_000 }, (_, index) => ({ path: `${index}` }));
  const { file } = await zipped([
    { path: 'large', content: contentOf(Buffer.alloc(3_000_000, 'x')) },
    ...folders,
    { path: 'ä.sh', content: { ...contentOf(Buffer.from('true')), executable: true } },
  ]);
  const read = `import sys, zipfile
z = zipfile.ZipFile(sys.argv[1])
print(len(z.namelist()), len(z.read('large')), z.read('\\xe4.sh'), oct(z.infolist()[-1].external_attr >> 16))`;
  expect((await python(read, file)).trim()).toBe("66002 3000000 b'true' 0o100755");
});

test.for(['1960-01-02T03:04:05', '2020-01-02T03:04:05', '2200-01-02T03:04:05'])('keeps the time %s', async (time) => {
  const zip = await zipped([{ path: 'a', mtime: `${time}Z` }]);
  const found = [];
  await readZip(zip, new NameDecoder(), async (entries) => {
    for await (const { mtime } of entries()) found.push(mtime);
  });
  expect(found).toEqual([`${time}.000000Z`]);
});

test.for([3, 5])('fails where 4 bytes were to be %i', async (size) => {
  await expect(zipped([{ path: 'a', content: { ...contentOf(Buffer.from('true')), size } }])).rejects.toThrow(
    'changed',
  );
});
