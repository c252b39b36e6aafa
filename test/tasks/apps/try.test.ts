// None of these has a server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeTree, readTexts } from '../../support/fixtures.js';
import { sleepers } from '../../support/nodes.js';
import { needSandbox } from '../../support/sandbox.js';
import { newFolder, Stack } from '../../support/stack.js';
import { appFolder } from './support.js';

const nowhere = new Stack();
const data = makeTree({ 'a.csv': '1', 'deep/b.txt': '2', '.wharfignore': '*.tmp', 'c.tmp': '3' });

function wharf(...args) {
  return nowhere.attempt(args, { env: { TMPDIR: newFolder() } });
}

test('writes an app that works, and overwrites nothing', async () => {
  const folder = join(newFolder(), 'My app');
  expect(await wharf('app', 'init', folder)).toMatchObject({ code: 0, name: 'My-app' });
  const { output } = await wharf('app', 'try', folder, data, '--set', 'pattern=*.csv');
  expect(readTexts(output)).toEqual({ 'files.txt': './a.csv\n' });
  expect(await wharf('app', 'init', folder)).toMatchObject({ code: 1, error: { code: 'already-exists' } });

  const own = makeTree({ 'run.sh': 'echo mine > "$OUTPUT_DIR/x"' });
  expect(await wharf('app', 'init', own)).toMatchObject({ files: ['app.yaml'] });
  expect(readTexts((await wharf('app', 'try', own, data)).output)).toEqual({ x: 'mine\n' });
});

test('gives an app what a deposit would hold, and keeps the output of one that fails', async () => {
  const [{ folder }, output] = [appFolder(), join(newFolder(), 'out')];
  const options = ['--handler', 'local', '--output', output, '--set', 'threshold=13'];
  const { code, stdout, stderr } = await nowhere.cli(['app', 'try', folder, data, ...options, '--', '--json']);
  expect({ code, stdout }).toEqual({ code: 1, stdout: expect.stringMatching(/^ran\nUntil then it wrote 4 files/) });
  expect(stderr).toContain('run.sh ended with exit code 1.');
  expect(readTexts(output)).toEqual({
    seen: '13|none|false|mean|--json|',
    'a.csv': '1',
    'deep/b.txt': '2',
    '.wharfignore': '*.tmp',
  });
  expect(await wharf('app', 'try', folder, data, '--output', output)).toMatchObject({
    error: { code: 'already-exists' },
  });
  expect((await wharf('app', 'try', folder, data, '--set', 'lable=x')).error.message).toContain('Did you mean label?');
});

test('shows the end of a long log', async () => {
  const { folder } = appFolder({ script: 'yes progress | head -c 60000000; echo THE-ERROR; exit 3' });
  const { stdout } = await nowhere.cli(['app', 'try', folder, data]);
  expect(stdout.slice(-10)).toBe('THE-ERROR\n');
});

test('contains the app as a node would', async (context) => {
  needSandbox(context);
  const tools = makeTree({ 'bin/tool.sh': '#!/bin/sh\necho found' });
  chmodSync(tools, 0o755);
  const script = `{ tool.sh; ls "$1" || echo hidden; rm "$INPUT_DIR/a.csv" || echo kept; } > "$OUTPUT_DIR/seen"`;
  const { output, handler } = await wharf(
    'app',
    'try',
    appFolder({ script }).folder,
    data,
    '--folder',
    tools,
    '--',
    data,
  );
  expect([handler, readFileSync(join(output, 'seen'), 'utf8')]).toEqual(['sandbox', 'found\nhidden\nkept\n']);
});

test('ends the app at Ctrl-C, and leaves nothing behind', async () => {
  const [sleeping, temporary] = [sleepers(), newFolder()];
  const [program, ...args] = [...nowhere.program, 'app', 'try', appFolder({ script: sleeping.command }).folder, data];
  const child = spawn(program, args, { env: { ...nowhere.environment(), TMPDIR: temporary } });
  await expect.poll(sleeping.find).toHaveLength(1);
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([1, null]);
  expect([await sleeping.find(), readdirSync(temporary)]).toEqual([[], []]);
});
