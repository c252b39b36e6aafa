import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderOf } from '../../../core/storage/archive/layout.js';
import { copiesOf, flipped, untilReplicated, verified } from '../../support/copies.js';
import { inventoryOf } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { needProgram } from '../../support/outside.js';
import { ingest, newObject } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { at, brief, helpersFor, whileAway } from './helpers.js';

const HARMS = {
  'a flipped byte': ['v1/content/data/a.txt', 'changed', flipped],
  'a truncated file': ['v2/content/data/b.txt', 'changed', (bytes) => bytes.subarray(0, 2)],
  'a deleted file': ['v1/content/data/sub/c.txt', 'missing'],
  'a damaged inventory': ['inventory.json', 'changed', flipped],
  'a damaged older inventory': ['v1/inventory.json', 'changed', () => Buffer.from('{}')],
  'a deleted sidecar': ['v2/inventory.json.sha256', 'missing'],
  'a damaged log entry': ['logs/00000002.json', 'changed', flipped],
};

export function describeRepair(stack, moto) {
  const { stores, all, nameOf, eventsOf, content, replicated, digestsIn, expectEqualCopies } = helpersFor(stack, moto);

  describe('repair', () => {
    test.for(Object.keys(stores))('finds and mends each kind of harm in the copy: %s', async (name, context) => {
      if (name === 's3') needProgram(context, 'moto_server', 'pip install "moto[server]"');
      const store = stores[name];
      const object = await newObject(stack, { 'a.txt': 'first', 'sub/c.txt': 'third' });
      await ingest(stack, { 'b.txt': 'second' }, { object });
      await untilReplicated(stack, object);
      const before = await digestsIn(store, object);
      const bad = { 'v1/content/data/stray.txt': Buffer.from('stray') };
      for (const [path, , harm] of Object.values(HARMS)) if (harm) bad[path] = harm(await store.read(at(object, path)));
      for (const [path] of Object.values(HARMS)) await store.remove(at(object, path));
      for (const [path, bytes] of Object.entries(bad)) await store.write(at(object, path), bytes);

      const verification = await stack.wharf('verify', object);
      const expected = [...Object.values(HARMS), ['v1/content/data/stray.txt', 'unexpected']];
      expect(brief(verification)).toEqual(expected.map(([path, kind]) => [nameOf(store), path, kind, true]).sort());
      const kept = verification.problems.filter(({ quarantined }) => quarantined);
      expect(
        Object.fromEntries(
          kept.map(({ path, quarantined }) => [path, readFileSync(join(stack.home, 'quarantine', quarantined))]),
        ),
      ).toEqual(bad);
      await expectEqualCopies(object);
      expect(await digestsIn(store, object)).toMatchObject(before);
      expect(await eventsOf(object, 'REPAIR')).toMatchObject([{ details: { count: expected.length } }]);
      expect((await verified(stack, object)).problems).toEqual([]);
    });

    test('with no good copy, flags the object, sends one event, and overwrites nothing', async () => {
      const object = await replicated({ 'a.txt': 'right' });
      const path = at(object, 'v1/content/data/a.txt');
      for (const [index, store] of all.entries()) await store.write(path, `wrong ${index}`);
      const verification = await stack.attempt(['verify', object]);
      expect(verification).toMatchObject({ code: 1, error: { code: 'archive-damaged' } });
      expect(brief(verification)).toEqual(
        all.map((store) => [nameOf(store), 'v1/content/data/a.txt', 'changed', false]).sort(),
      );
      expect((await stack.cli(['verify', object])).stdout).toMatch(/changed +NOT REPAIRED/);
      for (const [index, store] of all.entries()) expect(`${await store.read(path)}`).toBe(`wrong ${index}`);
      expect(await copiesOf(stack, object)).toMatchObject({ good: 0, lost: true, flagged: true });
      expect(await eventsOf(object, 'LOSS')).toMatchObject([{ details: { paths: ['v1/content/data/a.txt'] } }]);
      expect(await stack.api('GET', `objects/${object}/content/a.txt`)).toMatchObject({
        http: 500,
        code: 'archive-damaged',
      });

      // The depositor still has the file, and an operator drops it into the object's folder.
      await stores.online.write(at(object, 'found again'), 'right');
      await stack.wharf('verify', object);
      await expectEqualCopies(object);
      expect(await copiesOf(stack, object)).toMatchObject({ lost: false, flagged: false });
      expect(`${await content(object, 'a.txt')}`).toBe('right');
    });

    test('never rolls back to a replica that lags', async () => {
      const object = await replicated({ 'a.txt': 'old' });
      const old = newFolder();
      cpSync(join(stores.folder.address, folderOf(object)), old, { recursive: true });
      await ingest(stack, { 'a.txt': 'new' }, { object });
      await untilReplicated(stack, object);
      rmSync(join(stores.folder.address, folderOf(object)), { recursive: true });
      cpSync(old, join(stores.folder.address, folderOf(object)), { recursive: true });
      await stores.online.remove(at(object, 'inventory.json'));
      await stack.wharf('verify', object);
      await expectEqualCopies(object);
      expect(inventoryOf(stack, object).head).toBe('v2');
      expect(`${await content(object, 'a.txt')}`).toBe('new');
    });

    test('does not spread damage that is there before a version is copied, and goes on with later versions', async () => {
      const object = await replicated();
      const path = at(object, 'v2/content/data/b.txt');
      await whileAway(stores.folder.address, async () => {
        await ingest(stack, { 'b.txt': 'right' }, { object });
        await expect.poll(() => copiesOf(stack, object)).toMatchObject({ lagging: 1 });
        for (const store of all.filter((one) => one !== stores.folder)) await store.write(path, 'wrong');
      });
      await expect.poll(() => copiesOf(stack, object)).toMatchObject({ lost: true });
      expect(await stores.folder.list()).not.toContain(path);
      await ingest(stack, { 'c.txt': 'later' }, { object });
      await expect.poll(() => stores.folder.list()).toContain(at(object, 'v3/inventory.json'));
      await stores.online.write(path, 'right');
      await verified(stack, object);
      await expectEqualCopies(object);
    });

    test('mends the catalog from the archive', async () => {
      const object = await replicated({ 'a.txt': 'a', 'b.txt': 'b' });
      const listing = () => stack.api('GET', `objects/${object}/files`);
      const before = await listing();
      await queryCatalog(
        stack,
        `delete from entries where object_id = '${object}' and path = 'a.txt';
      update contents set content_path = 'v1/content/data/c' where object_id = '${object}' and content_path like '%b.txt';
      update versions set inventory_digest = repeat('0', 64) where object_id = '${object}'`,
      );
      expect(brief(await verified(stack, object))).toEqual([[null, null, 'catalog', true]]);
      expect(await listing()).toEqual(before);
      expect(`${await content(object, 'b.txt')}`).toBe('b');
      expect(await ingest(stack, { 'c.txt': 'c' }, { object })).toMatchObject({ version: 2 });
    });
  });
}
