import { execFileSync } from 'node:child_process';
import { closeSync, copyFileSync, openSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { untilReplicated } from '../support/copies.js';
import { makeTree, ownStack } from '../support/fixtures.js';
import { closeGate, queryCatalog } from '../support/gate.js';
import { logOf, newApp, PAUSED, startTask } from '../support/nodes.js';
import { ingest, must, newGroup, newObject } from '../support/people.js';

const stack = ownStack(() => ({
  WHARF_STALL_TIMEOUT: '3s',
  WHARF_REPLICA: 'replica',
  WHARF_PROCESSOR_FOLDER: makeTree({
    // It is deaf to its signal, as a call to a dead mount is.
    'hangs.mjs': 'let tries = 0; export default async () => { if (++tries <= 3) await new Promise(() => {}); };',
  }),
}));

function stallsIn(...processes) {
  return processes
    .flatMap((name) => readFileSync(join(stack.home, `logs/${name}.log`), 'utf8').split('\n'))
    .filter((line) => line.includes('made no progress'))
    .map((line) => JSON.parse(line));
}

test('gives up work that hangs, with its lock, and leaves alone work that waits for good reason', async () => {
  const object = await newObject(stack);
  const task = await startTask(stack, { app: await newApp(stack, PAUSED), inputs: [object] });
  await expect.poll(() => logOf(stack, task)).toContain('started');
  const gate = await closeGate(stack, 'with its version built but not recorded');
  const inStatement = ingest(stack, { b: 'b' }, { object });
  await gate.reached();
  const behindLock = ingest(stack, { c: 'c' }, { object });

  const { name: group } = await newGroup(stack);
  await must(stack, 'PUT', `groups/${group}/processors`, { processors: [{ name: 'hangs' }] });
  const hung = await ingest(stack, undefined, { group });
  const stalled = new Set(stallsIn('worker', 'node').map(({ operation }) => operation));
  await gate.open();
  makeTree({ go: '' }, join(stack.home, 'tasks', task.id, 'temp'));
  expect(hung).toMatchObject({ phase: 'PROCESS', state: 'FAILED', error: { code: 'stalled' } });

  await must(stack, 'POST', `operations/${hung.id}/retry`);
  const ended = await Promise.all([inStatement, behindLock, stack.settled(task.id), stack.settled(hung.id)]);
  expect(ended.map(({ state }) => state)).toEqual(Array(4).fill('SUCCESSFUL'));
  expect(ended.map(({ id }) => stalled.has(id))).toEqual([false, false, false, true]);
});

test('gives up a copy to a replica that hangs, and makes it once the replica answers', async () => {
  const object = await newObject(stack);
  await untilReplicated(stack, object);
  // Opening a pipe that has no writer blocks, as on a dead mount.
  const marker = join(stack.home, 'replica/datawharf.json');
  copyFileSync(marker, `${marker}.kept`);
  execFileSync('mkfifo', [`${marker}.pipe`]);
  renameSync(`${marker}.pipe`, marker);
  await queryCatalog(stack, "update copies set due_at = now() where object_id = $1 and store <> 'online'", [object]);
  try {
    await expect.poll(() => stallsIn('worker')).toContainEqual(expect.objectContaining({ object }));
  } finally {
    const writer = openSync(marker, 'r+');
    renameSync(`${marker}.kept`, marker);
    closeSync(writer);
  }
  await untilReplicated(stack, object);
});
