import { chmodSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { EnvironmentChange, enforcedBy } from '../../../model/tasks/environments.js';
import { makeTree } from '../../support/fixtures.js';
import { handlerAt, runJob } from '../../support/jobs.js';
import { needProgram, succeeds } from '../../support/outside.js';
import { needSandbox } from '../../support/sandbox.js';
import { mounting, needSmallDisks } from '../../support/small-disks.js';
import { newFolder, PROJECT, run } from '../../support/stack.js';

const MIB = 1024 * 1024;
const inSandbox = (script, options) => runJob(script, { handler: 'sandbox', ...options });
const linesOf = async (script, options) => (await inSandbox(script, options)).log.trimEnd().split('\n');

function openFolder(files = {}) {
  const folder = makeTree(files);
  chmodSync(folder, 0o755);
  return folder;
}

beforeEach(needSandbox);

test('lets an app write only to its own folders', async () => {
  const places = '/ /usr /etc /dev /wharf $INPUT_DIR $INPUT_DIR/in.txt /etc/passwd $OUTPUT_DIR $HOME . /tmp /dev/shm';
  expect(await linesOf(`for place in ${places}; do if test -w $place; then echo $place; fi; done`)).toEqual([
    '/wharf/data_out',
    '/wharf/temp',
    '.',
    '/tmp',
    '/dev/shm',
  ]);
});

test("shows an app nothing of the node's files, processes, variables or network, and does not run it as root", async () => {
  process.env.NODE_SECRET = 'secret';
  const home = newFolder();
  const script = `ls -d ${home} ${PROJECT}/package.json /etc/shadow /etc/ssh /sys /run 2> /dev/null
    echo /proc/[0-9]*; cat /proc/[12]/environ | grep -c NODE_SECRET; grep : /proc/net/dev | cut -d: -f1 | grep -x ' *\\(lo\\|eth.*\\)' | tr -d ' '
    readlink /proc/1/fd/* | grep -v -e ^pipe: -e ^/dev/null; id -un; test $(id -u) != 0 && grep CapEff /proc/self/status`;
  expect(await linesOf(script, { home })).toEqual(['/proc/1 /proc/2', '0', 'lo', 'app', `CapEff:\t${'0'.repeat(16)}`]);
});

test('gives an app its settings as they were typed, Node.js, and a log that it cannot cut short', async () => {
  const value = `--bind / / $(id) "'`;
  const script = 'echo first; node -p process.env.WHARF_PARAM_K > /dev/stderr';
  expect(await linesOf(script, { settings: { k: value } })).toEqual(['first', value]);
});

test('runs the Python of a virtual environment that is given as a folder', async (context) => {
  needProgram(context, 'python3', 'apt install python3');
  const folder = openFolder();
  await succeeds(['python3', '-m', 'venv', '--without-pip', folder]);
  const script = `python -c 'import sys, getpass, socket, multiprocessing as m
print(sys.prefix, getpass.getuser(), socket.gethostbyname(socket.gethostname()), m.Pool(1).map(abs, [-1]))'`;
  expect(await linesOf(script, { folders: [folder] })).toEqual([`${folder} app 127.0.0.1 [1]`]);
});

test("covers the node's home in a folder that holds it, and refuses one that lies in it", async () => {
  const folder = openFolder({ 'home/secrets.json': '{}', 'home/inner/a': '', tool: '' });
  const [home, link] = [join(folder, 'home'), join(newFolder(), 'link')];
  symlinkSync(folder, link);
  expect(await linesOf(`cd ${link}; find . ${folder}/home | sort`, { home, folders: [link] })).toEqual([
    '.',
    './home',
    './tool',
    home,
  ]);
  const problemWith = async (path) => (await handlerAt(home, { handler: 'sandbox', folders: [path] })).problem();
  expect(await problemWith(folder)).toBeUndefined();
  expect(await problemWith(join(link, 'home/inner'))).toContain(`is part of ${home}`);
  expect(await problemWith(join(folder, 'absent'))).toContain('There is no folder');
  for (const path of ['/', '/etc', '/proc/1', '/run/user', 'conda', '/opt/../etc'])
    expect(EnvironmentChange.safeParse({ folders: [path] }).success, path).toBe(false);
});

test('reports out-of-memory as such, and exit code 137 as not', async () => {
  const resources = { memory: 64 * MIB };
  expect((await inSandbox('head -c 500M /dev/zero | tail | sleep 600', { resources })).code).toBe('out-of-memory');
  expect((await inSandbox('node -e 1 && exit 137', { resources })).code).toBe('app-failed');
});

test('watches memory where it has no control groups', async (context) => {
  needSmallDisks(context);
  const app = makeTree({
    'app.yaml': 'name: hungry\nversion: "1"\nresources: { memory: 32MiB }\n',
    'run.sh': 'head -c 200M /dev/zero | tail | sleep 600',
  });
  const wharf = [process.execPath, join(PROJECT, 'dist/cli/main.js')];
  const args = ['app', 'try', app, makeTree({ a: '' }), '--output', newFolder(), '--json'];
  const { stdout } = await run([...mounting('/sys/fs', ['cgroup'], 'ro'), ...wharf, ...args]);
  expect(JSON.parse(stdout).error.code).toBe('out-of-memory');
});

test('keeps an app to its number of processes', async (context) => {
  if (!(await handlerAt(newFolder(), { handler: 'sandbox' })).enforces().processes) context.skip('needs Linux 5.14');
  const { code, log } = await inSandbox('for n in $(seq 20); do sleep 600 & echo $n; done', {
    resources: { processes: 5 },
  });
  expect([code, log.match(/^\d+$/gm).at(-1)]).toEqual(['app-failed', '4']);
});

test('claims for an environment only what each of its nodes enforces', () => {
  const reports = [{ memory: 'kernel', processes: 'kernel' }, { memory: 'watch' }];
  expect(enforcedBy('sandbox', reports)).toEqual({ memory: 'watch' });
  expect(enforcedBy('local', [null])).toEqual({ seconds: 'watch' });
});
