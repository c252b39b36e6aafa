// An erasure against kills, absent replicas, repairs, rebuilds and backups.

import { cpSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { folderOf } from '../../../dist/core/storage/archive/layout.js';
import { copiesOf, untilReplicated, verified } from '../../support/copies.js';
import { erase, filesWith, REASON, tracesOf } from '../../support/erasures.js';
import {
  describeTree,
  digest,
  inArchive,
  inventoryOf,
  makeTree,
  ownStack,
  uniqueName,
} from '../../support/fixtures.js';
import { closeGate, queryCatalog } from '../../support/gate.js';
import { expectValidArchive } from '../../support/outside.js';
import { must, newObject } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { textsOf } from '../../support/transfers.js';

vi.setConfig({ testTimeout: 300_000 });

const env = { WHARF_REPLICA: 'replica' };
const stack = ownStack(() => env);
const inHome = (...path) => join(stack.home, ...path);
const LEFT = { 'sub-02/same': 'same', 'sub-02/own': 'own' };

/** Two versions. The bytes of sub-01/same have to move, since another path keeps them. */
async function newStudy() {
  const secret = uniqueName('secret').replace('-', '');
  const object = await newObject(stack, { 'sub-01/own': `${secret} 1`, 'sub-01/same': 'same' });
  await newObject(stack, { 'sub-01/own': `${secret} 2`, ...LEFT }, { object });
  await untilReplicated(stack, object);
  return { object, secret };
}

async function expectErased({ object, secret }) {
  // A new catalog has yet to hear of the replica.
  await expect.poll(() => copiesOf(stack, object)).toMatchObject({ good: 2 });
  await untilReplicated(stack, object);
  expect(await tracesOf(stack, secret)).toEqual([]);
  expect([await textsOf(stack, object, { version: 1 }), await textsOf(stack, object)]).toEqual([{}, LEFT]);
  const digestsIn = (root) => describeTree(inHome(root, folderOf(object))).map(({ path, sha256 }) => [path, sha256]);
  expect(digestsIn('replica')).toEqual(digestsIn('archive'));
  expect((await verified(stack, object)).problems).toEqual([]);
}

/** Returns a function that puts a folder back as it is now. */
function remember(folder) {
  const saved = newFolder();
  cpSync(folder, saved, { recursive: true });
  return ({ over = false } = {}) => {
    if (!over) rmSync(folder, { recursive: true, force: true });
    cpSync(saved, folder, { recursive: true });
  };
}

async function whileStopped(work) {
  await stack.down();
  await work();
  await stack.up(env);
}

test.for([
  'with its new folder built but not recorded',
  'with its new folder in place but not yet shown',
  'with its replica erased but not yet marked',
])('survives a kill %s, with a valid object throughout', async (moment, context) => {
  const study = await newStudy();
  const gate = await closeGate(stack, moment);
  const { id } = await must(stack, 'POST', `objects/${study.object}/erasures`, { paths: ['sub-01'], reason: REASON });
  await gate.reached();
  stack.kill('worker');
  await expectValidArchive(context, stack);
  await gate.open();
  await expect.poll(() => stack.operation(id)).toMatchObject({ state: 'SUCCESSFUL' });
  await expectErased(study);
  expect((await must(stack, 'GET', `objects/${study.object}`)).erasures).toHaveLength(1);
});

test('waits for a replica that is away, says so, and erases it when it returns', async () => {
  const [study, whole] = [await newStudy(), await newStudy()];
  const away = join(newFolder(), 'replica');
  renameSync(inHome('replica'), away);
  const operations = [
    await stack.wharf('erase', study.object, 'sub-01', '--reason', REASON, '--yes'),
    await erase(stack, whole.object),
  ];
  for (const operation of operations)
    expect(operation).toMatchObject({
      done: false,
      state: 'WAITING',
      waitingFor: expect.stringContaining('1 replica'),
    });
  expect(await stack.api('POST', `operations/${operations[0].id}/cancel`)).toMatchObject({ code: 'wrong-state' });
  expect(await tracesOf(stack, study.secret)).toEqual([]);
  expect(filesWith(study.secret, away)).toHaveLength(2);

  renameSync(away, inHome('replica'));
  for (const { id } of operations) await expect.poll(() => stack.operation(id)).toMatchObject({ state: 'SUCCESSFUL' });
  await expectErased(study);
  expect(await tracesOf(stack, whole.secret)).toEqual([]);
});

test.for([
  ['replica', false],
  ['archive', false],
  ['archive', true],
])('a repair erases again where the %s has got its old folder back (over the new: %s)', async ([root, over]) => {
  const study = await newStudy();
  const putBack = remember(inHome(root, folderOf(study.object)));
  await erase(stack, study.object, ['sub-01']);
  putBack({ over });
  const { problems } = await verified(stack, study.object);
  expect(problems).toContainEqual(expect.objectContaining({ message: expect.stringContaining('before an erasure') }));
  expect(problems.filter(({ repaired }) => !repaired)).toEqual([]);
  await expectErased(study);
});

test('erases nothing while the catalog differs from the archive, and goes on after a repair', async () => {
  const study = await newStudy();
  await queryCatalog(stack, "delete from entries where object_id = $1 and path = 'sub-02/own'", [study.object]);
  const { id } = await must(stack, 'POST', `objects/${study.object}/erasures`, { paths: ['sub-01'], reason: REASON });
  expect(await stack.settled(id)).toMatchObject({ state: 'FAILED', error: { code: 'archive-damaged' } });
  await verified(stack, study.object);
  await stack.wharf('retry', id);
  await expectErased(study);
});

test('takes bytes that move from the replica, where the online copy of them is damaged', async () => {
  const study = await newStudy();
  writeFileSync(inArchive(stack, study.object, 'v1/content/data/sub-01/same'), 'sane');
  await erase(stack, study.object, ['sub-01']);
  await expectErased(study);
});

test('keeps the last good copy of bytes that have moved, which a returning replica has under their former name', async () => {
  const study = await newStudy();
  const away = join(newFolder(), 'replica');
  renameSync(inHome('replica'), away);
  await erase(stack, study.object, ['sub-01']);
  writeFileSync(inArchive(stack, study.object, inventoryOf(stack, study.object).manifest[digest('same')][0]), 'sane');
  renameSync(away, inHome('replica'));
  await expect.poll(() => filesWith(study.secret, inHome('replica'))).toEqual([]);
  await verified(stack, study.object);
  await expectErased(study);
});

test('a repair destroys an erased file that was put back beside the new inventories, and does not name it', async () => {
  const study = await newStudy();
  await erase(stack, study.object, ['sub-01']);
  makeTree({ 'v1/content/data/sub-01/own': study.secret }, inArchive(stack, study.object));
  expect((await verified(stack, study.object)).problems).toMatchObject([{ path: null, repaired: true }]);
  await expectErased(study);
  expect(filesWith('sub-01/own', inArchive(stack, study.object))).toEqual([]);
});

test('ends although another file of the object is lost', async () => {
  const study = await newStudy();
  const lost = ['archive', 'replica'].map((root) => inHome(root, folderOf(study.object), 'v2/content/data/sub-02/own'));
  for (const file of lost) rmSync(file);
  await verified(stack, study.object);
  const { id } = await erase(stack, study.object, ['sub-01']);
  await expect.poll(() => stack.operation(id)).toMatchObject({ state: 'SUCCESSFUL' });
  expect(await tracesOf(stack, study.secret)).toEqual([]);
  await erase(stack, study.object);
});

test('neither a restored backup nor a rebuild brings the bytes back from a replica that has missed the erasure', async () => {
  const [study, whole, backup] = [await newStudy(), await newStudy(), join(newFolder(), 'early.backup')];
  await must(stack, 'PATCH', `objects/${whole.object}/attributes?file=sub-01`, { note: `${whole.secret}-note` });
  await expect.poll(() => tracesOf(stack, study.secret)).toContain('search_passages');
  await stack.wharf('backup', backup);
  const putReplicaBack = remember(inHome('replica'));
  await erase(stack, study.object, ['sub-01']);
  await erase(stack, whole.object);
  const recoveries = [
    () => ['restore', backup, '--replace'],
    () => ['rebuild', '--replace', '--from', inHome('replica')],
    () => {
      rmSync(inHome('archive/registry.jsonl'));
      return ['rebuild', '--replace'];
    },
  ];
  for (const [index, prepare] of recoveries.entries()) {
    await whileStopped(async () => {
      putReplicaBack();
      const { error, problems } = await stack.attempt(prepare(), { env });
      expect({ error, problems }).toEqual({ problems: [] });
      expect(filesWith(study.secret, inHome('archive'))).toEqual([]);
      expect(filesWith(whole.secret, inHome('archive')), `recovery ${index}`).toEqual([]);
    });
    await expectErased(study);
    await expect.poll(() => tracesOf(stack, whole.secret)).toEqual([inHome('logs/worker.log')]);
  }
});

test('a rebuild erases anew where every copy is from before', async (context) => {
  const study = await newStudy();
  const putBack = ['archive', 'replica'].map((root) => remember(inHome(root, folderOf(study.object))));
  await erase(stack, study.object, ['sub-01']);
  const { erasures } = await must(stack, 'GET', `objects/${study.object}`);
  // The copies of this one are from before its erased path was there. Only the bytes tell.
  const dump = uniqueName('dump');
  const lagging = await newObject(stack, { 'raw/dump': dump, other: 'other' });
  await untilReplicated(stack, lagging);
  putBack.push(...['archive', 'replica'].map((root) => remember(inHome(root, folderOf(lagging)))));
  await stack.wharf('rm', lagging, 'raw');
  await newObject(stack, { 'sub-01/eeg': dump }, { object: lagging });
  await erase(stack, lagging, ['sub-01']);
  // Those of this one lack the rename which shows that the earlier name was another subject's.
  const reused = await newObject(stack, { 'incoming/eeg': 'first' });
  await untilReplicated(stack, reused);
  putBack.push(...['archive', 'replica'].map((root) => remember(inHome(root, folderOf(reused)))));
  await stack.wharf('mv', reused, 'incoming', 'sub-01');
  await newObject(stack, { 'incoming/eeg': 'second' }, { object: reused });
  await stack.wharf('mv', reused, 'incoming', 'sub-02');
  await erase(stack, reused, ['sub-02']);
  for (const put of putBack) put();
  expect((await verified(stack, study.object)).problems).toMatchObject([
    { repaired: false, message: expect.stringContaining('rebuild --replace') },
  ]);
  await whileStopped(async () => {
    const { warnings } = await stack.attempt(['rebuild', '--replace'], { env });
    expect(warnings).toContainEqual({ object: study.object, message: expect.stringContaining('done again') });
  });
  await expectErased(study);
  expect((await must(stack, 'GET', `objects/${study.object}`)).erasures).toEqual(erasures);
  expect(await textsOf(stack, reused)).toEqual({ 'incoming/eeg': 'first' });
  await expect.poll(() => tracesOf(stack, dump)).toEqual([]);
  await expectValidArchive(context, stack);
});
