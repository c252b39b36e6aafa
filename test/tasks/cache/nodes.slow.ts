import { chmodSync, existsSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { erase, filesWith } from '../../support/erasures.js';
import { digest, inArchive, makeTree, shared } from '../../support/fixtures.js';
import { purge, queryCatalog } from '../../support/gate.js';
import { madeOnce } from '../../support/matrix.js';
import { Node, newApp, newEnvironment, runTask, startTask } from '../../support/nodes.js';
import { succeeds } from '../../support/outside.js';
import { must, newGroup, newObject, newUser } from '../../support/people.js';
import { fileServer, referenceInput } from '../../support/references.js';
import { needSandbox } from '../../support/sandbox.js';
import { fillDisk, mounting, needSmallDisks } from '../../support/small-disks.js';
import { meteredLine, send } from '../../support/transfers.js';
import { observe, SUMS, sumsOf, unique } from './support.js';

const MB = 1_000_000;
const summing = madeOnce(() => newApp(shared, SUMS));

/** A node of its own, behind a line that counts what it receives. */
async function newNode(handler, env = {}, wrap = () => []) {
  const [environment, line] = [await newEnvironment(shared, { handler, parallel: 2 }), await meteredLine(shared)];
  const node = new Node(shared, environment, { env: { WHARF_URL: line.env.WHARF_URL, ...env } });
  node.wrapper = wrap(node.home);
  onTestFinished(() => node.kill());
  await node.start();
  /** `megabytes` is how many the node has received meanwhile. */
  async function metered(work) {
    const before = line.received;
    return { ...(await work()), megabytes: Math.round((line.received - before) / MB) };
  }
  const task = async (inputs, fields) => ({ app: await summing(), inputs, environment: environment.name, ...fields });
  const run = (inputs, fields) => metered(async () => observe(shared, await task(inputs, fields)));
  return { node, metered, task, run, cached: (text) => node.workspace('..cache/files', digest(text)) };
}

test('a contained app gets links with the right modes and times, and only new bytes are transferred', async (context) => {
  needSandbox(context);
  const { node, metered, task, run, cached } = await newNode('sandbox');
  const files = { 'd/large': unique(2 * MB), small: unique() };
  const object = await newObject(shared, files);
  const request = await task([object]);
  const together = await metered(async () => {
    const both = await Promise.all([observe(shared, request), observe(shared, request)]);
    return { logs: both.map(({ log }) => log), staged: both[0].staged + both[1].staged };
  });
  expect(together).toEqual({ logs: [sumsOf(files), sumsOf(files)], staged: 1, megabytes: 2 });

  // The same bytes in another object, twice, with other modes and times. The new file is large enough to be resumable.
  const others = { a: files['d/large'], b: files['d/large'], c: files.small, new: unique(10 * MB) };
  const folder = makeTree(others);
  chmodSync(join(folder, 'a'), 0o755);
  for (const [index, name] of Object.keys(others).entries()) utimesSync(join(folder, name), 1000, 1000 + index);
  const app = await newApp(
    shared,
    `${SUMS}; for f in *; do echo $f $(stat -c '%h %Y' $f) $(test -x $f && echo x); done
    if (echo spoilt >> a || touch a || chmod 0 a || ln a "$TEMP_DIR/a" || ls '${node.workspace('..cache')}') 2>&-; then echo escaped; fi`,
  );
  const second = (await send(shared, folder)).object;
  const log = `${sumsOf(others)}a 2 1000 x\nb 1 1001\nc 2 1002\nnew 2 1003\n`;
  expect(await run([second], { app })).toEqual({ log, staged: 0, megabytes: 10 });

  const twins = makeTree({ x: files.small, y: files.small });
  for (const name of ['x', 'y']) utimesSync(join(twins, name), 1000, 1000);
  const inodes = await newApp(shared, 'stat -c %i "$INPUT_DIR"/* | uniq | wc -l');
  expect(await run([(await send(shared, twins)).object], { app: inodes })).toMatchObject({ log: '2\n', staged: 0 });

  // Changed in place, with its size and its time as they were.
  const before = makeTree({ time: '' });
  await succeeds(['touch', '-r', cached(others.new), join(before, 'time')]);
  writeFileSync(cached(others.new), unique(10 * MB));
  await succeeds(['touch', '-r', join(before, 'time'), cached(others.new)]);
  expect(await run([second], { app })).toEqual({ log, staged: 0, megabytes: 10 });

  const pipeline = { steps: { only: { ...(await task()), each: '*', shared: ['a'] } } };
  const fannedOut = await metered(async () => {
    const { id } = await must(shared, 'POST', 'pipelines', { pipeline, inputs: [second] });
    return { state: (await shared.settled(id)).state };
  });
  expect(fannedOut).toEqual({ state: 'SUCCESSFUL', megabytes: 0 });
});

test('drops the least recently used, passes over what is too large, and forgets erased files after an absence', async () => {
  const { node, run, cached } = await newNode('local', { WHARF_INPUT_CACHE: '2.5MB' });
  const texts = [unique(MB), unique(MB), unique(MB), unique(3 * MB)];
  const objects = await Promise.all(texts.map((data) => newObject(shared, { data })));
  const transferred = [];
  for (const index of [0, 1, 0, 2, 3]) transferred.push((await run([objects[index]])).megabytes);
  expect(transferred).toEqual([1, 1, 0, 1, 3]);
  expect(texts.map((text) => existsSync(cached(text)))).toEqual([true, false, true, false]);

  await node.kill();
  await queryCatalog(shared, "update nodes set seen_at = now() - interval '1 hour' where name = $1", [node.name]);
  expect((await erase(shared, objects[0])).warnings).toContainEqual({
    code: 'node-away',
    message: expect.stringContaining(`${node.name} is away, and may have erased files in its cache`),
  });
  await node.start();
  await expect.poll(() => filesWith(texts[0], node.home)).toEqual([]);
  expect(existsSync(cached(texts[2]))).toBe(true);

  await shared.wharf('delete', objects[2]);
  await purge(shared, objects[2]);
  await expect.poll(() => readdirSync(node.workspace('..cache/origins'))).toEqual([]);
  expect(existsSync(cached(texts[2]))).toBe(false);
});

test('gives its room back when the disk gets short', async (context) => {
  needSmallDisks(context);
  const { node, run, cached } = await newNode('local', {}, (home) => mounting(home, ['tasks'], 'size=40m'));
  const data = unique(2 * MB);
  await run([await newObject(shared, { data })]);
  const root = `/proc/${/"pid":(\d+)/.exec(node.daemon.log)[1]}/root`;
  expect(statSync(root + cached(data)).size).toBe(2 * MB);
  fillDisk(join(root, node.home, 'tasks'), 5);
  await expect.poll(() => existsSync(root + cached(data))).toBe(false);
});

test('uses nothing of the cache for a task whose owner has lost the right to it', async () => {
  const owner = await newUser(shared);
  const group = await newGroup(shared, [[owner, 'MEMBER']]);
  const object = await newObject(shared, { data: unique() }, { group: group.name });
  const request = { app: await summing(), inputs: [object], reuse: false };
  await observe(shared, request);
  await must(shared, 'PATCH', 'environments/local', { parallel: 0 });
  const { id } = await startTask(shared, { ...request, environment: 'local' }, { token: owner.token });
  await expect.poll(async () => (await shared.operation(id)).waitingFor).toContain('a place');
  await must(shared, 'DELETE', `groups/${group.name}/members/${owner.name}`);
  await must(shared, 'PATCH', 'environments/local', { parallel: 4 });
  expect(await shared.settled(id)).toMatchObject({ phase: 'STAGING', error: { code: 'forbidden' } });
});

test('fetches a reference for each task, and goes on after the cache is removed', async () => {
  const { url, requests } = await fileServer(shared, (_, response) => response.end(`${requests.length}`));
  const request = { app: await summing(), inputs: [await referenceInput(shared, url)] };
  expect((await observe(shared, request)).log).toBe(sumsOf({ f: '1' }));
  rmSync(join(shared.home, 'tasks/..cache'), { recursive: true, force: true });
  const data = unique();
  request.inputs.push(await newObject(shared, { data }));
  expect((await observe(shared, request)).log).toBe(sumsOf({ data, f: '2' }));
  expect(filesWith(data, join(shared.home, 'tasks'))).toHaveLength(1);
});

test('names a large file that is damaged in the archive, when the rest is cached', async () => {
  const [kept, large] = [unique(), unique(9 * MB)];
  await observe(shared, { app: await summing(), inputs: [await newObject(shared, { kept })] });
  const object = await newObject(shared, { kept, large });
  const [stored] = filesWith(large, inArchive(shared, object));
  chmodSync(stored, 0o644);
  writeFileSync(stored, unique(9 * MB));
  const { error } = await runTask(shared, { app: await summing(), inputs: [object] });
  expect(error).toMatchObject({ code: 'archive-damaged', message: expect.stringContaining('"large"') });
});
