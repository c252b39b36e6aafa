import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { flipped } from '../../support/copies.js';
import { digest } from '../../support/fixtures.js';
import { succeeds } from '../../support/outside.js';
import { newFolder } from '../../support/stack.js';
import { at, helpersFor } from './helpers.js';

export function describeReading(stack, moto) {
  const { stores, all, content, replicated, expectEqualCopies } = helpersFor(stack, moto);

  describe('reading', () => {
    test('falls back unnoticed for a missing file and a small bad one, and repairs them', async () => {
      const object = await replicated({ 'gone.txt': 'gone', 'bad.txt': 'good' });
      await stores.online.remove(at(object, 'v1/content/data/gone.txt'));
      await stores.online.write(at(object, 'v1/content/data/bad.txt'), 'g00d');
      expect(
        `${await content(object, 'bad.txt')} ${await content(object, 'gone.txt', { headers: { range: 'bytes=1-2' } })}`,
      ).toBe('good on');
      await expectEqualCopies(object);
    });

    test('breaks off a large bad file, and gives it whole the next time', async () => {
      const bytes = randomBytes(5 << 20);
      const object = await replicated({ 'large.bin': bytes });
      await stores.online.write(at(object, 'v1/content/data/large.bin'), flipped(bytes));
      await expect(content(object, 'large.bin')).rejects.toThrow();
      expect(digest(await content(object, 'large.bin'))).toBe(digest(bytes));
      await expectEqualCopies(object);
    });

    test.for(['dir', 'tar'])('stages a download as a %s from the only good copy', async (format) => {
      const bytes = randomBytes(3 << 20);
      const object = await replicated({ 'large.bin': bytes, 'small.txt': 'small' });
      for (const store of all.slice(0, -1)) await store.write(at(object, 'v1/content/data/large.bin'), flipped(bytes));
      const folder = newFolder();
      await stack.wharf('get', object, format === 'dir' ? folder : join(folder, 'out.tar'), '--format', format);
      if (format === 'tar') await succeeds(['tar', '-xf', 'out.tar'], { cwd: folder });
      expect(digest(readFileSync(join(folder, 'large.bin')))).toBe(digest(bytes));
      await expectEqualCopies(object);
    });
  });
}
