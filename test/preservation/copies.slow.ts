import { randomBytes } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { folderOf } from '../../core/storage/archive/layout.js';
import { copiesOf, flipped, folderAt, untilReplicated, verified } from '../support/copies.js';
import { hasPrograms } from '../support/daemon.js';
import { erase } from '../support/erasures.js';
import { contentsOf, digest, inArchive, inventoryOf, makeTree, ownStack } from '../support/fixtures.js';
import { purge, queryCatalog } from '../support/gate.js';
import { MOTO_SETTINGS, startMoto } from '../support/moto.js';
import { expectValidArchive, needProgram, succeeds } from '../support/outside.js';
import { ingest, must, newGroup, newObject, newUnit, newUser, publish } from '../support/people.js';
import { newFolder } from '../support/stack.js';

const moto = hasPrograms('moto_server') ? await startMoto() : undefined;
afterAll(() => moto?.stop());
const stack = ownStack(() => ({
  ...MOTO_SETTINGS,
  WHARF_REPLICA: ['replica', moto?.address].filter(Boolean).join(', '),
}));
const stores = {
  online: folderAt(join(stack.home, 'archive')),
  folder: folderAt(join(stack.home, 'replica')),
  s3: moto,
};
const all = Object.values(stores).filter(Boolean);
const nameOf = (store) => (store === stores.online ? 'online' : store.address);
const at = (object, path) => `${folderOf(object)}/${path}`;
const brief = ({ problems }) => problems.map(({ store, path, kind, repaired }) => [store, path, kind, repaired]).sort();
const eventsOf = async (object, type) => (await stack.api('GET', `events?object=${object}&type=${type}`)).items;
const content = async (object, path, options) =>
  Buffer.from(await (await stack.fetch(`objects/${object}/content/${path}`, options)).arrayBuffer());

async function replicated(files, fields) {
  const object = await newObject(stack, files, fields);
  await untilReplicated(stack, object);
  return object;
}

async function digestsIn(store, object) {
  const paths = (await store.list()).filter((path) => path.startsWith(folderOf(object)));
  return Object.fromEntries(await Promise.all(paths.map(async (path) => [path, digest(await store.read(path))])));
}

async function expectEqualCopies(object) {
  await untilReplicated(stack, object);
  const [online, ...others] = await Promise.all(all.map((store) => digestsIn(store, object)));
  expect(Object.keys(online)).toContain(at(object, 'inventory.json'));
  for (const other of others) expect(other).toEqual(online);
}

/** Does something while a folder is gone, as under an unmounted disk. */
async function whileAway(folder, work) {
  renameSync(folder, `${folder}.away`);
  mkdirSync(folder);
  try {
    await work();
    expect(readdirSync(folder)).toEqual([]);
  } finally {
    rmSync(folder, { recursive: true });
    renameSync(`${folder}.away`, folder);
  }
}

describe('replication', () => {
  test('carries versions and log entries to each replica, and counts the copies', async () => {
    const object = await replicated({
      'a.txt': 'a',
      'odd%20%2B%3F/%C3%BC%20%26.txt': 'b',
      empty: '',
      'large.bin': randomBytes(9 << 20),
    });
    await ingest(stack, { 'b.txt': 'new' }, { object });
    await publish(stack, object);
    await expectEqualCopies(object);
    expect(await copiesOf(stack, object)).toEqual({
      good: all.length,
      wanted: all.length,
      lagging: 0,
      damaged: 0,
      lost: false,
      flagged: false,
      checkedAt: null,
    });
    expect((await stack.api('GET', `objects/${object}`, { token: null })).copies).toBeUndefined();

    const files = Object.keys(await digestsIn(stores.online, object)).length;
    expect(await stack.wharf('verify', object)).toMatchObject({
      problems: [],
      checked: { objects: 1, files: files * all.length, unchecked: 0 },
    });
    expect((await copiesOf(stack, object)).checkedAt).toMatch(/Z$/);
  });

  test('clears the scratch folder of a try that was killed after its last file', async () => {
    const object = await replicated();
    const scratch = join(stack.home, 'replica/extensions/datawharf-pending', `copy-${object}`);
    mkdirSync(join(scratch, 'left'), { recursive: true });
    await queryCatalog(
      stack,
      `update copies set version = 0, log_number = 0, due_at = now() where object_id = $1 and store <> 'online'`,
      [object],
    );
    await untilReplicated(stack, object);
    expect(existsSync(scratch)).toBe(false);
  });

  test('carries a purge, with its tombstone, and empties the quarantine', async () => {
    const object = await replicated({ 'a.txt': 'private' });
    await stores.online.write(at(object, 'v1/content/data/a.txt'), 'privatE');
    await verified(stack, object);
    await stack.wharf('close', object);
    expect(stack.has('quarantine', object)).toBe(true);
    await must(stack, 'DELETE', `objects/${object}`);
    await purge(stack, object);
    for (const store of all)
      await expect
        .poll(async () => (await store.list()).filter((path) => path.includes(object)))
        .toEqual([`tombstone-${object}.json`]);
    await expect.poll(() => stack.has('quarantine', object)).toBe(false);
  });

  test('carries an erasure before that is called done', async () => {
    const object = await replicated({ 'sub-01/own': 'private', 'sub-01/same': 'same', 'sub-02/same': 'same' });
    expect(await erase(stack, object, ['sub-01'])).toMatchObject({ state: 'SUCCESSFUL' });
    for (const store of all) expect(Object.values(await digestsIn(store, object))).not.toContain(digest('private'));
    await expectEqualCopies(object);
  });

  test('reports an unmounted replica as that, writes nothing to it, and catches up afterwards', async () => {
    const object = await replicated();
    await whileAway(stores.folder.address, async () => {
      await ingest(stack, { 'b.txt': 'b' }, { object });
      await expect
        .poll(() => copiesOf(stack, object))
        .toMatchObject({ good: all.length - 1, lagging: 1, flagged: true, lost: false });
      const verification = await stack.attempt(['verify', object]);
      expect(verification).toMatchObject({ code: 1, error: { code: 'unavailable' } });
      expect(brief(verification)).toEqual([[stores.folder.address, null, 'unreachable', false]]);
      expect(verification.checked.unchecked).toBe(Object.keys(await digestsIn(stores.online, object)).length);
      expect((await stack.wharf('storage', 'flagged')).items.map(({ id }) => id)).toEqual([object]);
      expect((await stack.wharf('storage', 'status')).stores[1]).toMatchObject({
        lagging: 1,
        problem: expect.stringContaining('mounted'),
      });
    });
    await expectEqualCopies(object);
  });
});

const HARMS = {
  'a flipped byte': ['v1/content/data/a.txt', 'changed', flipped],
  'a truncated file': ['v2/content/data/b.txt', 'changed', (bytes) => bytes.subarray(0, 2)],
  'a deleted file': ['v1/content/data/sub/c.txt', 'missing'],
  'a damaged inventory': ['inventory.json', 'changed', flipped],
  'a damaged older inventory': ['v1/inventory.json', 'changed', () => Buffer.from('{}')],
  'a deleted sidecar': ['v2/inventory.json.sha256', 'missing'],
  'a damaged log entry': ['logs/00000002.json', 'changed', flipped],
};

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

describe("a unit's own storage root", () => {
  const root = join(newFolder(), 'unit root');
  let object;

  test('takes its new objects, and is refused where it would overlap or is in use', async () => {
    const unit = await newUnit(stack);
    const refusal = (storageRoot) => stack.api('PATCH', `units/${unit.address}`, { json: { storageRoot } });
    for (const wrong of [
      'relative',
      join(stack.home, 'archive/sub'),
      join(stack.home, 'staging/x'),
      stores.folder.address,
      makeTree({ mine: 'x' }),
    ])
      expect(await refusal(wrong), wrong).toMatchObject({ http: 400 });
    expect(await stack.wharf('unit', 'edit', unit.address, '--storage-root', root)).toMatchObject({
      storageRoot: root,
    });
    expect(await stack.api('GET', `units/${unit.address}`, await newUser(stack))).not.toHaveProperty('storageRoot');

    object = await replicated({ 'a.txt': 'a' }, { group: (await newGroup(stack, [], { unit: unit.address })).name });
    await ingest(stack, { 'b.txt': 'b' }, { object });
    expect(existsSync(inArchive(stack, object))).toBe(false);
    expect(await contentsOf(stack, object)).toEqual({ 'a.txt': 'a', 'b.txt': 'b' });
    expect(await refusal(null)).toMatchObject({ http: 409, code: 'in-use' });
    await untilReplicated(stack, object);
  });

  test('is read through a replica while it is unmounted, which is no loss', async () => {
    await whileAway(root, async () => {
      expect(await contentsOf(stack, object)).toEqual({ 'a.txt': 'a', 'b.txt': 'b' });
      expect(brief(await verified(stack, object))).toEqual([[root, null, 'unreachable', false]]);
      expect(await copiesOf(stack, object)).toMatchObject({ damaged: 0, lost: false });
    });
  });

  test('is refilled after its disk has been replaced', async () => {
    const before = await digestsIn(folderAt(root), object);
    rmSync(root, { recursive: true });
    await stack.wharf('storage', 'init', root);
    await stack.wharf('verify', object);
    expect(await digestsIn(folderAt(root), object)).toMatchObject(before);
  });
});

test('verifying everything finds what is wrong outside the objects, and leaves what is not ours', async () => {
  const store = stores.folder;
  await store.write('ocfl_layout.json', '{}');
  await store.write('abc/.DS_Store', 'x');
  await store.write('holiday/photo.jpg', 'x');
  expect(brief(await stack.attempt(['verify']))).toEqual([
    [store.address, 'abc/.DS_Store', 'unexpected', true],
    [store.address, 'holiday/', 'unexpected', false],
    [store.address, 'ocfl_layout.json', 'changed', true],
  ]);
  rmSync(join(store.address, 'holiday'), { recursive: true });
  expect(await stack.api('POST', 'verifications', await newUser(stack))).toMatchObject({ http: 403 });
});

test('a replaced replica fills again, and ocfl-py accepts every copy', async (context) => {
  rmSync(stores.folder.address, { recursive: true });
  await stack.wharf('storage', 'init', 'replica');
  expect(await stores.folder.list()).toContain('registry.jsonl');
  await expect.poll(async () => (await stack.api('GET', 'storage/flagged')).items).toEqual([]);
  expect((await stack.wharf('verify')).problems).toEqual([]);
  for (const store of all) {
    const home = newFolder();
    for (const path of await store.list()) await folderAt(join(home, 'archive')).write(path, await store.read(path));
    await expectValidArchive(context, { home });
  }
});

test('an S3 server that is down is reported as that', async (context) => {
  needProgram(context, 'moto_server', 'pip install "moto[server]"');
  const object = await replicated();
  await moto.stop();
  expect(brief(await verified(stack, object))).toEqual([[moto.address, null, 'unreachable', false]]);
});

test('the schedule takes the longest-unchecked objects first, as many as its budget allows', async () => {
  await stack.down();
  await stack.up({
    WHARF_REPLICA: 'replica',
    WHARF_MIN_COPIES: '3',
    WHARF_VERIFY_INTERVAL: '2s',
    WHARF_VERIFY_BUDGET: '1B',
  });
  const regular = async () =>
    (await stack.api('GET', 'operations?kind=verification')).items.filter(
      ({ summary, done }) => done && /longest/.test(summary),
    );
  await expect.poll(async () => (await regular()).length).toBeGreaterThanOrEqual(3);
  for (const { checked } of await regular()) expect(checked).toMatchObject({ objects: 1, problems: 0 });

  // The last verification of everything went by id.
  const { items } = await stack.api('GET', 'storage/flagged');
  const since = (await regular()).at(-1).createdAt;
  const taken = items
    .filter(({ copies }) => copies.checkedAt > since)
    .toSorted((one, other) => one.copies.checkedAt.localeCompare(other.copies.checkedAt));
  const [, ...older] = items.map(({ id }) => id);
  expect(taken.slice(0, 3).map(({ id }) => id)).toEqual(older.sort().slice(0, 3));
  expect(items[0].copies).toMatchObject({ good: 2, wanted: 3, flagged: true });
});
