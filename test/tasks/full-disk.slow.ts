import { readdirSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { shared } from '../support/fixtures.js';
import { logOf, Node, newApp, newEnvironment, PAUSED, runTask, sleepers, startTask } from '../support/nodes.js';
import { must, newObject } from '../support/people.js';
import { canMount, MIB, mounting, needSmallDisks } from '../support/small-disks.js';

// A node with no limit on disk, whose workspaces have 256 MiB and 4,000 files.

let node;
let request;
const inside = (path) => join(`/proc/${/"pid":(\d+)/.exec(node.daemon.log)[1]}/root`, path);
const run = async (script) => runTask(shared, { ...request, app: await newApp(shared, script) });

beforeAll(async () => {
  if (!canMount) return;
  const environment = await newEnvironment(shared);
  node = new Node(shared, environment);
  node.wrapper = mounting(node.home, ['tasks'], 'size=256m,nr_inodes=4000');
  await node.start();
  request = { inputs: [await newObject(shared, { a: 'a', b: 'b' })], environment: environment.name };
});
afterAll(() => node?.kill());
beforeEach(needSmallDisks);

test('ends whatever would fill the disk and gives its room back, while a larger task beside it goes on', async () => {
  const app = await newApp(shared, `head -c 130M /dev/zero > "$TEMP_DIR/large"; ${PAUSED}`);
  const neighbour = await startTask(shared, { ...request, app });
  await expect.poll(() => logOf(shared, neighbour)).toBe('started\n');
  for (const script of [
    `trap '' TERM; while :; do cat /dev/zero >> "$OUTPUT_DIR/a" || true; done`,
    'yes',
    'while :; do n=$((n + 1)); true > $n || true; done',
  ]) {
    const { error } = await run(script);
    expect(error, script).toEqual({ code: 'out-of-disk', message: expect.stringContaining("filling its node's disk") });
    const { bavail, bsize, ffree } = statfsSync(inside(join(node.home, 'tasks')));
    expect([bavail * bsize > 120 * MIB, ffree > 3800], script).toEqual([true, true]);
  }
  writeFileSync(inside(node.workspace(neighbour.id, 'temp/go')), '');
  expect((await shared.settled(neighbour.id)).state).toBe('SUCCESSFUL');
});

test('lets a task have most of the disk', async () => {
  expect((await run('head -c 205M /dev/zero > "$TEMP_DIR/large"')).state).toBe('SUCCESSFUL');
});

test('fails only the item that fills the disk, and runs it again on a retry', async () => {
  const flag = join(node.home, 'mended');
  const app = await newApp(
    shared,
    `if [ -e "$INPUT_DIR/a" -a ! -e ${flag} ]; then cat /dev/zero > a; fi; ls > "$OUTPUT_DIR/ls"`,
  );
  const steps = { one: { app, each: '*', environment: request.environment } };
  const { id } = await must(shared, 'POST', 'pipelines', { pipeline: { steps }, inputs: request.inputs });
  expect((await shared.settled(id)).steps[0].items).toMatchObject({ total: 2, failed: 1, made: 1 });
  writeFileSync(flag, '');
  expect((await shared.wharf('retry', id)).state).toBe('SUCCESSFUL');
});

test('holds a job to its limit while its node is away, and runs it again on a retry', async () => {
  const { command, find } = sleepers();
  const environment = await newEnvironment(shared, { limits: { disk: MIB } });
  const away = await new Node(shared, environment).start();
  const flag = join(away.home, 'mended');
  const writes = `for n in 1 2 3; do head -c 500000 /dev/zero > "$OUTPUT_DIR/$n"; done; wait`;
  const app = await newApp(shared, `[ ! -e ${flag} ] || exit 0; ${command} & ${PAUSED}; ${writes}`);
  const task = await startTask(shared, { ...request, app, environment: environment.name });
  await expect.poll(find).toHaveLength(1);
  await away.kill();
  writeFileSync(away.workspace(task.id, 'temp/go'), '');
  await expect.poll(async () => [await find(), readdirSync(away.workspace(task.id, 'data_out'))]).toEqual([[], []]);
  await away.start();
  try {
    expect((await shared.settled(task.id)).error.code).toBe('out-of-disk');
    writeFileSync(flag, '');
    expect((await shared.wharf('retry', task.id)).state).toBe('SUCCESSFUL');
  } finally {
    await away.kill();
  }
});
