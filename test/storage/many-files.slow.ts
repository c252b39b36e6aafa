// Objects with many files take quicker ways through ZIPs and verification, which must give what the long ways give.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { openCatalog, transaction } from '../../core/db/connection.js';
import { checkIndex, repairIndex } from '../../core/preservation/fixity/index-check.js';
import { isLargeAndRight } from '../../core/preservation/rebuild/object-rows.js';
import { catchUp } from '../../core/search/catch-up.js';
import { Archive } from '../../core/storage/archive/archive.js';
import { deposit, digest, inArchive, makeTree, readTexts, restore, shared } from '../support/fixtures.js';
import { catalogUrl, queryCatalog } from '../support/gate.js';

const FILES = {
  ...Object.fromEntries(Array.from({ length: 700 }, (_, index) => [`in/${index}.bin`, `\0${index}`])),
  'Straße "1"\\\t\u0001\u007f😀.bin': '\0odd',
  [`${'long/'.repeat(100)}name.bin`]: '\0long',
  'meta/twin.bin': '\x000',
  'notes.txt': 'notes',
};
let object;
let catalog;

beforeAll(async () => {
  catalog = openCatalog(catalogUrl(shared));
  object = await deposit(shared, { ...FILES, 'void/': '' });
  const { id } = await shared.api('POST', 'ingests', { json: { object } });
  await shared.api('PUT', `ingests/${id}/files/in/1.bin?md5=${digest('\0new', 'md5')}`, { body: '\0new' });
  await shared.api('POST', `ingests/${id}/commit`);
  await shared.settled(id);
  await shared.wharf('publish', object, '--license', 'CC0-1.0');
  const stale = `select from search_progress where object_id = $1 and changes_seen < changes
    union all select from search_extractions where object_id = $1 and not done`;
  await vi.waitUntil(async () => (await queryCatalog(shared, stale, [object])).length === 0, 60_000);
});

afterAll(() => catalog.$client.end());

/** Looks at the catalog after a change that is then undone. */
async function isRightAfter(change) {
  const undo = new Error('Undo');
  let isRight;
  await transaction(catalog, async (tx) => {
    expect((await tx.execute(change.replaceAll('OWN', `object_id = '${object}'`))).rowCount).toBeGreaterThan(0);
    isRight = await isLargeAndRight(tx, Archive.at(join(shared.home, 'archive')), object, new AbortController().signal);
    throw undo;
  }).catch((error) => error === undo || Promise.reject(error));
  return isRight;
}

test('finds a sound catalog right by the quick way', async () => {
  expect(await isRightAfter('select')).toBe(true);
  expect((await shared.wharf('verify', object)).problems).toEqual([]);
});

test.for([
  "delete from entries where OWN and path = 'in/7.bin'",
  "delete from entries where OWN and path = 'void'",
  'delete from entries where OWN and until = 2 and fold is not null',
  ...['size = 9', 'mtime = null', 'executable = true', "media_type = 'a/b'", "key = 'x'", 'fold = 1', 'fold = null']
    .concat('since = 2', 'until = 3', 'until = 9', "url = 'http://127.0.0.1/'", "view = 'other'")
    .flatMap((change) =>
      ["= 'in/7.bin'", "= 'void'", "like 'Stra%'", "like '%name.bin'"].map(
        (path) => `update entries set ${change} where OWN and path ${path}`,
      ),
    ),
  "update entries set sha256 = repeat('0', 64) where OWN and path = 'in/7.bin'",
  "update entries set mtime = '2020-01-01T00:00:00Z' where OWN and key = 'tree.jsonl'",
  `insert into entries (object_id, view, key, since, until, path, fold, size, executable)
    select object_id, view, key, 2, 2, path, fold, 0, false from entries where OWN and path = 'void'`,
  ...['size = 9', 'version = 2', "content_path = 'v1/content/data/x'"].map(
    (change) => `update contents set ${change} where OWN and content_path like '%/7.bin'`,
  ),
  "update contents set size = 9 where OWN and content_path like '%/tree.jsonl'",
  "delete from contents where OWN and content_path like '%/7.bin'",
  "update fixities set digest = repeat('0', 32) where OWN",
  'delete from fixities where OWN',
  "insert into fixities select object_id, repeat('0', 64), algorithm, digest from fixities where OWN",
  'update objects set stored_bytes = 1 where id in (select object_id from versions where OWN)',
])('notices %s', async (change) => {
  expect(await isRightAfter(change)).toBe(false);
});

const NAME = "kind = 'file-name' and key = 'notes.txt'";

test.for([
  ['search_passages', NAME, 'words', 'x'],
  ['search_passages', NAME, 'text', 'x'],
  ['search_passages', NAME, 'sha256', null],
  ['search_passages', NAME, 'since', 2],
  ['search_passages', NAME, 'number', 1],
  ['entries', "key = 'notes.txt'", 'path', 'other.txt'],
  ['search_extractions', "kind = 'text'", 'since', 1],
])('notices that names are indexed wrong by %s where %s, in its %s', async ([table, condition, column, value]) => {
  const rows = `object_id = $1 and ${condition}`;
  const [before] = await queryCatalog(shared, `select * from ${table} where ${rows}`, [object]);
  const set = (to) => queryCatalog(shared, `update ${table} set ${column} = $2 where ${rows}`, [object, to]);
  await set(value);
  const finding = await checkIndex(catalog, object);
  await set(before[column]);
  expect(finding).toContain('list of its files');
  expect(await checkIndex(catalog, object)).toBeUndefined();
});

test('finds no fault with an index at any step of its making', async () => {
  const isStale = 'select from search_progress where object_id = $1 and changes_seen < changes';
  await repairIndex(catalog, object);
  for (let more = true; more; await catchUp(catalog)) {
    more = (await queryCatalog(shared, isStale, [object])).length > 0;
    expect(await checkIndex(catalog, object)).toBeUndefined();
  }
});

test('makes a version of the same files again, and keeps their tree', async () => {
  const folder = makeTree(FILES);
  const again = (await shared.wharf('put', folder)).object;
  expect(await shared.wharf('put', folder, '--to', again)).toMatchObject({ version: 2, progress: { files: 704 } });
  expect(Object.keys(readTexts(inArchive(shared, again, 'v2/content')))).toEqual(['meta/object.json']);
  expect(readTexts(await restore(shared, again))).toEqual(FILES);
  expect((await shared.wharf('verify', again)).problems).toEqual([]);
});

test('sends the one changed file that follows many unchanged batches', async () => {
  const unchanged = Array.from({ length: 10_500 }, (_, index) => [`${index}.bin`, `\0${index % 7}`]);
  const folder = makeTree({ ...Object.fromEntries(unchanged), 'last.txt': 'before' });
  const { object: changing } = await shared.wharf('put', folder);
  writeFileSync(join(folder, 'last.txt'), 'after');
  expect(await shared.wharf('put', folder, '--to', changing)).toMatchObject({ progress: { files: 10_501 } });
  expect(readTexts(inArchive(shared, changing, 'v2/content/data'))).toEqual({ 'last.txt': 'after' });
});

test('gives no ZIP with a damaged file among many', async () => {
  const damaged = await deposit(shared, FILES);
  const zip = () => shared.fetch(`objects/${damaged}/content`);
  expect(await (await zip()).text()).toContain('\x00699');
  writeFileSync(inArchive(shared, damaged, 'v1/content/data/in/7.bin'), '\x008');
  expect(await (await zip()).json()).toMatchObject({ code: 'archive-damaged' });
  writeFileSync(inArchive(shared, damaged, 'v1/content/data/in/7.bin'), '\x007');
});
