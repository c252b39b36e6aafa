import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { shared, uniqueName } from '../support/fixtures.js';
import { closeGate } from '../support/gate.js';
import { findingsOf } from '../support/monitoring.js';
import { Node, newApp, newEnvironment, PAUSED, runTask, startTask } from '../support/nodes.js';
import { ingest, must, newObject, newUser, publish } from '../support/people.js';
import {
  detailsOfWorkflow,
  eventsOfWorkflow,
  findWorkflows,
  temporalAddress,
  textOfPayload,
  withTemporal,
} from '../support/temporal.js';

const input = await newObject(shared);
const found = (query) => expect.poll(() => findWorkflows(shared, query));
const workflowOf = ({ kind, id }) => found(`WorkflowId = "${kind}-${id}"`);
const describeWorkflow = (id) => withTemporal(shared, (client) => client.workflow.getHandle(id).describe());
const heartbeatOf = ({ kind, id }) =>
  expect.poll(async () =>
    textOfPayload((await describeWorkflow(`${kind}-${id}`)).raw.pendingActivities[0]?.heartbeatDetails?.payloads[0]),
  );

test('a deposit is found by its user while it waits, works and has ended', async () => {
  const { name, token } = await newUser(shared);
  const { id } = await must(shared, 'POST', 'ingests', {}, { token });
  const own = { workflowId: `ingest-${id}`, WharfKind: 'ingest', WharfUser: name, WharfObject: expect.any(String) };
  await found(`WharfUser = "${name}"`).toEqual([
    { ...own, WharfPhase: 'TRANSFER', WharfState: 'WAITING', WharfWaitsFor: 'its client to send the files' },
  ]);
  expect(await detailsOfWorkflow(shared, own.workflowId)).toBe(
    `**WAITING** in TRANSFER\n\nIt waits for its client to send the files.\n\n[Its page](<${shared.credentials.url}/operations/${id}>)`,
  );
  await must(shared, 'PUT', `ingests/${id}/files/a`, undefined, { body: 'abc', token });
  const gate = await closeGate(shared, 'with its version built but not recorded');
  await must(shared, 'POST', `ingests/${id}/commit`, undefined, { token });
  await found(`WharfUser = "${name}"`).toEqual([{ ...own, WharfPhase: 'ARCHIVE', WharfState: 'RUNNING' }]);
  await heartbeatOf({ kind: 'ingest', id }).toBe('1 file, 3 B');
  await gate.open();
  const { object } = await shared.settled(id);
  await found(`WharfObject = "${object}"`).toEqual([{ ...own, WharfPhase: 'CLEANUP', WharfState: 'SUCCESSFUL' }]);
  const scheduled = (await eventsOfWorkflow(shared, own.workflowId)).filter(
    (event) => event.activityTaskScheduledEventAttributes,
  );
  expect(scheduled.map(({ userMetadata }) => textOfPayload(userMetadata.summary))).toContain(
    'Write the version to the archive',
  );
});

test("a task's download and ingest are tied to it, and its node's heartbeats tell of the job", async () => {
  const app = await newApp(shared, PAUSED);
  const task = await startTask(shared, { app, inputs: [input] });
  await heartbeatOf(task).toMatch(/^run.sh started at .*, and has logged 8 B$/);
  await workflowOf(task).toMatchObject([{ WharfPhase: 'PROCESSING', WharfState: 'RUNNING', WharfObject: input }]);
  writeFileSync(join(shared.home, 'tasks', task.id, 'temp/go'), '');
  const { object } = await shared.settled(task.id);
  await found(`WharfTask = "${task.id}" and WharfState = "SUCCESSFUL"`).toHaveLength(3);
  const ofKind = async (kind) => (await findWorkflows(shared, `WharfTask = "${task.id}" and WharfKind = "${kind}"`))[0];
  expect(await ofKind('task')).toMatchObject({ WharfApp: app, WharfObject: object });
  for (const [kind, WharfObject] of Object.entries({ download: input, ingest: object })) {
    const { workflowId, ...attributes } = await ofKind(kind);
    expect(attributes).toMatchObject({ WharfObject });
    expect(await (await describeWorkflow(workflowId)).staticSummary()).toContain(`task ${task.id}`);
    expect(await detailsOfWorkflow(shared, workflowId)).toContain(
      `[Its task](<${shared.credentials.url}/operations/${task.id}>)`,
    );
  }
});

test("a node's heartbeats count the output that it sends, and a cancellation in Temporal ends the task", async () => {
  const app = await newApp(shared, 'echo a > "$OUTPUT_DIR/a"');
  const gate = await closeGate(shared, 'with its version built but not recorded');
  const task = await startTask(shared, { app, inputs: [input] });
  await gate.reached();
  await heartbeatOf(task).toBe('1 file, 2 B');
  await withTemporal(shared, (client) => client.workflow.getHandle(`task-${task.id}`).cancel());
  expect((await shared.settled(task.id)).state).toBe('CANCELLED');
  await workflowOf(task).toMatchObject([{ WharfPhase: 'INGEST', WharfState: 'CANCELLED' }]);
});

test('a failed task shows its fault, and the clean-up after it is found by the task', async () => {
  const task = await runTask(shared, { app: await newApp(shared, 'exit 3'), inputs: [input] });
  await workflowOf(task).toMatchObject([{ WharfPhase: 'PROCESSING', WharfState: 'FAILED' }]);
  expect(await detailsOfWorkflow(shared, `task-${task.id}`)).toContain('ended with exit code 3');
  await must(shared, 'POST', `operations/${task.id}/cancel`);
  await found(`WharfTask = "${task.id}" and WharfKind = "discard"`).toMatchObject([{ WharfState: 'SUCCESSFUL' }]);
});

test('a queued task shows its present reason to wait', async () => {
  const { name, token } = await newEnvironment(shared, { parallel: 1 });
  const request = { app: await newApp(shared, PAUSED, { reusable: false }), inputs: [input], environment: name };
  const tasks = [await startTask(shared, request)];
  await workflowOf(tasks[0]).toMatchObject([{ WharfWaitsFor: `a node of the environment ${name}` }]);
  tasks.push(await startTask(shared, request));
  await workflowOf(tasks[1]).toMatchObject([{ WharfWaitsFor: `a node of the environment ${name}` }]);
  const node = new Node(shared, { name, token });
  onTestFinished(() => node.kill());
  await node.start();
  await workflowOf(tasks[1]).toMatchObject([
    { WharfState: 'WAITING', WharfWaitsFor: expect.stringContaining(`a place in the environment ${name}`) },
  ]);
  for (const { id } of tasks.reverse()) await must(shared, 'POST', `operations/${id}/cancel`);
  for (const { id } of tasks) await shared.settled(id);
});

test("a user's title makes no link or markup in Temporal's UI", async () => {
  const { id } = await ingest(shared, undefined, { title: '<b> [a](b) https://a.test MAILTO:a@a.test' });
  expect(await (await describeWorkflow(`ingest-${id}`)).staticSummary()).toBe(
    String.raw`Deposit \<b\> \[a\](b) https\://a.test MAILTO\:a@a.test`,
  );
});

test('a publication under embargo waits', async () => {
  const publication = await publish(shared, await newObject(shared), { embargo: '2999-01-01' });
  await workflowOf(publication).toMatchObject([
    { WharfPhase: 'RELEASE', WharfState: 'WAITING', WharfWaitsFor: expect.stringContaining('embargo, at 2999') },
  ]);
});

test("all of a pipeline's work is found by its id", async () => {
  const app = await newApp(shared, 'echo a > "$OUTPUT_DIR/a"', { reusable: false });
  const pipeline = { steps: { first: { app, each: '*.txt' }, second: { app, after: 'first' }, whole: { app } } };
  // More items than places, so that a carrier may be left with nothing to do.
  const inputs = [await newObject(shared, { 'a.txt': 'a', 'b.txt': 'b', 'c.txt': 'c', 'd.txt': 'd' })];
  // Bytes that no item brings to the node, so that the step `whole` needs a download.
  inputs.push(await newObject(shared, { notes: uniqueName('new') }));
  const { id, steps } = await must(shared, 'POST', 'pipelines', { pipeline, inputs });
  expect((await shared.settled(id)).state).toBe('SUCCESSFUL');
  await found(`WharfPipeline = "${id}" and (WharfState != "SUCCESSFUL" or ExecutionStatus != "Completed")`).toEqual([]);
  const all = await findWorkflows(shared, `WharfPipeline = "${id}"`);
  expect(new Set(all.map(({ WharfKind }) => WharfKind))).toEqual(new Set(['pipeline', 'task', 'download', 'ingest']));
  expect(all.filter(({ WharfUser }) => !WharfUser)).toEqual([]);
  expect(await detailsOfWorkflow(shared, `pipeline-${id}`)).toContain('3 of 3 steps done');
  expect(await detailsOfWorkflow(shared, `task-${steps[0].task.id}`)).toMatch(/4 of 4 done \(items\).*Its pipeline/s);
});

test("doctor gives Temporal's gRPC address, and finds the attributes", async () => {
  const report = await shared.attempt(['doctor']);
  expect(findingsOf(report, 'temporal')[0].message).toContain(temporalAddress(shared));
  expect(findingsOf(report, 'search attributes')).toMatchObject([{ status: 'ok' }]);
});
