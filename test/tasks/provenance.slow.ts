import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { appPackageAt } from '../../client/app-package.js';
import { addApp, makeTree, readTexts, restore, shared, uniqueName } from '../support/fixtures.js';
import { madeOnce } from '../support/matrix.js';
import { newApp, runTask } from '../support/nodes.js';
import { needData, needProgram, succeeds } from '../support/outside.js';
import { ingest, must, newGroup, newObject, newUser, publish } from '../support/people.js';
import { fileServer, referenceInput } from '../support/references.js';
import { newFolder, PROJECT } from '../support/stack.js';
import { clientOf, fetchTree, send, textsOf } from '../support/transfers.js';

const copy = await newApp(shared, 'cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"');
const derive = async (app, inputs, request, options) => runTask(shared, { app, inputs, ...request }, options);
const unique = () => ({ a: uniqueName('text') });

describe('reuse', () => {
  test('returns the version that an equal task made, whatever has happened to metadata and times', async () => {
    const files = unique();
    const input = await newObject(shared, files);
    const first = await derive(copy, [input], { settings: { a: '1', b: '2' } });
    await ingest(shared, { added: 'later' }, { object: first.object });
    await must(shared, 'PATCH', `objects/${input}`, { title: 'Edited' });
    await publish(shared, input);
    const twin = (await send(shared, makeTree({ ...files, ignored: 'x' }))).object;
    for (const inputs of [[input], [{ object: twin, filter: 'a' }]]) {
      const again = await derive(copy, inputs, { settings: { b: '2', a: '1' } });
      expect(again).toMatchObject({ state: 'SUCCESSFUL', reused: true, object: first.object, version: 1, node: null });
    }
    const inGroup = await derive(copy, [input], { settings: { a: '1', b: '2' }, group: (await newGroup(shared)).name });
    expect(inGroup).toMatchObject({ state: 'SUCCESSFUL', reused: false });
    const amended = await shared.attempt(['reproduce', first.object]);
    expect([amended.code, amended.files.map(({ result }) => result)]).toEqual([1, ['identical', 'missing']]);
  });

  test('is defeated by any difference in the recipe or the tree, and on request', async () => {
    const files = unique();
    const input = await newObject(shared, files);
    await derive(copy, [input]);
    const renamed = await newObject(shared, { b: files.a });
    const others = await Promise.all([
      derive(copy, [input], { arguments: ['x'] }),
      derive(copy, [input], { settings: { k: 'v' } }),
      derive(copy, [{ object: input, folder: 'sub' }]),
      derive(copy, [renamed]),
      derive(await newApp(shared, 'cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"'), [input]),
      shared.wharf('run', copy, input, '--no-reuse'),
    ]);
    expect(others.map(({ state, reused }) => [state, reused])).toEqual(Array(6).fill(['SUCCESSFUL', false]));
  });

  test('is left out for an app that opts out, and for a result that the requester may not read', async () => {
    const [files, user] = [unique(), await newUser(shared)];
    const input = await newObject(shared, files, { token: user.token });
    const random = await addApp(shared, 'true', {}, '--no-reuse');
    await derive(random, [input]);
    expect((await derive(random, [input])).reused).toBe(false);
    const hidden = await derive(copy, [input]);
    const own = await derive(copy, [input], {}, { token: user.token });
    expect([own.reused, own.object === hidden.object]).toEqual([false, false]);
    for (const { object } of [hidden, own]) await must(shared, 'DELETE', `objects/${object}`);
    expect((await derive(copy, [input])).reused).toBe(false);
  });

  test('is left out for an input with outside references', async () => {
    let count = 0;
    const { url } = await fileServer(shared, (_, response) => response.end(`${++count}`));
    const inputs = [await referenceInput(shared, url)];
    await derive(copy, inputs);
    expect(await textsOf(shared, (await derive(copy, inputs)).object)).toEqual({ f: '2' });
  });
});

test('walks lineage both ways, and hides what the reader may not read', async () => {
  const [source, secret] = [
    await newObject(shared, unique(), { title: 'Source "A" <b>' }),
    await newObject(shared, { s: 's' }),
  ];
  const middle = (await derive(copy, [source, secret], { title: 'Middle' })).object;
  const end = (await derive(copy, [middle], { title: 'End', arguments: ['two words'] })).object;
  expect((await shared.cli(['lineage', middle])).stdout.split('\n')).toEqual([
    `${middle}  Middle`,
    `├─ made by ${copy}@1`,
    `│  ├─ ${source}@1  Source "A" <b>`,
    `│  └─ ${secret}@1  s`,
    `└─ used by ${copy}@1 'two words'`,
    `   └─ ${end}@1  End`,
    '',
  ]);
  const { stdout: mermaid } = await shared.cli(['lineage', source, '--format', 'mermaid']);
  expect(mermaid).toContain(`o_${source}["Source #34;A#34; #60;b#62;, ${source}"]`);
  expect(mermaid.match(/-->/g)).toHaveLength(5);

  const reader = await newUser(shared);
  const seenFrom = async (object) =>
    JSON.stringify(await must(shared, 'GET', `objects/${object}/lineage`, undefined, { token: reader.token }));
  const share = (object) => must(shared, 'PUT', `objects/${object}/grants/users/${reader.name}`, { role: 'viewer' });
  for (const object of [source, end]) await share(object);
  expect(await seenFrom(source)).not.toMatch(new RegExp(`${middle}|${end}`));
  expect(await seenFrom(end)).not.toMatch(new RegExp(`${middle}|${source}`));
  await share(middle);
  expect(await seenFrom(end)).toContain(source);
  expect((await seenFrom(end)) + (await seenFrom(source))).not.toContain(secret);
  const refused = await shared.api('POST', 'reproductions', { json: { object: middle }, token: reader.token });
  expect(refused.detail).toContain('you may not read it');
});

test('lists the results whose inputs have changed, and those made from them', async () => {
  const { token } = await newUser(shared);
  const input = await newObject(shared, { ...unique(), b: 'b' }, { token });
  const whole = (await derive(copy, [input], {}, { token })).object;
  const further = (await derive(copy, [{ object: whole, folder: 'f' }], {}, { token })).object;
  await derive(copy, [{ object: input, filter: 'a' }], {}, { token });
  const stale = async () =>
    (await shared.attempt(['stale'], { token })).items.filter(({ inputs }) =>
      [input, whole].includes(inputs[0].object),
    );
  await send(shared, makeTree({ b: 'b' }), { object: input, title: 'Only a new time and title' });
  expect(await stale()).toEqual([]);
  await ingest(shared, { b: 'changed' }, { object: input });
  expect(await stale()).toMatchObject([
    { object: whole, inputs: [{ object: input, version: 1, newest: 3, reason: 'changed' }] },
    { object: further, inputs: [{ object: whole, reason: 'stale' }] },
  ]);
});

test('reports file by file where a result does not reproduce', async () => {
  const app = await newApp(
    shared,
    'cd "$OUTPUT_DIR"; cp "$INPUT_DIR/a" same; echo $$ > varying; n=$(cat "$1" || true); echo > "only$n"; echo 2 > "$1"',
  );
  const input = await newObject(shared, unique());
  const { object } = await derive(app, [input], { arguments: [join(newFolder(), 'count')] });
  await ingest(shared, { a: 'changed since' }, { object: input });
  const { code, identical, files } = await shared.attempt(['reproduce', object]);
  expect([code, identical]).toEqual([1, false]);
  expect(Object.fromEntries(files.map(({ path, result }) => [path, result]))).toEqual({
    same: 'identical',
    varying: 'different',
    only: 'missing',
    only2: 'extra',
  });
  expect((await shared.attempt(['reproduce', input])).error.message).toContain('was not made by a task');
});

describe('the example pipeline', () => {
  const pipeline = madeOnce(async (context) => {
    const plays = (await send(shared, needData(context, 'tei'))).object;
    for (const name of ['tei-speeches', 'speaker-totals', 'table-summary']) {
      await clientOf(shared).addApp(
        { name, version: uniqueName('v') },
        await appPackageAt(join(PROJECT, 'examples/apps', name)),
      );
    }
    const runIt = async () =>
      (await shared.wharf('pipeline', 'run', join(PROJECT, 'examples/pipelines/drama.yaml'), plays)).steps.map(
        ({ task }) => task,
      );
    return { plays, runIt, tasks: await runIt() };
  });

  test('runs on the plays, is reused entirely the second time, and reproduces', async (context) => {
    const { runIt, tasks } = await pipeline(needData(context, 'tei') && context);
    const speakers = (await textsOf(shared, tasks[1].object))['speakers.csv'];
    const philotas = readFileSync(join(needData(context, 'tei'), 'lessing-philotas.xml'), 'utf8');
    expect(speakers).toContain(`"lessing-philotas","philotas",${philotas.match(/<sp who="#philotas"/g).length},`);
    expect((await textsOf(shared, tasks[2].object))['summary.csv'].match(/,words,/g)).toHaveLength(12);
    expect((await runIt()).map(({ reused, object }) => [reused, object])).toEqual(
      tasks.map(({ object }) => [true, object]),
    );
    const { identical, steps } = await shared.wharf('reproduce', tasks[2].object);
    expect([identical, steps.map((step) => [step.identical, step.task.reused])]).toEqual([
      true,
      Array(3).fill([true, false]),
    ]);
    expect(steps[2].task.recipe.inputs[0].object).toBe(steps[1].task.object);
  });

  test('exports as a Process Run Crate that rocrate and runcrate read', async (context) => {
    needProgram(context, 'runcrate', 'pip install runcrate');
    const { plays, tasks } = await pipeline(needData(context, 'tei') && context);
    const crate = await restore(shared, tasks[2].object, '--format', 'crate');
    const report = await succeeds(['runcrate', 'report', crate]);
    expect(report.match(/instrument: #[\w-]+/g)).toEqual(
      ['tei-speeches', 'speaker-totals', 'table-summary'].reverse().map((name) => `instrument: #${name}`),
    );
    expect(report).toContain(`/objects/${plays}?version=1`);
    expect(report).toMatch(/outputs:\s+summary.csv/);
    expect(await readCrate(context, crate)).toEqual({
      name: 'The speakers of each play, summarised',
      profile: 'Process Run Crate',
      files: { 'summary.csv': true },
    });
  });
});

/** What the rocrate library finds, with whether each file has the digest that the crate gives. */
async function readCrate(context, folder) {
  needProgram(context, 'rocrate', 'pip install rocrate');
  const script = `import hashlib, json, sys
from rocrate.rocrate import ROCrate
crate = ROCrate(sys.argv[1])
profile = crate.root_dataset.get('conformsTo')
files = {f['name']: hashlib.sha256(open(f.source, 'rb').read()).hexdigest() == f['sha256'] for f in crate.data_entities}
print(json.dumps({'name': crate.name, 'profile': profile and profile['name'], 'files': files}))`;
  const interpreter = /^#!(\S+)/.exec(
    readFileSync((await succeeds(['sh', '-c', 'command -v rocrate'])).trim(), 'utf8'),
  )[1];
  return JSON.parse(await succeeds([interpreter, '-c', script, folder]));
}

test("exports a deposit as a plain crate, also one that holds a crate's description itself", async (context) => {
  const { object } = await send(shared, makeTree({ 'a b/100% #1.txt': 'a', 'ro-crate-metadata.json': '{}' }), {
    title: 'Plain',
  });
  const crate = await fetchTree(shared, object, { format: 'crate' });
  expect(await readCrate(context, crate)).toEqual({
    name: 'Plain',
    profile: null,
    files: { '100% #1.txt': true, 'ro-crate-metadata.json': true },
  });
  expect(readTexts(crate)['data/ro-crate-metadata.json']).toBe('{}');
});
