import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ownStack } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { Node, newEnvironment, runTask } from '../../support/nodes.js';
import { must, newObject } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { textsOf } from '../../support/transfers.js';
import { gatherer, subjects, watchedApp } from './support.js';

const SETTINGS = { WHARF_NODE_TIMEOUT: '5s' };
const stack = ownStack(() => SETTINGS);
const EACH_ONCE = [1, 2, 3, 4, 5, 6].map((n) => `sub-${n}`);

async function heldPipeline(held, environment) {
  const watched = await watchedApp(stack);
  for (const item of held) writeFileSync(watched.flag(`hold-${item}`), '');
  const steps = {
    each: { app: watched.app, each: 'sub-*/', environment },
    all: { app: await gatherer(stack), after: 'each' },
  };
  const { id } = await must(stack, 'POST', 'pipelines', {
    pipeline: { steps },
    inputs: [await newObject(stack, subjects(6))],
  });
  const reaches = (counts) => expect.poll(async () => (await stack.operation(id)).steps[0].items).toMatchObject(counts);
  async function finishes() {
    for (const item of held) rmSync(watched.flag(`hold-${item}`));
    const { state, object } = await stack.settled(id);
    expect([state, (await textsOf(stack, object)).count]).toEqual(['SUCCESSFUL', '6\n']);
  }
  return { ...watched, id, reaches, finishes };
}

test("carries on after Temporal's database is lost and the node is killed, and runs no item twice", async () => {
  const { reaches, finishes, runs } = await heldPipeline(['sub-5']);
  await reaches({ made: 5, running: 1 });
  stack.kill('node');
  await stack.down();
  for (const name of readdirSync(join(stack.home, 'temporal'))) rmSync(join(stack.home, 'temporal', name));
  await stack.up(SETTINGS);
  await finishes();
  expect(runs()).toEqual(EACH_ONCE);
});

test("spreads long items over all nodes, and runs only a lost node's again", async () => {
  const environment = await newEnvironment(stack, { parallel: 2 });
  const nodes = await Promise.all([1, 2].map(() => new Node(stack, environment).start()));
  onTestFinished(() => Promise.all(nodes.map((node) => node.kill())));
  const { id, reaches, finishes, runs } = await heldPipeline(['sub-1', 'sub-2'], environment.name);
  await reaches({ running: 2 });
  await expect.poll(runs).toEqual(['sub-1', 'sub-2']);
  const held = await queryCatalog(
    stack,
    'select node, path from items join operations on id = carrier_id where pipeline_id = $1',
    [id],
  );
  expect(held.map(({ node }) => node).sort()).toEqual(nodes.map(({ name }) => name).sort());
  await nodes[0].kill();
  await finishes();
  expect(runs()).toEqual([...EACH_ONCE, held.find(({ node }) => node === nodes[0].name).path].sort());
});

test('carries on from a backup, and a rebuild keeps registered pipelines, items and reused results', async () => {
  const { app, reaches, finishes, runs, id } = await heldPipeline(['sub-5']);
  await reaches({ made: 5, running: 1 });
  const backup = join(newFolder(), 'catalog.backup');
  await stack.wharf('backup', backup);
  await stack.down();
  await stack.wharf('restore', backup, '--replace');
  await stack.up(SETTINGS);
  await finishes();
  expect(runs().filter((item) => item !== 'sub-5')).toEqual(EACH_ONCE.filter((item) => item !== 'sub-5'));

  await must(stack, 'POST', 'registered-pipelines', {
    name: 'kept',
    version: '1',
    pipeline: { steps: { a: { app, intermediate: true } } },
  });
  const files = subjects(1);
  const [one, twin] = [await newObject(stack, files), await newObject(stack, files)];
  await stack.wharf('pipeline', 'run', 'kept', one);
  for (const input of [one, twin]) await runTask(stack, { app, inputs: [input] });
  const paths = [
    'registered-pipelines',
    'objects',
    `objects/${twin}/lineage`,
    `objects/${(await stack.operation(id)).steps[0].object}/items`,
  ];
  const answers = () => Promise.all(paths.map((path) => must(stack, 'GET', path)));
  const before = await answers();
  expect([before[0].items.length, before[2].downstream.length, before[3].items.length]).toEqual([1, 1, 6]);
  await expect.poll(() => queryCatalog(stack, 'select from registry_changes')).toEqual([]);
  await stack.down();
  rmSync(join(stack.home, 'postgres'), { recursive: true });
  await stack.wharf('rebuild');
  await stack.up(SETTINGS);
  expect(await answers()).toEqual(before);
});
