import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { beforeAll, expect, test } from 'vitest';
import { addApp, addPausedApp, deposit, isAlive, makeTree, restore, shared, uniqueName } from '../support/fixtures.js';
import { newApp } from '../support/nodes.js';
import { needData } from '../support/outside.js';
import { newObject } from '../support/people.js';
import { newFolder, PROJECT } from '../support/stack.js';
import { textsOf } from '../support/transfers.js';

let input;

beforeAll(async () => {
  input = await newObject(shared, { 'in.txt': 'input\n' });
});

async function outputOf(app, ...args) {
  return textsOf(shared, (await shared.wharf('run', app, ...args)).object);
}

test('summarises the penguins, publishes the result, and gives it to a visitor', async (context) => {
  const { object: penguins } = await shared.wharf('put', needData(context, 'datasets/palmerpenguins'));
  const name = uniqueName('table-summary');
  await shared.wharf('app', 'add', join(PROJECT, 'examples/apps/table-summary'), '--name', name, '--version', '1');
  const task = await shared.wharf('run', name, penguins, '--', '--by', 'species');
  expect(task).toMatchObject({ kind: 'task', state: 'SUCCESSFUL', exitCode: 0, reused: false, version: 1 });
  expect(task.timeline.map(({ phase }) => phase)).toEqual(['PREPARING', 'STAGING', 'PROCESSING', 'INGEST', 'CLEANUP']);
  expect(shared.has('tasks', task.id)).toBe(false);

  const { pid } = await shared.wharf('publish', task.object, '--license', 'CC0-1.0');
  const rows = (await (await fetch(`${shared.credentials.url}/${pid}/summary.csv`)).text()).split(/\r?\n/);
  expect(rows.filter((row) => /penguins\.csv.*body_mass_g/.test(row))).toEqual([
    'inst/extdata/penguins.csv,Adelie,body_mass_g,151,1,2850,3700.662252,4775',
    'inst/extdata/penguins.csv,Chinstrap,body_mass_g,68,0,2700,3733.088235,4800',
    'inst/extdata/penguins.csv,Gentoo,body_mass_g,123,1,3950,5076.01626,6300',
  ]);
});

test('links the output to the exact input versions, the app and the arguments', async () => {
  const object = await newObject(shared, { v: '1' });
  await deposit(shared, { v: '2' }, '--to', object);
  const app = await addApp(
    shared,
    'cp "$INPUT_DIR/v" "$OUTPUT_DIR"; printf "[%s]" "$@" > "$OUTPUT_DIR/args"',
    {},
    '--arg',
    'fixed one',
  );
  const args = ['two words', '$(touch x); *', '', '--json', '--'];
  const task = await shared.wharf('run', `${app}@1`, `${object}@1`, '--set', 'k=v', '--', ...args);
  expect(await textsOf(shared, task.object)).toEqual({
    v: '1',
    args: '[fixed one][two words][$(touch x); *][][--json][--]',
  });
  const { provenance, metadata } = await shared.wharf('show', task.object);
  expect(metadata.creators).toEqual([{ name: 'admin' }]);
  expect(provenance).toMatchObject({
    task: task.id,
    app: { name: app, version: '1' },
    inputs: [{ object, version: 1, view: 'default' }],
    arguments: ['fixed one', ...args],
    settings: { k: 'v' },
  });
});

test('substitutes shell-safe paths in run.sh and marked folders, and nowhere else', async () => {
  const variable = (name) => `\${${name}}`;
  const text = `${variable('data.input.dir')} ${variable('HOME')} ${variable('other.dir')}`;
  const binary = Buffer.concat([Buffer.of(0xff, 0xfe, 0, 13, 10), Buffer.from(variable('temp.dir')), Buffer.of(0xe9)]);
  const script = `export IN=${variable('data.input.dir')} OUT=${variable('data.output.dir')}
    [ $IN = $INPUT_DIR -a $OUT = $OUTPUT_DIR -a ${variable('working.dir')} = $(pwd) -a $WORKING_DIR = $PWD -a ${variable('temp.dir')} = $TEMP_DIR ]
    cat $IN/in.txt > $OUT/copy; printf %s $IN > $OUT/in; printf %s $TEMP_DIR > $OUT/temp
    cp -r app dataworkflow.properties $OUT; app/tool.sh > $OUT/tool`;
  const app = await addApp(shared, script, {
    'app/tool.sh': '#!/bin/sh\necho ran',
    'app/plain': text,
    'app/conf/dataworkflow_substitution': '',
    'app/conf/marked': text,
    'app/conf/binary': binary,
    'app/conf/huge': text.padEnd(10 * 1024 * 1024),
    'app/conf/below/file': text,
  });
  const { object } = await shared.wharf('run', app, input, '--set', 'a key=x=1 ü', '--set', 'path=C:\\d');
  const [output, folder] = [await textsOf(shared, object), await restore(shared, object)];
  expect(output.in).toMatch(/^\/[\w/.-]+\/data_in$/);
  expect(existsSync(output.in)).toBe(false);
  expect(output).toMatchObject({
    copy: 'input\n',
    tool: 'ran\n',
    'app/plain': text,
    'app/conf/below/file': text,
    'app/conf/marked': text.replace(variable('data.input.dir'), output.in),
    'dataworkflow.properties': 'a\\ key=x\\=1 \\u00FC\npath=C\\:\\\\d\n',
  });
  expect(output['app/conf/huge'].trimEnd()).toBe(text);
  expect(readFileSync(join(folder, 'app/conf/binary'), 'latin1')).toBe(`\xff\xfe\0\r\n${output.temp}\xe9`);
});

test("gives an app none of the server's environment", async () => {
  const { env } = await outputOf(await newApp(shared, 'env > "$OUTPUT_DIR/env"'), input);
  const names = env.match(/^\w+(?==)/gm).filter((name) => !['_', 'SHLVL', 'OLDPWD'].includes(name));
  expect(names.sort()).toEqual([
    'HOME',
    'INPUT_DIR',
    'LANG',
    'OUTPUT_DIR',
    'PATH',
    'PWD',
    'TEMP_DIR',
    'TMPDIR',
    'WHARF_JOB',
    'WORKING_DIR',
  ]);
});

test('stages copies, so that writing to an input leaves the archive alone', async () => {
  const large = 'x'.repeat(2_000_000);
  const object = await newObject(shared, { small: 'x', large });
  const task = await shared.wharf(
    'run',
    await newApp(shared, 'cd "$INPUT_DIR"; echo spoilt >> small; echo spoilt >> large'),
    object,
  );
  expect(task.warnings).toMatchObject([{ code: 'empty-output' }]);
  expect(await textsOf(shared, object)).toEqual({ small: 'x', large });
});

test('merges inputs, and fails on different bytes at one path unless each has a subfolder', async () => {
  const [a, b, c] = await Promise.all(
    [{ 'd/x': '1', a: 'a' }, { 'd/x': '1', b: 'b' }, { 'd/x': '2' }].map((files) => newObject(shared, files)),
  );
  const app = await newApp(shared, 'cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"');
  expect(await outputOf(app, a, b)).toEqual({ 'd/x': '1', a: 'a', b: 'b' });
  const failed = await shared.attempt(['run', app, a, c]);
  expect(failed).toMatchObject({
    code: 1,
    phase: 'STAGING',
    error: { code: 'path-conflict', message: expect.stringContaining('"d/x"') },
  });
  expect(await outputOf(app, `${a}=left`, `${c}=right`)).toEqual({ 'left/d/x': '1', 'left/a': 'a', 'right/d/x': '2' });
});

test('keeps the workspace and log of a failed run, and retries from there', async () => {
  const mended = newFolder();
  const app = await addApp(
    shared,
    'echo out; echo err >&2; echo try >> "$OUTPUT_DIR/tries"; [ -e "$1/mended" ] || exit 3',
  );
  const failed = await shared.attempt(['run', app, input, '--', mended]);
  expect(failed).toMatchObject({
    code: 1,
    phase: 'PROCESSING',
    state: 'FAILED',
    done: true,
    exitCode: 3,
    object: null,
  });
  expect(shared.has('tasks', failed.id, 'data_out/tries')).toBe(true);
  expect((await shared.cli(['logs', failed.id])).stdout).toBe('out\nerr\n');

  makeTree({ mended: '' }, mended);
  const retried = await shared.wharf('retry', failed.id);
  expect(retried).toMatchObject({ state: 'SUCCESSFUL', exitCode: 0, error: null });
  expect(retried.timeline.map(({ phase }) => phase)).toEqual([
    'PREPARING',
    'STAGING',
    'PROCESSING',
    'PROCESSING',
    'INGEST',
    'CLEANUP',
  ]);
  expect(await textsOf(shared, retried.object)).toEqual({ tries: 'try\n' });
  expect((await shared.wharf('logs', failed.id)).log).toMatch(/^out\nerr\n\[Attempt 2, [\d-]+T[\d:]+Z\]\nout\nerr\n$/);
});

test('follows a log while the app runs', async () => {
  const app = await addPausedApp(shared);
  const { id } = await shared.wharf('run', app.name, input, '--no-wait');
  const [program, ...args] = [...shared.program, 'logs', '-f', id];
  const follower = spawn(program, args, { env: shared.environment() });
  const chunks = [];
  follower.stdout.on('data', (chunk) => chunks.push(chunk));
  await expect.poll(() => chunks.join('')).toBe('started\n');
  app.finish();
  expect([(await once(follower, 'close'))[0], chunks.join('')]).toEqual([0, 'started\nfinished\n']);
});

test('ends the app and removes its workspace on cancel, and starts over on retry', async () => {
  const app = await addPausedApp(shared);
  const { id } = await shared.wharf('run', app.name, input, '--no-wait');
  await expect.poll(app.starts).toHaveLength(1);
  expect(await shared.wharf('cancel', id)).toMatchObject({ phase: 'PROCESSING', state: 'CANCELLED', done: true });
  expect([isAlive(app.starts()[0]), shared.has('tasks', id)]).toEqual([false, false]);
  app.finish();
  expect(await textsOf(shared, (await shared.wharf('retry', id)).object)).toEqual({ result: 'partial\ninput\n' });
});

test('follows no link out of the output', async () => {
  const outside = makeTree({ private: 'private' });
  const app = await newApp(shared, 'cd "$OUTPUT_DIR"; echo a > a; ln -s a inside; ln -s "$1/private" outside');
  const { object, warnings } = await shared.wharf('run', app, input, '--', outside);
  expect(await textsOf(shared, object)).toEqual({ a: 'a\n', inside: 'a\n' });
  expect(warnings).toMatchObject([{ code: 'link-outside', path: 'outside' }]);
});

test('refuses an unknown app, input or environment at once', async () => {
  const app = await newApp(shared, 'true');
  for (const [args, cause] of [
    [['nothing', input], 'no app "nothing"'],
    [[`${app}@2`, input], `no app "${app}@2"`],
    [[app, 'nothing'], 'no object "nothing"'],
    [[app, input, '--env', 'moon'], 'no environment "moon"'],
    [[app, `${input}=../up`], 'contains ".."'],
  ]) {
    expect(await shared.attempt(['run', ...args])).toMatchObject({
      code: 1,
      error: { message: expect.stringContaining(cause) },
    });
  }
});

test('retries on the inputs and the app as they were, whatever the failed run did to them', async () => {
  const mended = newFolder();
  const script =
    'echo step >> "$INPUT_DIR/in.txt"; cp "$INPUT_DIR/in.txt" "$OUTPUT_DIR"; rm run.sh; [ -e "$1/mended" ]';
  const failed = await shared.attempt(['run', await newApp(shared, script), input, '--', mended]);
  makeTree({ mended: '' }, mended);
  expect(await textsOf(shared, (await shared.wharf('retry', failed.id)).object)).toEqual({
    'in.txt': 'input\nstep\n',
  });
});

test('ends what an app leaves in the background', async () => {
  const { pid } = await outputOf(await newApp(shared, 'sleep 600 9>&- & echo $! > "$OUTPUT_DIR/pid"'), input);
  expect(isAlive(Number(pid))).toBe(false);
});

test('keeps the provenance of an output that is added to, marked as amended', async () => {
  const task = await shared.wharf('run', await newApp(shared, 'touch "$OUTPUT_DIR/a"'), input);
  await deposit(shared, { README: 'about' }, '--to', task.object);
  expect((await shared.wharf('show', task.object)).provenance).toMatchObject({ task: task.id, amended: true });
});

test('names an input path that is too long for the workspace', async () => {
  const object = await newObject(shared, { [`${'n'.repeat(249)}/`.repeat(16).slice(0, -1)]: 'x' });
  const failed = await shared.attempt(['run', await newApp(shared, 'true'), `${object}=${'f'.repeat(200)}`]);
  expect(failed).toMatchObject({
    phase: 'STAGING',
    error: { message: expect.stringMatching(/nnn" cannot be written: the path is too long/) },
  });
});

test('says that the task goes on when waiting for it is interrupted', async () => {
  const app = await addPausedApp(shared);
  const [program, ...args] = [...shared.program, 'run', app.name, input, '--json'];
  const waiting = spawn(program, args, { env: shared.environment() });
  await expect.poll(app.starts).toHaveLength(1);
  waiting.kill('SIGINT');
  const { id, error } = await json(waiting.stdout);
  expect(error).toEqual({ code: 'interrupted', message: expect.stringContaining(`wharf cancel ${id}`) });
  app.finish();
  expect(await shared.settled(id)).toMatchObject({ state: 'SUCCESSFUL' });
});
