import { writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { logOf, Node, newApp, newEnvironment, PAUSED, startTask } from '../support/nodes.js';
import { must, newObject } from '../support/people.js';
import { Stack } from '../support/stack.js';
import { detailsOfWorkflow, eventsOfWorkflow, findWorkflows, textOfPayload } from '../support/temporal.js';

const stack = new Stack();
beforeAll(() => stack.up({ WHARF_NODE_TIMEOUT: '20s' }));
afterAll(() => stack.down());

function nodeOf(environment) {
  const node = new Node(stack, environment);
  onTestFinished(() => node.kill());
  return node.start();
}

async function runningOn({ environment }) {
  const request = { app: await newApp(stack, PAUSED), inputs: [await newObject(stack)], environment: environment.name };
  const task = await startTask(stack, request);
  await expect.poll(() => logOf(stack, task)).toBe('started\n');
  return task;
}

const workflowOf = ({ id }) => expect.poll(() => findWorkflows(stack, `WorkflowId = "task-${id}"`));
const release = (node, { id }) => writeFileSync(node.workspace(id, 'temp/go'), '');

test("a timer in a task's workflow takes it from a node that stays away", async () => {
  const absent = await nodeOf(await newEnvironment(stack));
  const task = await runningOn(absent);
  const other = await nodeOf(absent.environment);
  await absent.kill();
  release(absent, task);
  await workflowOf(task).toMatchObject([
    { WharfState: 'WAITING', WharfWaitsFor: `its node ${absent.name} to come back` },
  ]);
  await expect.poll(() => logOf(stack, task)).toMatch(/^started\n\[Attempt 2, \S+\]\nstarted\n$/);
  release(other, task);
  expect(await stack.settled(task.id)).toMatchObject({
    state: 'SUCCESSFUL',
    attempt: 2,
    warnings: [{ code: 'node-lost' }],
  });
  const events = await eventsOfWorkflow(stack, `task-${task.id}`);
  const { startedEventId } = events.findLast((event) => event.timerFiredEventAttributes).timerFiredEventAttributes;
  expect(textOfPayload(events[Number(startedEventId) - 1].userMetadata.summary)).toBe('Wait for the node to come back');
  expect(await detailsOfWorkflow(stack, `task-${task.id}`)).toContain('stayed away, so attempt 2 carries the task on');
});

test('a task with nowhere to go outwaits the timeout, and leaves when another node has come', async () => {
  const absent = await nodeOf(await newEnvironment(stack));
  const [task, cancelled] = [await runningOn(absent), await runningOn(absent)];
  await absent.kill();
  for (const each of [task, cancelled]) release(absent, each);
  const msAway = async () =>
    Date.now() - Date.parse((await must(stack, 'GET', `environments/${absent.environment.name}`)).nodes[0].seenAt);
  await expect.poll(msAway).toBeGreaterThan(23_000);
  expect(await stack.operation(task.id)).toMatchObject({
    attempt: 1,
    waitingFor: `its node ${absent.name} to come back`,
  });
  await must(stack, 'POST', `operations/${cancelled.id}/cancel`);
  expect(await stack.settled(cancelled.id)).toMatchObject({ state: 'CANCELLED', attempt: 1 });
  const other = await nodeOf(absent.environment);
  await expect.poll(() => logOf(stack, task)).toMatch(/^started\n\[Attempt 2, \S+\]\nstarted\n$/);
  release(other, task);
  expect(await stack.settled(task.id)).toMatchObject({ state: 'SUCCESSFUL', node: other.name });
});

test('a task whose node comes back in time goes on there', async () => {
  const node = await nodeOf(await newEnvironment(stack));
  const task = await runningOn(node);
  await node.kill();
  await workflowOf(task).toMatchObject([{ WharfState: 'WAITING' }]);
  await node.start();
  await workflowOf(task).toMatchObject([{ WharfState: 'RUNNING', WharfPhase: 'PROCESSING' }]);
  release(node, task);
  expect(await stack.settled(task.id)).toMatchObject({ state: 'SUCCESSFUL', attempt: 1, warnings: [] });
});
