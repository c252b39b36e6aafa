import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeTree, ownStack } from '../support/fixtures.js';
import { closeGate } from '../support/gate.js';
import { logOf, newApp, PAUSED, startTask } from '../support/nodes.js';
import { ingest, must, newGroup, newObject } from '../support/people.js';

const stack = ownStack(() => ({
  WHARF_STALL_TIMEOUT: '3s',
  WHARF_PROCESSOR_FOLDER: makeTree({
    // It is deaf to its signal, as a call to a dead mount is.
    'hangs.mjs': 'let tries = 0; export default async () => { if (++tries <= 3) await new Promise(() => {}); };',
  }),
}));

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
  await gate.open();
  makeTree({ go: '' }, join(stack.home, 'tasks', task.id, 'temp'));
  expect(hung).toMatchObject({ phase: 'PROCESS', state: 'FAILED', error: { code: 'stalled' } });

  await must(stack, 'POST', `operations/${hung.id}/retry`);
  const ended = await Promise.all([inStatement, behindLock, stack.settled(task.id), stack.settled(hung.id)]);
  expect(ended.map(({ state }) => state)).toEqual(Array(4).fill('SUCCESSFUL'));
  const lines = ['worker', 'node'].flatMap((name) =>
    readFileSync(join(stack.home, `logs/${name}.log`), 'utf8').split('\n'),
  );
  const stalled = lines.filter((line) => line.includes('made no progress')).map((line) => JSON.parse(line).operation);
  expect(new Set(stalled)).toEqual(new Set([hung.id]));
});
