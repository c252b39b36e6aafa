import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { contentsOf, deposit, leftovers, makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { needProgram } from '../../support/outside.js';
import { newFolder, run } from '../../support/stack.js';

const add = (source, name, ...options) =>
  shared.attempt(['app', 'add', source, '--name', name, '--version', '1.0', ...options]);

/** Another writer than ours, which also lets any name through. */
async function zipOf(context, files) {
  needProgram(context, 'python3', 'Python 3');
  const file = join(newFolder(), 'app.zip');
  const write = `import json,sys,zipfile
with zipfile.ZipFile(sys.argv[1], 'w', zipfile.ZIP_DEFLATED) as z:
    for name, text in json.load(sys.stdin).items(): z.writestr(name, text)`;
  await run(['python3', '-c', write, file], { input: JSON.stringify(files) });
  return file;
}

test('registers an app once, and refuses other content under its name and version', async () => {
  const [name, folder] = [uniqueName('app'), makeTree({ 'run.sh': 'true', 'app/x': 'x' })];
  const options = ['--description', 'Does nothing', '--keyword', 'a', '--keyword', 'b', '--arg', '-v'];
  const [app, rival] = await Promise.all([add(folder, name, ...options), add(folder, name, ...options)]);
  expect(app).toMatchObject({
    code: 0,
    name,
    version: '1.0',
    description: 'Does nothing',
    keywords: ['a', 'b'],
    arguments: ['-v'],
  });
  expect(rival).toEqual(app);
  utimesSync(join(folder, 'app/x'), 1, 1);
  expect(await add(folder, name, ...options)).toEqual(app);

  const taken = { code: 1, error: { code: 'already-exists', message: expect.stringContaining(`${name}@1.0`) } };
  expect(await add(folder, name, ...options, '--arg', 'more')).toMatchObject(taken);
  expect(await add(makeTree({ 'app/x': 'y' }, folder), name, ...options)).toMatchObject(taken);
  expect(await shared.attempt(['put', folder, '--to', app.object])).toMatchObject({
    code: 1,
    error: { code: 'wrong-state' },
  });
});

test('runs the version that was registered last, unless told which', async () => {
  const [name, input] = [uniqueName('app'), await deposit(shared, { a: 'a' })];
  for (const version of ['9', '10']) {
    await shared.wharf(
      'app',
      'add',
      makeTree({ 'run.sh': `printf ${version} > $OUTPUT_DIR/v` }),
      '--name',
      name,
      '--version',
      version,
    );
  }
  expect(await contentsOf(shared, (await shared.wharf('run', name, input)).object)).toEqual({ v: '10' });
  expect(await contentsOf(shared, (await shared.wharf('run', `${name}@9`, input)).object)).toEqual({ v: '9' });
});

test('runs a package as Windows and macOS users make it', async (context) => {
  const script = '\ufeff#!/bin/sh\r\ncp app/data "$OUTPUT_DIR/data"\r\n';
  const zip = await zipOf(context, { 'tool/run.sh': script, 'tool/app/data': 'a\r\n', '__MACOSX/tool/._run.sh': '' });
  const name = uniqueName('app');
  await add(zip, name);
  const { object } = await shared.wharf('run', name, await deposit(shared, { a: 'a' }));
  expect(await contentsOf(shared, object)).toEqual({ data: 'a\r\n' });
});

test('refuses a bad package, and leaves nothing behind', async (context) => {
  const truncated = await zipOf(context, { 'run.sh': 'true' });
  writeFileSync(truncated, readFileSync(truncated).subarray(0, 60));
  const state = async () => [await shared.wharf('app', 'list'), (await shared.wharf('status')).items[0]?.id];
  const [before, staged] = [await state(), leftovers(shared)];
  for (const [source, cause] of [
    [await zipOf(context, { 'app/main.py': '' }), 'The package has no run.sh'],
    [
      await zipOf(context, { 'myapp/bin/run.sh': '' }),
      'run.sh is not at the top of the package (found "myapp/bin/run.sh")',
    ],
    [await zipOf(context, { 'run.sh': '', '../out': '' }), 'The path "../out" contains ".."'],
    [await zipOf(context, { 'run.sh': '', a: '', 'a/b': '' }), 'has "a" twice'],
    [makeTree({ 'readme.txt': '' }), 'The package has no run.sh'],
    [truncated, 'is cut short, or is not a ZIP file'],
    ['/no/such.zip', 'does not exist'],
  ]) {
    expect(await add(source, 'bad')).toMatchObject({ code: 1, error: { message: expect.stringContaining(cause) } });
  }
  expect(await state()).toEqual(before);
  expect(leftovers(shared).filter((name) => !staged.includes(name))).toEqual([]);
});
