import { expect, test } from 'vitest';
import { makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { runTask } from '../../support/nodes.js';
import { must, newGroup, newObject, newUser } from '../../support/people.js';
import { needSandbox } from '../../support/sandbox.js';
import { textsOf } from '../../support/transfers.js';
import { appFolder, describedApp, ECHO, PARAMETERS } from './support.js';

const input = await newObject(shared);
const seenBy = async ({ object }) => (await textsOf(shared, object)).seen;
const refusal = (code, words) => ({ code, detail: expect.stringContaining(words) });
const post = (path, json, options) => shared.api('POST', path, { json, ...options });

test('registers an app by its app.yaml, shows its help, and gives it values as they were typed', async () => {
  const { name, folder } = appFolder();
  expect(await shared.wharf('app', 'add', folder)).toMatchObject({ name, version: '1', registeredBy: 'admin' });
  const { stdout } = await shared.cli(['app', 'show', name]);
  expect(stdout).toContain('Reads every table.\n<b>Writes</b> one file.');
  expect(stdout).toContain('  threshold: a number, at least 0 (default: 0.50)\n      The least amplitude that counts');

  const label = ` $(touch x) \`id\` \${temp.dir} \${threshold} 'a' "b" \\n\né `;
  const task = await shared.wharf('run', name, input, '--set', `label=${label}`, '--set', 'exact=Yes');
  expect(await seenBy(task)).toBe(`0.50|${label}|true|mean|`);
  const { provenance } = await must(shared, 'GET', `objects/${task.object}`);
  expect(provenance.settings).toEqual({ threshold: '0.50', label, exact: 'true', method: 'mean' });
  const same = await runTask(shared, { app: name, inputs: [input], settings: provenance.settings });
  expect(same).toMatchObject({ reused: true, object: task.object });
});

test('refuses a wrong parameter by every way in, before anything is queued', async () => {
  const [app, group] = [await describedApp(shared), await newGroup(shared)];
  const before = await must(shared, 'GET', 'operations');
  const settings = { treshold: '1' };
  const pipeline = { steps: { one: { app, settings } } };
  for (const [path, json] of [
    ['tasks', { app, settings, inputs: [input] }],
    ['pipelines', { pipeline, inputs: [input] }],
    ['registered-pipelines', { name: uniqueName('p'), version: '1', pipeline }],
    [`groups/${group.name}/rules`, { pattern: '*', pipeline }],
  ])
    expect(await post(path, json), path).toMatchObject(refusal('invalid-request', 'Did you mean threshold?'));

  const open = { parameters: { low: {} }, steps: { one: { app, settings: { threshold: `\${low}` } } } };
  const { name } = await must(shared, 'POST', 'registered-pipelines', {
    name: uniqueName('p'),
    version: '1',
    pipeline: open,
  });
  expect(await post('pipelines', { registered: name, parameters: { low: '-1' }, inputs: [input] })).toMatchObject(
    refusal('invalid-request', 'Step one: The parameter threshold must be at least 0'),
  );
  expect((await must(shared, 'GET', 'operations')).items.map(({ id }) => id)).toEqual(before.items.map(({ id }) => id));
});

test("registers an app beside another tool's app.yaml, and says so", async () => {
  const folder = makeTree({ 'run.sh': 'true', 'app.yaml': 'runtime: python312' });
  const name = uniqueName('app');
  expect(await shared.wharf('app', 'add', folder, '--name', name, '--version', '1')).toMatchObject({
    warnings: [{ code: 'app-file-ignored' }],
  });
  expect(await shared.attempt(['app', 'add', folder])).toMatchObject({ code: 1, error: { code: 'invalid-app' } });
});

test('warns of an app that no environment can run', async () => {
  const { warnings } = await shared.wharf('app', 'add', appFolder({ yaml: 'image: python:3' }).folder);
  expect(warnings).toEqual([{ code: 'no-environment', message: expect.stringContaining('local runs no containers') }]);
});

test("keeps an administrator's app out of uncontained places, if it asks for that", async (context) => {
  needSandbox(context);
  const app = await describedApp(shared, { yaml: 'contained: true' });
  expect(await post('tasks', { app, inputs: [input], environment: 'local' })).toMatchObject({ code: 'no-environment' });
  expect(await runTask(shared, { app, inputs: [input] })).toMatchObject({
    state: 'SUCCESSFUL',
    recipe: { environment: 'sandbox' },
  });
});

test('a retired app takes no new tasks, while its results can be reproduced', async () => {
  const app = await describedApp(shared);
  await describedApp(shared, { name: app, version: '2' });
  const { object } = await runTask(shared, { app, inputs: [input] });
  const { token } = await newUser(shared);
  expect(await shared.api('PUT', `retired-apps/${app}`, { json: {}, token })).toMatchObject({ http: 403 });

  await shared.wharf('app', 'retire', `${app}@2`, '--reason', 'It miscounts');
  expect(await post('tasks', { app: `${app}@2`, inputs: [input] })).toMatchObject(
    refusal('wrong-state', `${app}@2 is retired (It miscounts), and takes no new tasks. Use ${app}@1.`),
  );
  expect(await must(shared, 'GET', `apps/${app}`)).toMatchObject({ version: '1' });

  await must(shared, 'PUT', `retired-apps/${app}`, {});
  const listed = async (query) => (await must(shared, 'GET', `apps${query}`)).items.filter(({ name }) => name === app);
  expect(await listed('')).toEqual([]);
  expect(await listed('?retired=true')).toMatchObject([{ retired: { reason: 'It miscounts' } }, { retired: {} }]);
  expect(await post('pipelines', { pipeline: { steps: { a: { app } } }, inputs: [input] })).toMatchObject({
    code: 'wrong-state',
  });
  const { id } = await must(shared, 'POST', 'reproductions', { object });
  expect(await seenBy(await shared.settled(id))).toBe('0.50|none|false|mean|');

  await shared.wharf('app', 'retire', app, '--undo');
  expect(await listed('')).toHaveLength(2);
});

test('runs a failed task again with changes, and keeps all else', async () => {
  const yaml = `${PARAMETERS}arguments: [fixed]\n`;
  const [app, group, object] = [await describedApp(shared, { yaml }), await newGroup(shared), await newObject(shared)];
  const failed = await runTask(shared, {
    app,
    inputs: [{ object, folder: 'in', filter: '*.txt' }],
    arguments: ['own'],
    settings: { threshold: '13', label: 'kept', method: 'median' },
    title: 'Mine',
    group: group.name,
  });
  expect(failed.error.code).toBe('app-failed');
  await newObject(shared, { 'b.txt': 'b' }, { object });
  await describedApp(shared, {
    name: app,
    version: '2',
    yaml: yaml.replace('default: no }', 'default: yes }'),
    script: `${ECHO}\n`,
  });

  const { stdout, stderr } = await shared.cli([
    '--json',
    'rerun',
    failed.id,
    '--set',
    'threshold=1',
    '--unset',
    'method',
  ]);
  expect(stderr).toContain(`With --newest it would take version 2 of ${app}, and version 2 of object ${object}.`);
  const changed = JSON.parse(stdout);
  expect(await textsOf(shared, changed.object)).toEqual({ seen: '1|kept|false|mean|fixed|own|', 'in/a.txt': 'a' });
  expect(await must(shared, 'GET', `objects/${changed.object}`)).toMatchObject({ title: 'Mine', group: group.name });

  const newest = await shared.wharf('rerun', changed.id, '--newest');
  expect(await textsOf(shared, newest.object)).toEqual({
    seen: '1|kept|true|mean|fixed|own|',
    'in/a.txt': 'a',
    'in/b.txt': 'b',
  });
  const stale = (await must(shared, 'GET', 'stale-results')).items.map((result) => result.object);
  expect(stale).toEqual([]);
  const elsewhere = await shared.wharf('rerun', changed.id, input, '--');
  expect(elsewhere.recipe.arguments).toEqual(['fixed']);
  expect(elsewhere.recipe.inputs).toEqual([{ object: input, version: 1, view: 'default', filter: '*.txt' }]);
  expect(await shared.operation(failed.id)).toMatchObject({ state: 'FAILED', attempt: 1 });
});
