import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeTree, shared, uniqueName } from '../support/fixtures.js';
import { closeGate, queryCatalog } from '../support/gate.js';
import { logOf, Node, newApp, newEnvironment, PAUSED, runTask, sleepers, startTask } from '../support/nodes.js';
import { need } from '../support/outside.js';
import { must, newObject, newUser } from '../support/people.js';
import { fileServer, referenceInput } from '../support/references.js';
import { newFolder, run } from '../support/stack.js';
import { textsOf, warningsOf } from '../support/transfers.js';

const input = await newObject(shared);
const waitingFor = async ({ id }) => (await shared.operation(id)).waitingFor;

async function nodeOf(environment, options) {
  const node = new Node(shared, environment, options);
  onTestFinished(() => node.kill());
  return node.start();
}

test('sends a task to an environment with the properties that its app needs, or says what is missing', async () => {
  const property = uniqueName('gpu');
  const folder = makeTree({ 'run.sh': 'true' });
  const add = (...options) =>
    shared.attempt([
      'app',
      'add',
      folder,
      '--name',
      uniqueName('app'),
      '--version',
      '1',
      '--requires',
      property,
      ...options,
    ]);
  expect((await add()).error.message).toContain(`There is no property ${property}`);
  await shared.wharf('property', 'add', property);
  const { name: app } = await add('--timeout', '2h');
  const submit = () => shared.api('POST', 'tasks', { json: { app, inputs: [input] } });
  expect(await submit()).toMatchObject({
    code: 'no-environment',
    detail: expect.stringContaining(`local lacks the property ${property}`),
  });
  const { name } = await shared.wharf(
    'environment',
    'add',
    uniqueName('env'),
    '--handler',
    'local',
    '--property',
    property,
    '--timeout',
    '1h',
  );
  expect((await submit()).detail).toContain(`${name} allows at most 3,600 seconds`);
  await shared.wharf('environment', 'edit', name, '--timeout', '3h');
  const task = await submit();
  await expect
    .poll(() => shared.operation(task.id))
    .toMatchObject({ state: 'WAITING', phase: 'SCHEDULED', waitingFor: `a node of the environment ${name}` });
  expect((await shared.api('DELETE', `environments/${name}`)).code).toBe('in-use');
  expect((await shared.wharf('cancel', task.id)).state).toBe('CANCELLED');
  expect((await shared.api('DELETE', `properties/${property}`)).code).toBe('in-use');
});

test("a node refuses to start without its environment's platform or commands", async () => {
  const property = uniqueName('tool');
  await must(shared, 'PUT', `properties/${property}`, { commands: ['sh', 'no-such-tool'] });
  const { token } = await newEnvironment(shared, { properties: [property] });
  const start = () => shared.cli(['node', '--home', newFolder()], { token });
  expect(await start()).toMatchObject({ code: 1, stderr: expect.stringContaining('needs the command no-such-tool') });
  await must(shared, 'PUT', `properties/${property}`, { platform: 'aix' });
  expect((await start()).stderr).toContain('needs aix, and this is linux');
});

test('a node that can reach neither the home nor the database completes tasks, no more at once than allowed', async (context) => {
  const unshare = ['unshare', '--mount', ...(process.getuid() === 0 ? [] : ['--map-root-user'])];
  const wrapper = [...unshare, 'sh', '-c', 'mount -t tmpfs tmpfs "$0" && exec "$@"', shared.home];
  need(context, (await run([...wrapper, 'true'])).code === 0, 'the right to mount a tmpfs in a namespace');
  const environment = await newEnvironment(shared, { parallel: 1 });
  const app = await newApp(shared, `ls -A "$1" > "$OUTPUT_DIR/home"; ${PAUSED}`, { reusable: false });
  const request = { app, inputs: [input], environment: environment.name, arguments: [shared.home] };
  const first = await startTask(shared, request);
  await expect.poll(() => waitingFor(first)).toContain('a node');
  const second = await startTask(shared, request);
  const node = await nodeOf(environment, { wrapper });
  await expect.poll(() => logOf(shared, first)).toBe('started\n');
  await expect
    .poll(() => waitingFor(second))
    .toBe(`a place in the environment ${environment.name}, which runs 1 task at a time`);
  for (const task of [first, second]) {
    await expect.poll(() => logOf(shared, task)).toBe('started\n');
    writeFileSync(node.workspace(task.id, 'temp/go'), '');
    expect(await textsOf(shared, (await shared.settled(task.id)).object)).toEqual({ home: '', starts: 'once\n' });
  }
  await shared.wharf('environment', 'token', environment.name, '--revoke');
  expect((await node.daemon.exit)[0]).toBe(1);
});

test('starts a task again on another node when its own stays away, and has that one tidy up on its return', async () => {
  const environment = await newEnvironment(shared);
  const { command, find } = sleepers();
  const absent = await nodeOf(environment);
  const task = await startTask(shared, {
    app: await newApp(shared, `${command} & ${PAUSED}`),
    inputs: [input],
    environment: environment.name,
  });
  await expect.poll(() => logOf(shared, task)).toBe('started\n');
  const other = await nodeOf(environment);
  await absent.kill();
  await queryCatalog(shared, "update nodes set seen_at = now() - interval '1 hour' where name = $1", [absent.name]);
  await expect.poll(() => logOf(shared, task)).toMatch(/^started\n\[Attempt 2, \S+\]\nstarted\n$/);
  writeFileSync(other.workspace(task.id, 'temp/go'), '');
  const done = await shared.settled(task.id);
  expect(done).toMatchObject({ state: 'SUCCESSFUL', node: other.name, attempt: 2, warnings: [{ code: 'node-lost' }] });
  expect(await find()).toHaveLength(1);
  await absent.start();
  await expect.poll(async () => [await find(), existsSync(absent.workspace(task.id))]).toEqual([[], false]);
});

describe('retry', () => {
  const downloadsFor = async ({ id }) =>
    (await queryCatalog(shared, "select from operations where parent_id = $1 and kind = 'download'", [id])).length;

  test('re-enters the failed phase without staging again, or an earlier one with --from', async () => {
    const flag = join(newFolder(), 'flag');
    // No node keeps a reference, so each staging shows as a download.
    const { url } = await fileServer(shared, (_, response) => response.end('far'));
    const task = await runTask(shared, {
      app: await newApp(shared, 'echo scratch > note; test -e "$1"'),
      inputs: [await referenceInput(shared, url)],
      arguments: [flag],
    });
    expect((await shared.attempt(['retry', task.id])).error.code).toBe('app-failed');
    expect(await downloadsFor(task)).toBe(1);
    expect((await shared.attempt(['retry', task.id, '--from', 'ingest'])).error.message).toContain(
      'stopped in PROCESSING',
    );
    writeFileSync(flag, '');
    const done = await shared.wharf('retry', task.id, '--from', 'staging');
    expect(done.timeline.slice(-4).map(({ phase }) => phase)).toEqual(['STAGING', 'PROCESSING', 'INGEST', 'CLEANUP']);
    expect([await downloadsFor(task), warningsOf(done)]).toEqual([2, [['empty-output', undefined]]]);
  });
});

describe('cancel', () => {
  async function expectCancelledIn(phase, { id }, letGo) {
    await must(shared, 'POST', `operations/${id}/cancel`);
    expect(await shared.settled(id)).toMatchObject({ phase, state: 'CANCELLED' });
    await letGo?.();
    await expect
      .poll(() => queryCatalog(shared, 'select id from operations where parent_id = $1 and not done', [id]))
      .toEqual([]);
    expect([(await shared.operation(id)).object, shared.has('tasks', id)]).toEqual([null, false]);
  }

  test('works in STAGING', async () => {
    const { url, requests } = await fileServer(shared, () => undefined);
    const task = await startTask(shared, {
      app: await newApp(shared, 'true'),
      inputs: [await referenceInput(shared, url)],
    });
    await expect.poll(() => requests).toHaveLength(1);
    await expectCancelledIn('STAGING', task);
  });

  test('works in INGEST', async () => {
    const app = await newApp(shared, 'echo a > "$OUTPUT_DIR/a"');
    const gate = await closeGate(shared, 'with its version built but not recorded');
    const task = await startTask(shared, { app, inputs: [input] });
    await gate.reached();
    await expectCancelledIn('INGEST', task, gate.open);
  });
});

test("a job outlives the revocation of its node's token, and a node with a new one finishes the task", async () => {
  const environment = await newEnvironment(shared);
  const node = await nodeOf(environment);
  const task = await startTask(shared, {
    app: await newApp(shared, `${PAUSED}; echo more`),
    inputs: [input],
    environment: environment.name,
  });
  await expect.poll(() => logOf(shared, task)).toContain('started');
  await must(shared, 'DELETE', `environments/${environment.name}/tokens`);
  writeFileSync(node.workspace(task.id, 'temp/go'), '');
  await expect.poll(() => node.daemon.log).toContain('revoked');
  await node.kill();
  node.env.WHARF_TOKEN = (await must(shared, 'POST', `environments/${environment.name}/tokens`)).token;
  await node.start();
  const { object } = await shared.settled(task.id);
  expect(await textsOf(shared, object)).toEqual({ starts: 'once\n' });
});

test("never retries a member's container task in an environment that has become uncontained", async () => {
  const { name } = await newEnvironment(shared, { handler: 'docker' });
  const { token } = await newUser(shared);
  const app = await newApp(shared, 'id', { image: 'busybox', token });
  const { id } = await startTask(
    shared,
    { app, inputs: [await newObject(shared, undefined, { token })], environment: name },
    { token },
  );
  await must(shared, 'POST', `operations/${id}/cancel`);
  await shared.settled(id);
  await must(shared, 'DELETE', `environments/${name}`);
  const retry = () => shared.api('POST', `operations/${id}/retry`, { token });
  expect((await retry()).detail).toContain(`no environment "${name}"`);
  await newEnvironment(shared, { name });
  expect((await retry()).detail).toContain("takes only administrators' apps");
});
