import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { makeTree, shared } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { must } from '../support/people.js';
import { withTemporal } from '../support/temporal.js';
import { dropFolder, groupWithDropFolder } from '../support/transfers.js';

/** Has the catalog refuse some writes, until the function that it returns is called. */
async function refuse(write, condition) {
  await queryCatalog(
    shared,
    `create function test_refusal() returns trigger language plpgsql as 'begin raise exception ''refused''; end';
    create trigger test_refusal before ${write} for each row when (${condition}) execute function test_refusal()`,
  );
  const mend = () => queryCatalog(shared, 'drop function if exists test_refusal cascade');
  onTestFinished(mend);
  return mend;
}

function terminate({ id }) {
  return withTemporal(shared, async (client) => {
    const workflow = client.workflow.getHandle(`ingest-${id}`);
    await expect.poll(() => workflow.describe().then(Boolean, () => false)).toBe(true);
    await workflow.terminate();
  });
}

test('an operation that cannot be reconciled keeps no later one from its turn', async () => {
  const [first, second] = [await must(shared, 'POST', 'ingests'), await must(shared, 'POST', 'ingests')];
  const mend = await refuse('update on operations', `new.id = '${first.id}' and new.done`);
  await terminate(first);
  // One that is being cancelled is looked at in every round.
  await must(shared, 'POST', `operations/${first.id}/cancel`);
  await terminate(second);
  expect((await shared.settled(second.id)).error).toMatchObject({ code: 'workflow-lost' });
  expect((await shared.operation(first.id)).done).toBe(false);
  await mend();
  await expect.poll(async () => (await shared.operation(first.id)).state).toBe('CANCELLED');
});

test('a drop that cannot be taken up keeps no later one from its turn', async () => {
  const group = await groupWithDropFolder(shared);
  const mend = await refuse('insert on drops', "new.name = 'a'");
  const ready = makeTree({ 'a/f': 'a', 'b/f': 'b' }, dropFolder(shared, group, 'ready'));
  await expect.poll(() => readdirSync(ready)).toEqual(['a']);
  await mend();
  await expect.poll(() => readdirSync(ready)).toEqual([]);
});
