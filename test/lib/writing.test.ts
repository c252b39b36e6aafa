import { randomBytes } from 'node:crypto';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withFile } from '../../lib/files/files.js';
import { UncachedEnd } from '../../lib/files/uncached-end.js';
import { writeChunks, writeStream } from '../../lib/files/write-stream.js';
import { digest } from '../support/fixtures.js';
import { newFolder } from '../support/stack.js';

const MIB = 1024 * 1024;

test('writes what a source has given while it stalls', async () => {
  const file = join(newFolder(), 'stalled');
  async function* stalling() {
    yield Buffer.from('before');
    await expect.poll(() => readFileSync(file, 'utf8')).toBe('before');
    yield Buffer.from(' and after');
  }
  expect(await writeStream(file, stalling())).toBe(16);
  expect(readFileSync(file, 'utf8')).toBe('before and after');
});

test('appends the same bytes however they are cut, on both sides of where the cache is bypassed', async () => {
  const [file, bytes] = [join(newFolder(), 'large'), randomBytes(9 * MIB)];
  const upTo = (most) =>
    fc.oneof(
      fc.nat(most * MIB),
      fc.nat(most).map((count) => count * MIB),
    );
  const appendsAll = fc.asyncProperty(upTo(8), fc.array(upTo(9)), async (extra, cuts) => {
    const start = 60 * MIB + extra;
    writeFileSync(file, '');
    truncateSync(file, start);
    const chunks = [0, ...cuts.toSorted((a, b) => a - b)].map((cut, index, all) => bytes.subarray(cut, all[index + 1]));
    expect(await withFile(file, 'a', (handle) => writeChunks(handle, chunks))).toBe(bytes.length);
    expect(digest(readFileSync(file).subarray(start))).toBe(digest(bytes));
  });
  await fc.assert(appendsAll, { seed: 2026, numRuns: 12 });
});

test('says how much it has added of a piece that the file system may refuse', async () => {
  const file = join(newFolder(), 'odd');
  writeFileSync(file, 'x');
  const added = await withFile(file, 'a', (handle) => {
    const end = new UncachedEnd(handle);
    return end.append([Buffer.from('odd')]).finally(() => end.close());
  });
  expect(readFileSync(file, 'utf8')).toBe('xodd'.slice(0, 1 + added));
});
