// Replication, PID updates and the sweep, as an operator sees them in Temporal.
import { renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderOf } from '../../core/storage/archive/layout.js';
import { copiesOf, untilReplicated } from '../support/copies.js';
import { makeTree, ownStack } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { must, newObject, publish } from '../support/people.js';
import { startDataCite } from '../support/registrars.js';
import { loseTemporal, withTemporal } from '../support/temporal.js';

const dataCite = await startDataCite();
const stack = ownStack(() => ({
  WHARF_REPLICA: 'replica',
  WHARF_PID_PROVIDER: 'datacite',
  ...Object.fromEntries(
    Object.entries(dataCite.account).map(([name, value]) => [`WHARF_DATACITE_${name.toUpperCase()}`, value]),
  ),
}));
const replica = join(stack.home, 'replica');
const AWAY = [{ summary: `Replicate to ${replica}`, failures: [expect.stringContaining('cannot be reached')] }];

function workflows(query) {
  return withTemporal(stack, async ({ workflow }) => {
    const found = [];
    for await (const { workflowId, runId } of workflow.list({ query })) {
      const described = await workflow.getHandle(workflowId, runId).describe();
      const failures = described.raw.pendingActivities.map(({ lastFailure }) => lastFailure?.message);
      const { status, historyLength } = described;
      found.push({
        workflowId,
        status: status.name,
        summary: await described.staticSummary(),
        failures,
        historyLength,
      });
    }
    return found;
  });
}

/** Temporal may be starting anew. */
const running = (query) => workflows(`ExecutionStatus = "Running" and ${query}`).catch(() => []);

test('starts nothing while nothing is owed, and sweeps when it is told to, also while paused', async () => {
  await expect
    .poll(async () => (await stack.wharf('schedule', 'list')).items.map(({ name }) => name))
    .toEqual(['fixity', 'purge', 'sweep']);
  const abandoned = makeTree({ left: 'left' }, join(stack.home, 'staging', 'a'.repeat(16)));
  utimesSync(abandoned, 1000, 1000);
  await queryCatalog(
    stack,
    `insert into idempotency_keys (digest, request_digest, resource_id, created_at)
      values ('old', '', '', now() - interval '8 days'), ('new', '', '', now())`,
  );
  expect(await stack.wharf('schedule', 'pause', 'sweep')).toMatchObject({ paused: true, nextRunAt: null });
  expect((await stack.cli(['schedule', 'list'])).stdout).toMatch(/sweep +3650d +not yet +paused/);
  await stack.wharf('schedule', 'run', 'sweep');
  await expect
    .poll(() => workflows('WorkflowType != "none"'))
    .toMatchObject([{ status: 'COMPLETED', summary: expect.stringContaining('abandoned') }]);
  expect(stack.has('staging', 'a'.repeat(16))).toBe(false);
  expect(await queryCatalog(stack, "select digest from idempotency_keys where digest in ('old', 'new')")).toEqual([
    { digest: 'new' },
  ]);
  expect(await workflows('WharfKind = "sweep" and WharfState = "SUCCESSFUL"')).toHaveLength(1);
  expect(await stack.wharf('schedule', 'resume', 'sweep')).toMatchObject({ paused: false });
});

test('describes a schedule that an earlier release has made, and keeps its pause', async () => {
  const action = {
    type: 'startWorkflow',
    workflowType: 'purge',
    workflowId: 'purge',
    taskQueue: 'datawharf',
    args: [5000],
  };
  const described = () => withTemporal(stack, ({ schedule }) => schedule.getHandle('purge').describe());
  await withTemporal(stack, ({ schedule }) =>
    schedule.getHandle('purge').update((previous) => ({ ...previous, action })),
  );
  await stack.wharf('schedule', 'pause', 'purge');
  stack.kill('worker');
  await expect
    .poll(described)
    .toMatchObject({ action: { staticSummary: expect.stringContaining('deleted') }, state: { paused: true } });
  await stack.wharf('schedule', 'run', 'purge');
  await expect.poll(() => workflows('WharfKind = "purge"')).toMatchObject([{ status: 'COMPLETED' }]);
});

test("shows why a replica lags, and catches up although Temporal's database is lost meanwhile", async () => {
  await untilReplicated(stack, await newObject(stack));
  renameSync(replica, `${replica}.away`);
  const object = await newObject(stack);
  await expect.poll(() => running('WharfKind = "replication"')).toMatchObject(AWAY);
  loseTemporal(stack);
  await expect.poll(() => running('WharfKind = "replication"')).toMatchObject(AWAY);
  renameSync(`${replica}.away`, replica);
  await untilReplicated(stack, object);
  await expect.poll(() => workflows('WharfKind = "replication"')).toMatchObject([{ status: 'COMPLETED' }]);
  expect((await stack.wharf('storage', 'status')).stores[1]).toMatchObject({ problem: null, lagging: 0 });
});

test('retries a failing copy in a workflow of its own, which says why, and carries the others meanwhile', async () => {
  const failing = await newObject(stack);
  await untilReplicated(stack, failing);
  const folder = join(replica, folderOf(failing));
  rmSync(folder, { recursive: true });
  writeFileSync(folder, 'in the way');
  await queryCatalog(
    stack,
    "update copies set version = 0, log_number = 0, due_at = now() where object_id = $1 and store <> 'online'",
    [failing],
  );
  await expect
    .poll(() => running(`WharfKind = "copy" and WharfObject = "${failing}"`))
    .toMatchObject([
      { summary: expect.stringContaining(`${failing} again`), failures: [expect.stringMatching(/ENOTDIR|EEXIST/)] },
    ]);
  await untilReplicated(stack, await newObject(stack));
  expect(await copiesOf(stack, failing)).toMatchObject({ lagging: 1 });

  // While the whole replica is away, it waits with the others, whose pauses stay short.
  renameSync(replica, `${replica}.away`);
  await expect.poll(() => running('WharfKind = "replication"')).toMatchObject(AWAY);
  renameSync(`${replica}.away`, replica);
  await expect
    .poll(async () => (await stack.wharf('storage', 'status')).stores[1])
    .toMatchObject({ problem: null, lagging: 1 });
  rmSync(folder);
  await untilReplicated(stack, failing);
});

test('carries a large object in a workflow of its own', async () => {
  const files = Object.fromEntries(Array.from({ length: 2001 }, (_, number) => [number, 'same']));
  const { object } = await stack.wharf('put', makeTree(files));
  await untilReplicated(stack, object);
  await expect
    .poll(() => workflows(`WharfKind = "copy" and WharfObject = "${object}"`))
    .toContainEqual(expect.objectContaining({ status: 'COMPLETED', summary: expect.stringContaining(`${object} to`) }));
});

test('works through a backlog in one workflow at a time, whose history stays short', async () => {
  const before = new Date().toISOString();
  // As after the purge of objects that the replica never had.
  await queryCatalog(
    stack,
    `insert into copies (object_id, store, due_at) select lpad(n::text, 16, '0'), $1, now() from generate_series(1, 320) n`,
    [replica],
  );
  await expect.poll(() => queryCatalog(stack, 'select from copies where due_at is not null limit 1')).toEqual([]);
  await expect.poll(() => running('WharfKind = "replication"')).toEqual([]);
  const runs = await workflows(`StartTime > "${before}" and WharfKind in ("replication", "copy")`);
  expect(new Set(runs.map(({ workflowId }) => workflowId)).size).toBe(1);
  expect(runs.map(({ summary }) => summary)).toEqual(Array(2).fill(`Replicate to ${replica}`));
  for (const { historyLength } of runs) expect(historyLength).toBeLessThan(2000);
});

test('shows a PID whose registrar is down or refuses, and updates it in the end', async () => {
  const object = await newObject(stack);
  const { pid } = await publish(stack, object);
  const states = () => [...dataCite.records.values()].map(({ state }) => state);
  const updates = (query = '') => running(`WharfKind = "pidUpdate" and WharfObject = "${object}"${query}`);
  dataCite.mood = () => 'down';
  await must(stack, 'POST', `objects/${object}/snapshots/1/withdraw`, { reason: 'Wrong units' });
  await expect
    .poll(updates)
    .toContainEqual(
      expect.objectContaining({ summary: `Update the record of ${pid}`, failures: ['DataCite answers 503.'] }),
    );
  dataCite.mood = () => 'refuse';
  await expect.poll(() => updates(' and WharfState = "WAITING"')).toHaveLength(2);
  expect(states()).toEqual(['findable', 'findable']);

  dataCite.mood = () => undefined;
  const refused = await updates();
  await withTemporal(stack, ({ workflow }) =>
    Promise.all(refused.map(({ workflowId }) => workflow.getHandle(workflowId).terminate())),
  );
  await expect.poll(states).toEqual(['registered', 'registered']);
  await expect.poll(() => queryCatalog(stack, 'select from pids where update_at is not null')).toEqual([]);
});
