// What publishing remembers outlasts the catalog.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ingest, must, newGroup, newObject, newUser, publish } from '../support/people.js';
import { newFolder, Stack } from '../support/stack.js';

const stack = new Stack();
beforeAll(() => stack.up());
afterAll(() => stack.down());

async function whileDown(...command) {
  await stack.down();
  await stack.wharf(...command);
  await stack.up();
}

test('a restored backup does not bring back a link that ended with its maker’s right', async () => {
  const user = await newUser(stack);
  const group = await newGroup(stack, [[user, 'MANAGER']]);
  const object = await newObject(stack, undefined, { group: group.name });
  const kept = await must(stack, 'POST', `objects/${object}/links`, {});
  await must(stack, 'POST', `objects/${object}/links`, {}, { token: user.token });
  const file = join(newFolder(), 'catalog.backup');
  await stack.wharf('backup', file);
  for (const role of ['GUEST', 'MANAGER'])
    await must(stack, 'PUT', `groups/${group.name}/members/${user.name}`, { role });
  await whileDown('restore', file, '--replace');
  expect((await must(stack, 'GET', `objects/${object}/links`)).items).toMatchObject([{ id: kept.id }]);
});

test("a rebuilt catalog knows a rejected publication's terms, and the rule of a view", async () => {
  const { name: group } = await newGroup(stack);
  await must(stack, 'PUT', `groups/${group}/review`, { required: true });
  const object = await newObject(stack, { 'a.csv': 'old', secret: 's' }, { group });
  const rule = { name: 'public', filter: { include: ['*.csv'] } };
  await stack.settled((await must(stack, 'POST', `objects/${object}/views`, rule)).id);
  const terms = { audience: 'USERS', embargo: '2999-01-01T00:00:00.000Z', license: 'MIT' };
  const { id } = await publish(stack, object, terms);
  await must(stack, 'POST', `publications/${id}/reject`, { comment: 'A wrong value' });
  await stack.settled(id);
  await ingest(stack, { 'a.csv': 'fixed' }, { object });
  await whileDown('rebuild', '--replace');
  expect((await must(stack, 'POST', 'publications/preview', { object })).objects).toMatchObject([
    { terms, staleViews: [{ canRefresh: true, files: [{ path: 'a.csv' }] }] },
  ]);
});
