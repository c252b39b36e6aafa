import { sql } from 'drizzle-orm';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { allPages } from '../../../client/client.js';
import { openCatalog } from '../../../core/db/connection.js';
import { listFolder } from '../../../core/objects/files/folders.js';
import { keyOfPath } from '../../../core/objects/files/trees.js';
import { shared } from '../../support/fixtures.js';
import { catalogUrl } from '../../support/gate.js';

// "a b" and "a.txt" sort between the folder "a" and what is in it. The long names make paths that outgrow a key.
const name = fc.constantFrom('a', 'a b', 'a.txt', 'a0', '𝄞', 'l'.repeat(239), 'l'.repeat(240), 'é'.repeat(125));
const paths = fc.array(fc.array(name, { minLength: 1, maxLength: 4 }), { minLength: 20, maxLength: 60 });
const parentOf = (path) => path.split('/').slice(0, -1).join('/');

test('pages through exactly the entries that a folder itself holds', async () => {
  const catalog = openCatalog(catalogUrl(shared), 1);
  onTestFinished(() => catalog.$client.end());
  // It hides the real table from this one connection.
  await catalog.execute(sql`create temporary table entries (like entries including all)`);
  const tree = { object: 'o', version: 1, view: 'default' };
  const property = fc.asyncProperty(paths, fc.integer({ min: 1, max: 4 }), async (made, limit) => {
    const all = [...new Set(made.flatMap((names) => names.map((_, depth) => names.slice(0, depth + 1).join('/'))))];
    const given = JSON.stringify(all.map((path) => ({ key: keyOfPath(path), path })));
    await catalog.execute(sql`truncate pg_temp.entries`);
    await catalog.execute(sql`insert into pg_temp.entries (object_id, view, since, size, executable, key, path)
      select 'o', 'default', 1, 0, false, * from json_to_recordset(${given}) as (key text, path text)`);
    for (const folder of new Set(all.map(parentOf))) {
      const listed = await allPages((cursor) => listFolder(catalog, tree, folder, { cursor, limit }));
      expect(listed.map(({ path }) => path).sort()).toEqual(all.filter((path) => parentOf(path) === folder).sort());
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 10 });
});
