import { appendFile } from 'node:fs/promises';
import { join } from 'node:path';
// `npm run chaos` runs this file with more kills, and with a seed of its own.
import { describe, expect, inject, test, vi } from 'vitest';
import { folderOf } from '../../core/storage/archive/layout.js';
import { newKey } from '../s3/support.js';
import { addApp, digest, makeTree, ownStack } from '../support/fixtures.js';
import { expectValidArchive, needProgram } from '../support/outside.js';
import { must } from '../support/people.js';
import { canSandbox } from '../support/sandbox.js';
import { describedApp } from '../tasks/apps/support.js';
import { brokenPromises, doubledWork, problemsByVerify, strayFiles, stuckWork } from './checks.js';
import { killAtRandom } from './kills.js';
import { Ledger } from './ledger.js';
import { APP, COLLEAGUE, CONTAINED_APP, Depositor, ITEM_APP, JOBS } from './load.js';

const { seed, kills } = inject('chaos') ?? { seed: 1, kills: 10 };
const DEPOSITORS = 4;
const PATIENCE = { timeout: 120_000, interval: 1000 };

const stack = ownStack(({ home }) => ({
  WHARF_SHARED_FOLDER: join(home, 'shared'),
  WHARF_WRITER_GRACE: '3s',
  WHARF_REPLICA: 'replica',
  WHARF_DELETION_GRACE: '2s',
  WHARF_PURGE_INTERVAL: '10s',
  WHARF_SWEEP_INTERVAL: '10s',
}));
const round = { stack, seed, ledger: new Ledger(), startsFile: join(makeTree({ starts: '' }), 'starts') };
const say = (line) => process.stdout.write(`${new Date().toISOString().slice(11, 19)} ${line}\n`);

vi.setConfig({ testTimeout: 600_000 + kills * 60_000 });

test(`no job fails during ${kills} kills with the seed ${seed}`, async () => {
  const { ledger } = round;
  await must(stack, 'POST', 'users', { name: COLLEAGUE });
  round.key = await newKey(stack);
  round.app = await addApp(stack, APP, {}, '--arg', round.startsFile);
  round.itemApp = await addApp(stack, ITEM_APP, {}, '--arg', round.startsFile);
  if (canSandbox) round.containedApp = await describedApp(stack, CONTAINED_APP);
  ledger.operations.push(...(await must(stack, 'GET', 'operations?kind=ingest')).items.map(({ id }) => id));
  const depositors = Array.from({ length: DEPOSITORS }, (_, number) => new Depositor(round, number));
  await Promise.all(depositors.map((depositor) => depositor.connect()));

  const over = new AbortController();
  const working = Promise.all(depositors.map((depositor) => depositor.workUntil(over.signal)));
  try {
    say(`Killed: ${JSON.stringify(await killAtRandom(round, kills, say))}`);
    const hasDoneEverything = () => JOBS.every((job) => ledger.finished[job]);
    await vi.waitUntil(() => hasDoneEverything() || ledger.failures.length > 0, { timeout: 600_000 });
  } finally {
    over.abort();
    await working;
  }
  say(`Finished: ${JSON.stringify(ledger.finished)}`);
  const versions = ledger.objects.reduce((sum, { additions }) => sum + additions.size, 0);
  say(`${ledger.operations.length} operations, ${ledger.objects.length} objects, ${versions} versions`);
  expect(ledger.failures).toEqual([]);
});

describe('afterwards', () => {
  test('no operation is stuck', () => expect.poll(() => stuckWork(round), PATIENCE).toEqual([]));
  test('nothing is doubled', async () => expect(await doubledWork(round)).toEqual([]));
  test('all that was acknowledged is intact', async () => expect(await brokenPromises(round)).toEqual([]));
  test('no stray files remain', () => expect.poll(() => strayFiles(round), PATIENCE).toEqual([]));
  // Before `wharf verify`, which would repair what it finds.
  test.for(['archive', 'replica'])('ocfl-py accepts the %s', (root, context) =>
    expectValidArchive(context, stack, root),
  );
  test('wharf verify finds nothing', async () => expect(await problemsByVerify(round)).toEqual([]));
});

// These spoil the home, so a long round leaves them out.
describe.skipIf(inject('chaos'))('the checks notice', () => {
  const someObject = () => round.ledger.objects.find(({ isDeleted }) => !isDeleted);

  test('an operation that never ends, and that nobody asked for', async () => {
    const { id } = await must(stack, 'POST', 'ingests');
    expect(await stuckWork(round)).toContainEqual(expect.stringContaining(id));
    expect(await doubledWork(round)).toContainEqual(expect.stringContaining(id));
  });

  test('an app that ran twice', async () => {
    const { runs } = round.ledger;
    const word = runs.find((one) => runs.indexOf(one) === runs.lastIndexOf(one));
    await appendFile(round.startsFile, `${word}\n`);
    expect(await doubledWork(round)).toContain(`Starts of the app: ${word} is 2, not 1`);
  });

  test('an edit that is lost, and a file with other bytes', async () => {
    const object = someObject();
    object.title = 'Lost';
    const [path] = Object.keys(object.treeAt(1));
    object.additions.set(1, { ...object.treeAt(1), [path]: digest('other') });
    const findings = await brokenPromises({ stack, ledger: { objects: [object] } });
    expect(findings).toContainEqual(expect.stringContaining(`${object.id}: title is`));
    expect(findings).toContainEqual(expect.stringContaining(`${object.id}@1: ${path} is`));
  });

  test('a changed file in the replica', async (context) => {
    const { id } = someObject();
    await appendFile(join(stack.home, 'replica', folderOf(id), 'v1/content/meta/tree.jsonl'), '\n');
    needProgram(context, 'ocfl-root.py', 'pip install ocfl-py');
    await expect(expectValidArchive(context, stack, 'replica')).rejects.toThrow('E092');
    expect(await problemsByVerify(round)).toMatchObject([{ object: id }]);
  });

  test.for(['staging/left', 'pending/left', 'tasks/left.d/a', 'archive/.left.tmp', 'replica/left'])(
    'a stray %s',
    (path) => {
      makeTree({ [path]: '' }, stack.home);
      expect(strayFiles(round)).toContainEqual(expect.stringContaining(path.replace('replica/', 'replica: ')));
    },
  );
});
