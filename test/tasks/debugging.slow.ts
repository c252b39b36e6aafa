// The log and the partial output of runs that end otherwise than by their own exit code.
import { readdirSync, readFileSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { erase, filesWith } from '../support/erasures.js';
import { readTexts, restore, shared } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { madeOnce } from '../support/matrix.js';
import { logOf, Node, newApp, newEnvironment, runTask, startTask } from '../support/nodes.js';
import { must, newObject, newUser } from '../support/people.js';

const LONG = `echo first; yes 'the middle' | head -n 1700000; echo 'nearly last'`;
const SKIPPED = expect.stringContaining('Its middle is skipped');
const LEFT_OUT = expect.stringContaining('of the log left out here');

const input = madeOnce(() => newObject(shared));
const endOf = async ({ id }) => (await shared.fetch(`tasks/${id}/log?last=300`)).text();

async function linesOf({ id }) {
  return (await shared.cli(['logs', id])).stdout.match(/^(?!the middle$).+/gm);
}

test("a long log's end arrives on cancel, with the app's last words", async () => {
  const app = await newApp(shared, `trap 'echo stopped; exit' TERM; ${LONG}; : > "$TEMP_DIR/said"; sleep 600 & wait`);
  const task = await startTask(shared, { app, inputs: [await input()] });
  await expect.poll(() => endOf(task)).toContain('Its middle is skipped');
  await expect.poll(() => shared.has('tasks', task.id, 'temp/said')).toBe(true);
  await shared.wharf('cancel', task.id);
  expect(await linesOf(task)).toEqual(['first', SKIPPED, LEFT_OUT, 'nearly last', 'stopped']);
});

test('a job that is lost while its node is down has the end of its log before the next start, and nothing twice', async () => {
  const node = await new Node(shared, await newEnvironment(shared)).start();
  onTestFinished(() => node.kill());
  const app = await newApp(
    shared,
    `${LONG}; echo $$ > "$TEMP_DIR/pid"; until [ -e "$TEMP_DIR/go" ]; do sleep 0.1; done`,
  );
  const task = await startTask(shared, { app, inputs: [await input()], environment: node.environment.name });
  const pid = () => readTexts(node.workspace(task.id, 'temp')).pid;
  await expect.poll(() => logOf(shared, task)).toContain('first');
  await expect.poll(pid).toMatch(/\n/);
  await node.kill();
  const group = readFileSync(`/proc/${Number(pid())}/stat`, 'utf8').split(' ')[4];
  process.kill(-Number(group), 'SIGKILL');
  await node.start();
  await expect.poll(() => readdirSync(node.workspace(task.id, '.jobs'))).toHaveLength(2);
  writeFileSync(node.workspace(task.id, 'temp/go'), '');
  expect(await shared.settled(task.id)).toMatchObject({ state: 'SUCCESSFUL' });
  const run = ['first', SKIPPED, LEFT_OUT, 'nearly last'];
  expect(await linesOf(task)).toEqual([...run, expect.stringMatching(/^\[Attempt 1, start 2 /), ...run]);
});

test('a node of the last release has its log cut at the limit, and a run that was followed adds nothing', async () => {
  const { name, token } = await newEnvironment(shared);
  await must(shared, 'PUT', 'nodes/any', { problem: null, workspaces: [] }, { token });
  const task = await startTask(shared, {
    app: await newApp(shared, 'true'),
    inputs: [await input()],
    environment: name,
  });
  await expect.poll(async () => (await must(shared, 'GET', `operations/${task.id}`)).node).toBe('any');
  const append = (job, offset, body) =>
    must(shared, 'POST', `tasks/${task.id}/log?job=${job}&offset=${offset}`, undefined, { token, body });
  for (let stored = 0; stored <= 16 * 2 ** 20; ) ({ stored } = await append('1-1-a', stored, 'y\n'.repeat(2 ** 20)));
  await append('2-1-b', 0, 'next\n');
  await append('1-1-a', 0, 'late\n');
  expect(await endOf(task)).toMatch(
    /y\n\n\[The log ends here, at its limit of 16.0 MiB for one run.\]\n\[Attempt 2, \S+\]\nnext\n$/,
  );
  await must(shared, 'POST', `operations/${task.id}/cancel`);
});

test('a run that times out leaves its partial output, until that expires', async () => {
  const app = await newApp(shared, 'echo half > "$OUTPUT_DIR/table"; sleep 600', { resources: { seconds: 2 } });
  const { id, error } = await runTask(shared, { app, inputs: [await input()] });
  expect([error.code, readTexts(await restore(shared, id))]).toEqual(['timed-out', { table: 'half\n' }]);
  await queryCatalog(shared, 'update operations set expires_at = now() where id = $1', [id]);
  expect((await shared.api('GET', `tasks/${id}/partial-output`)).http).toBe(404);
  await expect.poll(() => shared.has('staging', id)).toBe(false);
});

test('erasing an input takes the partial output of tasks and of items with it', async () => {
  const secret = 'the words of a participant';
  const object = await newObject(shared, { 'a/interview': secret, 'a/notes': 'notes' });
  const app = await newApp(shared, 'cp -r "$INPUT_DIR"/. "$OUTPUT_DIR"; exit 1');
  const task = await runTask(shared, { app, inputs: [object] });
  const pipeline = await shared.attempt(['run', app, object, '--each-of', '*/']);
  expect(filesWith(secret, join(shared.home, 'staging'))).toHaveLength(2);
  await shared.wharf('status', (await erase(shared, object, ['a/interview'])).id, '--wait');
  expect(filesWith(secret, join(shared.home, 'staging'))).toEqual([]);
  for (const { id } of [task, pipeline.steps[0].task])
    expect((await shared.api('GET', `tasks/${id}/partial-output`)).http).toBe(404);
});

test("a user whose failed tasks have taken their share gets no more kept, and others' is", async () => {
  const app = await newApp(shared, 'echo half > "$OUTPUT_DIR/table"; exit 1');
  const fail = async (options) =>
    runTask(shared, { app, inputs: [await newObject(shared, undefined, options)] }, options);
  const { id } = await fail();
  const enlarge = `update operations set outcome = jsonb_set(outcome, '{partialOutput,bytes}', to_jsonb($2::bigint)) where id = $1`;
  const { blocks, bsize } = statfsSync(shared.home);
  await queryCatalog(shared, enlarge, [id, Math.ceil((blocks * bsize) / 40)]);
  expect(await fail()).toMatchObject({
    error: { code: 'app-failed' },
    partialOutput: { files: 0, leftOut: { files: 1, bytes: 5 } },
  });
  expect((await fail({ token: (await newUser(shared)).token })).partialOutput.files).toBe(1);
});
