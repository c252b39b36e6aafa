import { expect, test } from 'vitest';
import { shared, uniqueName } from '../../support/fixtures.js';
import { newApp, newEnvironment, runTask, startTask } from '../../support/nodes.js';
import { must, newObject, newUser } from '../../support/people.js';
import { BUBBLEWRAP, canSandbox } from '../../support/sandbox.js';
import { handlerContract, killGroup } from './contract.js';

const rig = handlerContract('sandbox', {
  isPossible: canSandbox,
  needs: BUBBLEWRAP,
  setUp: () => ({ lose: killGroup }),
});

const nodesOf = async (name) => (await must(shared, 'GET', `environments/${name}`)).nodes;

test("a new home runs a member's app in its sandbox and nowhere else, and an administrator's on local", async () => {
  const { stdout } = await shared.cli(['environment', 'list']);
  expect(stdout).toMatch(
    /^local \(local\).*\n {2}enforces disk and time by watching; no limit on CPUs, memory or processes\n.*\nsandbox \(sandbox\).*\n.*\n {2}enforces memory.*\n {2}node local: live/,
  );
  const { token } = await newUser(shared);
  const request = {
    app: await newApp(shared, 'id', { token }),
    inputs: [await newObject(shared, undefined, { token })],
  };
  expect(await runTask(shared, request, { token })).toMatchObject({
    state: 'SUCCESSFUL',
    recipe: { environment: 'sandbox' },
  });
  const uncontained = await shared.api('POST', 'tasks', { json: { ...request, environment: 'local' } });
  expect(uncontained.detail).toContain("local takes only administrators' apps");
  await must(shared, 'PUT', 'properties/both', {});
  await must(shared, 'PATCH', 'environments/sandbox', { properties: ['both'] });
  await shared.wharf('environment', 'edit', 'local', '--parallel', '0', '--property', 'both');
  const waiting = await startTask(shared, {
    app: await newApp(shared, 'true', { requires: ['both'] }),
    inputs: [rig.input],
  });
  expect(waiting.recipe.environment).toBe('local');
  await must(shared, 'POST', `operations/${waiting.id}/cancel`);
});

test('wharf up serves a sandbox that is added, as doctor advises, until it is given nodes of its own', async () => {
  const other = uniqueName('env');
  await must(shared, 'DELETE', 'environments/sandbox');
  await must(shared, 'DELETE', `environments/${rig.environment.name}`);
  const { checks } = await shared.attempt(['doctor']);
  expect(checks.find(({ check }) => check === 'sandbox').remedy).toContain(
    'wharf environment add sandbox --handler sandbox',
  );
  for (const name of ['sandbox', other]) await must(shared, 'POST', 'environments', { name, handler: 'sandbox' });
  const task = await runTask(shared, { app: await rig.app('true'), inputs: [rig.input], environment: 'sandbox' });
  expect(task.state).toBe('SUCCESSFUL');
  await expect.poll(() => nodesOf(other)).toMatchObject([{ live: true }]);
  for (const name of ['sandbox', other]) await must(shared, 'POST', `environments/${name}/tokens`);
  expect([await nodesOf('sandbox'), await nodesOf(other)]).toMatchObject([[{ live: true }], []]);
});

test("gives no task to a node whose release knows no sandbox, and no other environment's token to any but the home's", async () => {
  const { name, token } = await newEnvironment(shared, { handler: 'sandbox' });
  const config = await must(shared, 'PUT', 'nodes/old', { problem: null, workspaces: [], homeToken: token }, { token });
  expect(config.sandboxes).toBeUndefined();
  expect((await nodesOf(name)).find((node) => node.name === 'old')).toMatchObject({
    live: false,
    problem: expect.stringContaining('Upgrade'),
  });
});
