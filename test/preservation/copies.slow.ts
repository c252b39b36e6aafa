import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { copiesOf, folderAt, untilReplicated, verified } from '../support/copies.js';
import { hasPrograms } from '../support/daemon.js';
import { erase } from '../support/erasures.js';
import { contentsOf, digest, inArchive, makeTree, ownStack } from '../support/fixtures.js';
import { purge, queryCatalog } from '../support/gate.js';
import { MOTO_SETTINGS, startMoto } from '../support/moto.js';
import { expectValidArchive, needProgram } from '../support/outside.js';
import { ingest, must, newGroup, newUnit, newUser, publish } from '../support/people.js';
import { newFolder } from '../support/stack.js';
import { at, brief, helpersFor, whileAway } from './copies/helpers.js';
import { describeReading } from './copies/reading.js';
import { describeRepair } from './copies/repair.js';

const moto = hasPrograms('moto_server') ? await startMoto() : undefined;
afterAll(() => moto?.stop());
const stack = ownStack(() => ({
  ...MOTO_SETTINGS,
  WHARF_REPLICA: ['replica', moto?.address].filter(Boolean).join(', '),
}));
const { stores, all, replicated, digestsIn, expectEqualCopies } = helpersFor(stack, moto);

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

describeRepair(stack, moto);
describeReading(stack, moto);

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
