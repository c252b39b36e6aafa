import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { deposit, digest, inArchive, makeTree, readTexts, restore, shared } from '../../support/fixtures.js';
import { needProgram } from '../../support/outside.js';
import { newFolder, run } from '../../support/stack.js';

const FILES = {
  'digits.txt': '0123456789',
  empty: '',
  'page.html': '<script>1</script>',
  'sub/ ä\n ': 'odd',
  'sub/go.sh': 'true',
};
let object;

beforeAll(async () => {
  object = await deposit(shared, { ...FILES, 'sub/void/': '' });
});

const get = (path, headers, method) => shared.fetch(`objects/${object}/content/${path}`, { headers, method });

function flipLastByte(file) {
  const sound = readFileSync(file);
  writeFileSync(file, Buffer.concat([sound.subarray(0, -1), Buffer.of(sound.at(-1) ^ 1)]));
  const mend = () => writeFileSync(file, sound);
  onTestFinished(mend);
  return mend;
}

test('stages a download until it is released', async () => {
  const { id, http } = await shared.api('POST', 'downloads', { json: { object } });
  expect(http).toBe(202);
  expect(await shared.settled(id)).toMatchObject({
    phase: 'READY',
    state: 'WAITING',
    done: false,
    parts: 1,
    progress: { files: 5 },
  });
  expect(await (await shared.fetch(`downloads/${id}/parts/1`)).text()).toContain('}\n0123456789{');
  expect(await shared.api('GET', `downloads/${id}/parts/2`)).toMatchObject({ http: 404 });
  await shared.api('POST', `downloads/${id}/release`);
  expect(await shared.settled(id)).toMatchObject({ phase: 'CLEANUP', state: 'SUCCESSFUL', done: true });
  expect(shared.has('staging', id)).toBe(false);
});

test('serves a very large file from the archive, after checking it there', async () => {
  const bytes = randomBytes(33 * 2 ** 20);
  const large = await deposit(shared, { 'large.bin': bytes });
  const { id } = await shared.api('POST', 'downloads', { json: { object: large } });
  await shared.settled(id);
  expect(statSync(join(shared.home, 'staging', id, 'data/1')).size).toBeLessThan(1000);
  const { size } = await shared.api('GET', `downloads/${id}/parts/1/index`);
  const start = size - bytes.length - 2;
  const seam = await shared.fetch(`downloads/${id}/parts/1`, { headers: { range: `bytes=${start}-${start + 4}` } });
  expect(Buffer.from(await seam.arrayBuffer())).toEqual(Buffer.concat([Buffer.from('}\n'), bytes.subarray(0, 3)]));
  await shared.wharf('cancel', id);
  expect(digest(readFileSync(join(await restore(shared, large), 'large.bin')))).toBe(digest(bytes));

  flipLastByte(inArchive(shared, large, 'v1/content/data/large.bin'));
  const failed = await shared.attempt(['get', large, newFolder()]);
  expect(failed).toMatchObject({ phase: 'PREPARING', error: { code: 'archive-damaged' } });
});

test('streams a file with its ETag, and answers HEAD', async () => {
  const etag = `"${digest('0123456789')}"`;
  const head = await get('digits.txt', {}, 'HEAD');
  expect(Object.fromEntries(head.headers)).toMatchObject({
    etag,
    'content-length': '10',
    'accept-ranges': 'bytes',
    'content-type': 'text/plain',
  });
  expect((await get('digits.txt', { 'if-none-match': `"other", W/${etag}` })).status).toBe(304);
  expect(await (await get('empty')).text()).toBe('');
  expect((await get('nothing')).status).toBe(404);
  expect((await get('page.html')).headers.get('content-security-policy')).toContain('sandbox');
});

test.for([
  [{ range: 'bytes=2-4' }, 206, '234', 'bytes 2-4/10'],
  [{ range: 'bytes=7-' }, 206, '789', 'bytes 7-9/10'],
  [{ range: 'bytes=-2' }, 206, '89', 'bytes 8-9/10'],
  [{ range: 'bytes=-99' }, 206, '0123456789', 'bytes 0-9/10'],
  [{ range: 'bytes=8-99' }, 206, '89', 'bytes 8-9/10'],
  [{ range: 'bytes=10-' }, 416, expect.stringContaining('range-not-satisfiable'), 'bytes */10'],
  [{ range: 'bytes=2-4', 'if-range': '"stale"' }, 200, '0123456789', null],
])('answers %j', async ([headers, ...expected]) => {
  const response = await get('digits.txt', headers);
  expect([response.status, await response.text(), response.headers.get('content-range')]).toEqual(expected);
});

test('gives a folder, or everything, as a ZIP that another reader opens', async (context) => {
  needProgram(context, 'python3', 'Python 3');
  const read =
    'import json,sys,zipfile; z=zipfile.ZipFile(sys.argv[1]); print(json.dumps({n: z.read(n).decode() for n in z.namelist()}))';
  async function unzipped(path) {
    const file = join(newFolder(), 'a.zip');
    writeFileSync(file, Buffer.from(await (await get(path)).arrayBuffer()));
    return JSON.parse((await run(['python3', '-c', read, file])).stdout);
  }
  expect(await unzipped('')).toEqual({ ...FILES, 'sub/': '', 'sub/void/': '' });
  expect(await unzipped('sub')).toEqual({ ' ä\n ': 'odd', 'go.sh': 'true', 'void/': '' });
});

test('never gives damaged bytes as a success', async () => {
  const damaged = await deposit(shared, { 'large.bin': randomBytes(3_000_000), 'small.txt': 'small' });
  const menders = ['large.bin', 'small.txt'].map((name) =>
    flipLastByte(inArchive(shared, damaged, 'v1/content/data', name)),
  );
  expect(await shared.api('GET', `objects/${damaged}/content/small.txt`)).toMatchObject({
    http: 500,
    code: 'archive-damaged',
  });
  for (const path of ['content/large.bin', 'content']) {
    await expect(
      shared.fetch(`objects/${damaged}/${path}`).then((response) => response.arrayBuffer()),
    ).rejects.toThrow();
  }
  const folder = newFolder();
  const failed = await shared.attempt(['get', damaged, folder]);
  expect(failed).toMatchObject({
    code: 1,
    phase: 'PREPARING',
    error: { code: 'archive-damaged', message: expect.stringContaining('large.bin') },
  });
  expect([readdirSync(folder), shared.has('staging', failed.id)]).toEqual([[], false]);

  for (const mend of menders) mend();
  expect(await shared.wharf('retry', failed.id)).toMatchObject({ phase: 'READY' });
  await shared.wharf('cancel', failed.id);
});

test('restores over its own files, and over others only when forced', async () => {
  const folder = makeTree({ 'digits.txt': 'mine', other: 'other' });
  expect(await shared.attempt(['get', object, folder])).toMatchObject({ code: 1, error: { code: 'path-conflict' } });
  expect(readTexts(folder)['digits.txt']).toBe('mine');
  await shared.wharf('get', object, folder, '--force');
  await shared.wharf('get', object, folder);
  expect(readTexts(folder)).toEqual({ ...FILES, other: 'other' });
});

test('names a version or view that does not exist', async () => {
  expect((await shared.attempt(['ls', object, '--version', '2'])).error.message).toContain('no version 2');
  expect((await shared.attempt(['get', object, newFolder(), '--view', 'preview'])).error.message).toContain(
    'no view "preview"',
  );
});
