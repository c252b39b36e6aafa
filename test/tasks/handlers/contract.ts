import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { readTexts, shared } from '../../support/fixtures.js';
import { logOf, Node, newApp, newEnvironment, PAUSED, sleepers, startTask } from '../../support/nodes.js';
import { need } from '../../support/outside.js';
import { ingest, must, newObject } from '../../support/people.js';
import { textsOf } from '../../support/transfers.js';

/** Loses a job that is a process of this machine. */
export const killGroup = (_, folder) => process.kill(-Number(readFileSync(join(folder, 'job.pid'), 'utf8')), 'SIGKILL');

/**
 * What every handler has to do. `setUp` gives the node's variables as `env`, an app's `fields`, a way to `lose` a task's
 * job without a trace, and perhaps `stop`. Returns the rig, for the handler's own tests.
 */
export function handlerContract(handler, { isPossible = true, needs, setUp }) {
  const rig = {
    app: (script, fields) => newApp(shared, script, { ...rig.fields, ...fields }),
    start: (app, request) =>
      startTask(shared, { app, inputs: [rig.input], environment: rig.environment.name, ...request }),
    run: async (app, request) => shared.settled((await rig.start(app, request)).id),
    started: (task, times = 1) =>
      expect.poll(async () => (await logOf(shared, task)).match(/started/g)?.length).toBe(times),
    release: ({ id }) => writeFileSync(rig.node.workspace(id, 'temp/go'), ''),
  };

  beforeAll(async () => {
    if (!isPossible) return;
    Object.assign(rig, await setUp(rig));
    rig.environment = await newEnvironment(shared, { handler });
    rig.node = new Node(shared, rig.environment, { env: rig.env });
    await rig.node.start();
    rig.input = await newObject(shared, { 'in.txt': 'in' });
  });
  afterAll(async () => {
    await rig.node?.kill();
    await rig.stop?.();
  });
  beforeEach((context) => need(context, isPossible, needs));

  test('runs a script from Windows with its inputs, arguments, settings and substituted paths', async () => {
    const script = `\ufeffcp \${data.input.dir}/in.txt \${data.output.dir}/copy\r
      printf '[%s]' "$@" > "$OUTPUT_DIR/arguments"; cp dataworkflow.properties "$OUTPUT_DIR"; echo out; echo err >&2\r\n`;
    const task = await rig.run(await rig.app('', { files: { 'run.sh': script } }), {
      arguments: ["it's $HOME", '', 'a\nb'],
      settings: { k: 'v' },
    });
    expect(task).toMatchObject({ state: 'SUCCESSFUL', exitCode: 0, node: rig.node.name });
    expect(await textsOf(shared, task.object)).toEqual({
      copy: 'in',
      arguments: "[it's $HOME][][a\nb]",
      'dataworkflow.properties': 'k=v\n',
    });
    expect([await logOf(shared, task), existsSync(rig.node.workspace(task.id))]).toEqual(['out\nerr\n', false]);
  });

  test('stores what an absolute link within the output leads to, and the times of run.sh', async () => {
    const { object, timeline } = await rig.run(
      await rig.app('echo a > "$OUTPUT_DIR/a"; ln -s "$OUTPUT_DIR/a" "$OUTPUT_DIR/b"'),
    );
    expect(await textsOf(shared, object)).toEqual({ a: 'a\n', b: 'a\n' });
    const { startedAt, endedAt } = (await must(shared, 'GET', `objects/${object}`)).provenance;
    const times = [timeline[0].startedAt, startedAt, endedAt, timeline.at(-1).startedAt].map(Date.parse);
    expect(times.every((time, index) => time >= (times[index - 1] ?? 0))).toBe(true);
  });

  test("fails with the app's exit code, and keeps the workspace", async () => {
    const task = await rig.run(await rig.app('echo half > "$OUTPUT_DIR/half"; exit 3'));
    expect(task).toMatchObject({
      state: 'FAILED',
      phase: 'PROCESSING',
      exitCode: 3,
      error: { code: 'app-failed' },
      object: null,
    });
    expect(readTexts(rig.node.workspace(task.id, 'data_out'))).toEqual({ half: 'half\n' });
  });

  test('reports a time-out as such, and ends all processes', async () => {
    const { command, find } = sleepers();
    const task = await rig.run(await rig.app(`setsid ${command} & ${command}`, { resources: { seconds: 1 } }));
    expect(task.error).toEqual({ code: 'timed-out', message: expect.stringContaining('limit of 1 second') });
    expect(await find()).toEqual([]);
  });

  test('ends an app that writes without end at its limit on disk, and gives the room back', async () => {
    const script = 'echo started; while :; do n=$((n + 1)); head -c 100000 /dev/zero > "$OUTPUT_DIR/$n"; done';
    const task = await rig.run(await rig.app(script, { resources: { disk: 2 ** 20 } }));
    expect(task.error).toEqual({ code: 'out-of-disk', message: expect.stringContaining('limit of 1.0 MiB of disk') });
    expect([await logOf(shared, task), readdirSync(rig.node.workspace(task.id, 'data_out'))]).toEqual([
      'started\n',
      [],
    ]);
  });

  test('ends all processes on cancel, also those that ignore SIGTERM', async () => {
    const { command, find } = sleepers();
    const { id } = await rig.start(await rig.app(`trap '' TERM; setsid ${command} & ${command}`));
    await expect.poll(find).toHaveLength(2);
    await must(shared, 'POST', `operations/${id}/cancel`);
    expect((await shared.settled(id)).state).toBe('CANCELLED');
    expect([await find(), existsSync(rig.node.workspace(id))]).toEqual([[], false]);
  });

  test('runs each job once across a killed node, whether it ends meanwhile or later', async () => {
    const app = await rig.app(PAUSED, { reusable: false });
    const [meanwhile, later] = [await rig.start(app), await rig.start(app)];
    for (const task of [meanwhile, later]) await rig.started(task);
    await rig.node.kill();
    rig.release(meanwhile);
    await expect
      .poll(async () => (await shared.operation(later.id)).waitingFor)
      .toBe(`its node ${rig.node.name} to come back`);
    await rig.node.start();
    await shared.settled(meanwhile.id);
    rig.release(later);
    for (const task of [meanwhile, later]) {
      const { object } = await shared.settled(task.id);
      expect([await logOf(shared, task), await textsOf(shared, object)]).toEqual([
        'started\nfinished\n',
        { starts: 'once\n' },
      ]);
    }
  });

  test('never takes a job that has vanished for finished, and runs it afresh', async () => {
    const task = await rig.start(await rig.app(PAUSED));
    await rig.started(task);
    const [job] = readdirSync(rig.node.workspace(task.id, '.jobs'));
    await rig.lose(`wharf-${task.id}-${job}`, rig.node.workspace(task.id, '.jobs', job));
    await rig.started(task, 2);
    rig.release(task);
    expect(await textsOf(shared, (await shared.settled(task.id)).object)).toEqual({ starts: 'once\n' });
  });

  test('runs an app for each item on its own and the shared files, and reuses those that have not changed', async () => {
    const app = await rig.app(
      'cd "$INPUT_DIR"; cat */* both > "$OUTPUT_DIR/a"; echo "$WHARF_PARAM_K" >> "$OUTPUT_DIR/a"; ln -s "$OUTPUT_DIR/a" "$OUTPUT_DIR/b"',
    );
    const input = await newObject(shared, { 'x/f': 'x', 'y/f': 'y', both: '+' });
    const steps = { a: { app, each: '*/', shared: ['both'], settings: { k: 'v' }, environment: rig.environment.name } };
    const request = { pipeline: { steps }, inputs: [input] };
    const run = async () => shared.settled((await must(shared, 'POST', 'pipelines', request)).id);
    const first = await run();
    expect(await textsOf(shared, first.object)).toEqual({
      'x/a': 'x+v\n',
      'x/b': 'x+v\n',
      'y/a': 'y+v\n',
      'y/b': 'y+v\n',
    });
    expect((await run()).object).toBe(first.object);
    await ingest(shared, { 'y/f': 'z' }, { object: input });
    expect((await must(shared, 'POST', 'pipelines/preview', request)).steps[0].items).toMatchObject({
      total: 2,
      reused: 1,
    });
    const changed = await run();
    expect(changed.steps[0].items).toMatchObject({ total: 2, reused: 1, made: 1 });
    expect(await textsOf(shared, changed.object)).toMatchObject({ 'x/a': 'x+v\n', 'y/a': 'z+v\n' });
  });

  return rig;
}
