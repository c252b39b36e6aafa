import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { addApp, deposit, makeTree, readTexts } from '../support/fixtures.js';
import { afterSweeps } from '../support/gate.js';
import { Stack } from '../support/stack.js';

const stack = new Stack();

// Long enough that a busy machine has made all three folders before the first expires.
beforeAll(() => stack.up({ WHARF_STAGING_TTL: '12s', WHARF_SHARED_FOLDER: join(stack.home, 'shared') }));
afterAll(() => stack.down());

test('expires idle staging areas and failed workspaces, also across a restart', async () => {
  const object = await deposit(stack, { a: 'a' });
  const task = await stack.attempt(['run', await addApp(stack, 'exit 1'), object]);
  const download = await stack.settled((await stack.api('POST', 'downloads', { json: { object } })).id);
  const ingest = await stack.api('POST', 'ingests');
  await stack.api('PUT', `ingests/${ingest.id}/files/a`, { body: 'a' });
  const folders = () => [
    stack.has('staging', download.id),
    stack.has('staging', ingest.id),
    stack.has('tasks', task.id),
  ];
  expect(folders()).toEqual([true, true, true]);

  stack.kill('temporal');
  stack.kill('worker');
  await expect.poll(folders).toEqual([false, false, false]);
  expect(await stack.settled(ingest.id)).toMatchObject({
    phase: 'TRANSFER',
    state: 'FAILED',
    error: { code: 'expired' },
  });
  expect(await stack.settled(download.id)).toMatchObject({ phase: 'CLEANUP', state: 'SUCCESSFUL' });
  expect(await stack.api('GET', `downloads/${download.id}/parts/1`)).toMatchObject({ http: 410, code: 'expired' });
});

test('keeps a staging area that is in use past its first deadline', async () => {
  const { id, expiresAt } = await stack.api('POST', 'ingests');
  const uploadedPastDeadline = async () =>
    (await stack.api('PUT', `ingests/${id}/files/a`, { body: 'a' })).http === 201 &&
    Date.now() > Date.parse(expiresAt) + 2000;
  await expect.poll(uploadedPastDeadline, { interval: 1000 }).toBe(true);
  await stack.api('POST', `ingests/${id}/commit`);
  expect(await stack.settled(id)).toMatchObject({ state: 'SUCCESSFUL' });
});

test("hands an idle upload's shared folder back, and removes it no sooner than it says", async () => {
  const { id, accessPoints } = await stack.api('POST', 'ingests', { json: { sharedFolder: true } });
  const folder = makeTree({ a: 'a' }, accessPoints.sharedFolder);
  const { error, handedBack } = await stack.settled(id);
  expect([error.code, handedBack.paths, readTexts(folder)]).toEqual(['expired', ['a'], { a: 'a' }]);
  await afterSweeps(stack, () => existsSync(folder)).toBe(false);
  expect(Date.now()).toBeGreaterThan(Date.parse(handedBack.until));
  await expect.poll(async () => (await stack.operation(id)).warnings).toMatchObject([{ code: 'handed-back-expired' }]);
});
