import { expect, onTestFinished, test } from 'vitest';
import { shared } from '../support/fixtures.js';
import { closeGate, queryCatalog } from '../support/gate.js';
import { Node, newApp, newEnvironment, startTask } from '../support/nodes.js';
import { must, newGroup, newObject, newUser, publish } from '../support/people.js';
import { withTemporal } from '../support/temporal.js';

const isKnown = (workflow) => expect.poll(() => workflow.describe().then(Boolean, () => false)).toBe(true);

/** Wakes a workflow more often than one run's history has room for. */
function wakeUntilRenewed({ kind, id }, afterwards) {
  return withTemporal(shared, async (client) => {
    const workflow = client.workflow.getHandle(`${kind}-${id}`);
    await isKnown(workflow);
    const { runId } = await workflow.describe();
    await Promise.all(Array.from({ length: 200 }, () => workflow.signal('wake')));
    await afterwards?.();
    const first = client.workflow.getHandle(workflow.workflowId, runId);
    await expect.poll(async () => (await first.describe()).status.name).toBe('CONTINUED_AS_NEW');
  });
}

test('an ingest that waits for its client continues as new, and can be committed', async () => {
  const open = await must(shared, 'POST', 'ingests');
  await must(shared, 'PUT', `ingests/${open.id}/files/a`, undefined, { body: 'a' });
  await wakeUntilRenewed(open);
  await must(shared, 'POST', `ingests/${open.id}/commit`);
  const { state, attempt, timeline } = await shared.settled(open.id);
  expect([state, attempt, timeline.filter(({ phase }) => phase === 'TRANSFER').length]).toEqual(['SUCCESSFUL', 1, 1]);
});

test('a task that waits for a node continues as new, and runs', async () => {
  const environment = await newEnvironment(shared);
  const request = {
    app: await newApp(shared, 'true'),
    environment: environment.name,
    inputs: [await newObject(shared)],
  };
  const task = await startTask(shared, request);
  await wakeUntilRenewed(task);
  const node = new Node(shared, environment);
  onTestFinished(() => node.kill());
  await node.start();
  expect(await shared.settled(task.id)).toMatchObject({ state: 'SUCCESSFUL', attempt: 1 });
});

test('a publication under embargo continues as new, and lifts it when it is due', async () => {
  const object = await newObject(shared);
  const publication = await publish(shared, object, { embargo: '2999-01-01' });
  await wakeUntilRenewed(publication);
  expect((await shared.fetch(`objects/${object}/content/a.txt`, { token: null })).ok).toBe(false);
  await queryCatalog(shared, 'update snapshots set embargoed_until = now() where object_id = $1', [object]);
  await withTemporal(shared, (client) => client.workflow.getHandle(`publication-${publication.id}`).signal('wake'));
  await expect.poll(async () => (await shared.operation(publication.id)).state).toBe('SUCCESSFUL');
  expect((await shared.fetch(`objects/${object}/content/a.txt`, { token: null })).ok).toBe(true);
});

test('a publication that was woken before its review continues as new, and is released once it is approved', async () => {
  const curator = await newUser(shared, { maxRole: 'CURATOR' });
  const { name: group } = await newGroup(shared, [[curator, 'CURATOR']]);
  await must(shared, 'PUT', `groups/${group}/review`, { required: true });
  const object = await newObject(shared, undefined, { group });
  const gate = await closeGate(shared, 'with its checks about to be recorded');
  const publication = await must(shared, 'POST', 'publications', { object, license: 'MIT' });
  await gate.reached();
  await wakeUntilRenewed(publication, gate.open);
  expect((await shared.operation(publication.id)).waitingFor).toContain('a curator');
  await must(shared, 'POST', `publications/${publication.id}/approve`, {}, { token: curator.token });
  await expect.poll(async () => (await shared.operation(publication.id)).state).toBe('SUCCESSFUL');
  expect((await shared.fetch(`objects/${object}/content/a.txt`, { token: null })).ok).toBe(true);
});
