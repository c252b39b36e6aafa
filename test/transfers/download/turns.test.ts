import { expect, onTestFinished, test } from 'vitest';
import { shared } from '../../support/fixtures.js';
import { must, newUser } from '../../support/people.js';
import { fileServer, referenceInput } from '../../support/references.js';
import { withTemporal } from '../../support/temporal.js';

const PLACES = 20;
const QUEUED = 12;

async function queuedActivities() {
  const request = { namespace: 'default', taskQueue: { name: 'datawharf' }, taskQueueType: 2, reportStats: true };
  const { stats } = await withTemporal(shared, (client) => client.workflowService.describeTaskQueue(request));
  return Number(stats.approximateBacklogCount);
}

test("one user's queue for the worker does not go before another user's work", async () => {
  const held = [];
  const { url, requests } = await fileServer(shared, (_request, response) => held.push(response));
  const [many, one] = [await referenceInput(shared, `${url}/many`), await referenceInput(shared, `${url}/one`)];
  const other = await newUser(shared);
  await must(shared, 'POST', 'open-rules', { view: one.view });
  const started = [];
  const start = async (input, options) => started.push((await must(shared, 'POST', 'downloads', input, options)).id);
  onTestFinished(async () => {
    await Promise.all(started.map((id) => shared.api('POST', `operations/${id}/cancel`)));
    for (const id of started) await expect.poll(async () => (await shared.operation(id)).done).toBe(true);
  });

  await Promise.all(Array.from({ length: PLACES + QUEUED }, () => start(many)));
  await expect.poll(async () => [requests.length, await queuedActivities()]).toEqual([PLACES, QUEUED]);
  await start(one, { token: other.token });
  await expect.poll(queuedActivities).toBe(QUEUED + 1);
  while (!requests.includes('/one')) {
    const before = requests.length;
    held.shift().end('bytes');
    await expect.poll(() => requests.length).toBeGreaterThan(before);
  }
  expect(requests.indexOf('/one') - PLACES).toBeLessThan(3);
});
