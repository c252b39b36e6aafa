// Run by "npm run release-fixtures". Once a release is out, its folder never changes.

import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { historyToJSON } from '@temporalio/common/proto-utils';
import { expect, onTestFinished, test } from 'vitest';
import { withBackupFile } from '../../core/preservation/backup/file.js';
import { VERSION } from '../../lib/version.js';
import { newKey } from '../s3/support.js';
import { answersOf } from '../support/answers.js';
import { untilReplicated } from '../support/copies.js';
import { erase } from '../support/erasures.js';
import { makeTree } from '../support/fixtures.js';
import { closeGate, queryCatalog } from '../support/gate.js';
import { newApp, runTask, startTask } from '../support/nodes.js';
import { succeeds } from '../support/outside.js';
import { ingest, must, newGroup, newObject, newUser, publish } from '../support/people.js';
import { newFolder, PROJECT, Stack } from '../support/stack.js';
import { withTemporal } from '../support/temporal.js';
import { textsOf } from '../support/transfers.js';
import { describedApp } from '../tasks/apps/support.js';
import { PASSWORD, RELEASES, SETTINGS } from './fixture.js';

const SECRETS = {
  databasePassword: 'fixture',
  administratorToken: `wharf_${'fixture-administrator'.padEnd(43, '-')}`,
  nodeToken: `wharf_${'fixture-node'.padEnd(43, '-')}`,
};
const stack = new Stack(makeTree({ 'secrets.json': JSON.stringify(SECRETS) }));

async function ended({ id }, state = 'SUCCESSFUL') {
  await expect.poll(() => stack.operation(id)).toMatchObject({ done: true, state });
}

async function cancelled(operation) {
  await must(stack, 'POST', `operations/${operation.id}/cancel`);
  await ended(operation, 'CANCELLED');
}

async function openIngest() {
  const opened = await must(stack, 'POST', 'ingests', { title: 'Under way' });
  await must(stack, 'PUT', `ingests/${opened.id}/files/late.txt`, undefined, { body: 'late' });
  return opened;
}

async function addPeople() {
  const [reader, former] = [await newUser(stack, { name: 'reader' }), await newUser(stack, { name: 'former' })];
  await must(stack, 'PUT', 'users/reader/password', { password: PASSWORD }, { token: reader.token });
  await newGroup(stack, [[former, 'GUEST']], { name: 'reviewed' });
  await must(stack, 'PUT', 'groups/reviewed/review', { required: true });
  await must(stack, 'POST', 'environments', { name: 'idle', handler: 'local' });
  await stack.wharf('study', 'add', 'Coastal survey', '--group', 'reviewed');
}

async function addHoldings() {
  const files = { 'tides.csv': 'hour,height\n0,1.5\n', 'bin/go.sh': 'true', 'empty/': '', 'Größe?.txt': 'spring tide' };
  const { object } = await stack.wharf('put', makeTree(files), '--title', 'Tides');
  await ingest(stack, { 'tides.csv': 'hour,height\n0,1.6\n' }, { object });
  await ingest(stack, { 'raw.txt': 'raw' }, { object, view: 'raw' });
  await must(stack, 'PATCH', `objects/${object}`, { keywords: ['sea'] });
  await stack.wharf('attr', 'set', object, 'gauge=north', '--file', 'tides.csv');
  await stack.wharf('document', 'add', object, join(makeTree({ 'site.json': '{"depth": 4}' }), 'site.json'));
  const notes = await newObject(stack, { 'notes.txt': 'private' }, { title: 'Notes' });
  await stack.wharf('relate', notes, 'References', object);
  for (const user of ['reader', 'former']) await stack.wharf('share', notes, '--user', user, '--role', 'GUEST');
  await stack.wharf('unshare', notes, '--user', 'former');
  await publish(stack, await newObject(stack, {}, { title: 'Collection', members: [object] }));
  const [withdrawn, deleted, purged] = [await newObject(stack), await newObject(stack), await newObject(stack)];
  await ended(await publish(stack, withdrawn, { embargo: new Date(Date.now() + 5000).toISOString() }));
  await must(stack, 'POST', `objects/${withdrawn}/snapshots/1/withdraw`, { reason: 'A faulty gauge' });
  await publish(stack, purged, { release: false });
  for (const id of [deleted, purged]) await must(stack, 'DELETE', `objects/${id}`);
  await queryCatalog(stack, 'update objects set purge_at = now() where id = $1', [purged]);
  return { object, notes };
}

async function addChanges() {
  const object = await newObject(stack, { 'pilot/a': 'withdrawn', 'pilot/same': 'same', 'kept/same': 'same', b: 'b' });
  await stack.wharf('mv', object, 'pilot', 'sub-01', '-m', 'Number the subject');
  await stack.wharf('rm', object, 'b');
  await stack.wharf('revert', object, '2');
  await publish(stack, object);
  await erase(stack, object, ['sub-01']);
  await erase(stack, await newObject(stack));
}

async function runToEveryEnding(object) {
  const inputs = [{ object }];
  const app = await newApp(stack, 'wc -l < "$INPUT_DIR/tides.csv" > "$OUTPUT_DIR/lines"', { name: 'count' });
  for (const _ of ['run', 'reused']) await ended(await runTask(stack, { app, inputs }));
  const pipeline = { steps: { lines: { app, each: '*.csv' } } };
  await ended(await must(stack, 'POST', 'pipelines', { pipeline, inputs }));
  await must(stack, 'PUT', `retired-apps/${await describedApp(stack, { name: 'events' })}`, { reason: 'It miscounts' });
  const failed = await runTask(stack, { app: await newApp(stack, 'exit 3', { name: 'fail' }), inputs });
  await must(stack, 'POST', `operations/${failed.id}/retry`);
  await ended(failed, 'FAILED');
  await must(stack, 'POST', `operations/${failed.id}/cancel`);
  await expect.poll(async () => (await stack.operation(failed.id)).expiresAt).toBeNull();
  const sleeping = await startTask(stack, { app: await newApp(stack, 'sleep 600', { name: 'sleep' }), inputs });
  await expect.poll(async () => (await stack.operation(sleeping.id)).phase).toBe('PROCESSING');
  await cancelled(sleeping);

  await ended(await ingest(stack, {}), 'FAILED');
  await cancelled(await openIngest());
  await textsOf(stack, object);
  await cancelled(await stack.settled((await must(stack, 'POST', 'downloads', { object, format: 'zip' })).id));

  const reviewed = await newObject(stack, undefined, { group: 'reviewed' });
  await cancelled(await publish(stack, reviewed));
  for (const [verdict, state] of Object.entries({ reject: 'FAILED', approve: 'SUCCESSFUL' })) {
    const publication = await publish(stack, reviewed);
    await must(stack, 'POST', `publications/${publication.id}/${verdict}`, { comment: 'Seen' });
    await ended(publication, state);
  }

  await withTemporal(stack, async ({ schedule }) => {
    for (const name of ['purge', 'fixity', 'sweep']) await schedule.getHandle(name).trigger();
  });
  await expect.poll(() => queryCatalog(stack, 'select from tombstones where removed')).toHaveLength(1);
  await expect
    .poll(() => queryCatalog(stack, "select from operations where kind = 'verification' and done"))
    .not.toEqual([]);
  await stack.wharf('verify', object);
  await expect.poll(() => queryCatalog(stack, 'select from pids where update_at is not null')).toEqual([]);
}

async function leaveUnfinished(object) {
  return {
    open: (await openIngest()).id,
    download: (await stack.settled((await must(stack, 'POST', 'downloads', { object })).id)).id,
    review: (await publish(stack, await newObject(stack, undefined, { group: 'reviewed' }))).id,
    embargo: (await publish(stack, await newObject(stack), { embargo: '2999-01-01' })).id,
    task: (await startTask(stack, { app: 'count', inputs: [{ object }], environment: 'idle', reuse: false })).id,
  };
}

function recordHistories(recorded, query) {
  return withTemporal(recorded, async ({ workflow }) => {
    const histories = [];
    for await (const { workflowId, runId, type, status } of workflow.list({ query })) {
      const text = historyToJSON(await workflow.getHandle(workflowId, runId).fetchHistory());
      // Workers are named after their machine, and failures carry paths.
      const neutral = (name, value) => {
        if (name === 'stackTrace') return undefined;
        return typeof value === 'string' ? value.replaceAll(`@${hostname()}`, '@host') : value;
      };
      histories.push({ workflowId, type, status: status.name, history: JSON.parse(text, neutral) });
    }
    return histories;
  });
}

/** In a home of its own, since a replica's path would tie the recorded one to this machine. */
async function recordReplication() {
  const [replicated, replica] = [new Stack(), mkdtempSync(join(tmpdir(), 'wharf-replica-'))];
  try {
    await replicated.up({ ...SETTINGS, WHARF_REPLICA: replica });
    const object = await newObject(replicated);
    await untilReplicated(replicated, object);
    await queryCatalog(replicated, 'update copies set due_at = now(), failures = 1 where store = $1', [replica]);
    await untilReplicated(replicated, object);
    const histories = () => recordHistories(replicated, 'WorkflowType in ("replication", "copy")');
    const ending = (type) => expect.objectContaining({ type, status: 'COMPLETED' });
    await expect.poll(histories).toEqual(expect.arrayContaining(['replication', 'copy'].map(ending)));
    return await histories();
  } finally {
    await replicated.down();
    rmSync(replica, { recursive: true });
  }
}

async function expectNeutral(folder, texts) {
  const backup = join(folder, 'catalog.backup');
  const tables = await withBackupFile(backup, async ({ manifest }) => manifest.tables);
  const parts = tables.map(({ start, bytes }) => readFileSync(backup).subarray(start, start + bytes));
  const plain = [
    ...[...parts, readFileSync(join(folder, 'home.tar.gz'))].map((part) => gunzipSync(part)),
    ...texts,
  ].join('');
  const payloads = Array.from(plain.matchAll(/"data":"([^"]+)"/g), ([, data]) => Buffer.from(data, 'base64'));
  const all = plain + payloads.join('');
  for (const trace of [PROJECT, process.env.WHARF_TEST_SCRATCH, `@${hostname()}`]) {
    const at = all.indexOf(trace);
    expect(at < 0 ? '' : all.slice(Math.max(0, at - 200), at + 200)).toBe('');
  }
}

test(`records release ${VERSION}`, async () => {
  onTestFinished(() => stack.down());
  const ofReplication = await recordReplication();
  await stack.up(SETTINGS);
  await addPeople();
  const objects = await addHoldings();
  const { id, accessKeyId, secretAccessKey } = await newKey(stack, { name: 'reader' });
  await queryCatalog(stack, "update tokens set expires_at = '2999-01-01' where id = $1", [id]);
  await runToEveryEnding(objects.object);
  await addChanges();
  const unfinished = await leaveUnfinished(objects.object);
  const answers = await answersOf(stack);
  const gate = await closeGate(stack, 'with its version built but not recorded');
  unfinished.committed = (await must(stack, 'POST', `ingests/${(await openIngest()).id}/commit`)).id;
  await gate.reached();

  const folder = newFolder();
  const histories = [...(await recordHistories(stack)), ...ofReplication];
  const recorded = { histories, expected: { ...objects, key: { accessKeyId, secretAccessKey }, unfinished, answers } };
  await expect.poll(() => queryCatalog(stack, 'select from registry_changes')).toEqual([]);
  await stack.wharf('backup', join(folder, 'catalog.backup'));
  const anonymous = ['--owner=0', '--group=0', '--numeric-owner', '--sort=name'];
  await succeeds([
    'tar',
    '-czf',
    join(folder, 'home.tar.gz'),
    ...anonymous,
    '-C',
    stack.home,
    'archive',
    'pending',
    'staging',
  ]);
  await gate.open();
  for (const [name, value] of Object.entries(recorded))
    writeFileSync(join(folder, `${name}.json.gz`), gzipSync(JSON.stringify(value), { level: 9 }));
  await expectNeutral(folder, [JSON.stringify(recorded)]);

  rmSync(join(RELEASES, VERSION), { recursive: true, force: true });
  cpSync(folder, join(RELEASES, VERSION), { recursive: true });
});
