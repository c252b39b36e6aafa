// Damage, and copies of different ages, must never make an object's history shorter.
import { cpSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { folderOf } from '../../../core/storage/archive/layout.js';
import { describeTree, inArchive, ownStack } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { must, newObject, newUser } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';

vi.setConfig({ testTimeout: 300_000 });
const [replica, backup] = [newFolder(), join(newFolder(), 'early.backup')];
const env = { WHARF_REPLICA: replica };
const stack = ownStack(() => env);
const made = {};

const copiesOf = (object, path = '') => [inArchive(stack, object, path), join(replica, folderOf(object), path)];
const replicated = () =>
  expect.poll(() => queryCatalog(stack, 'select from copies where due_at is not null')).toEqual([]);
const grantsOf = async (object) => (await must(stack, 'GET', `objects/${object}/grants`)).grants;
const alter = (file) => writeFileSync(file, readFileSync(file, 'utf8').replace('"time": "2', '"time": "3'));

test('a rebuild takes the longest sound history, and leaves alone what no copy can mend', async () => {
  const [reader, former] = [await newUser(stack), await newUser(stack)];
  const subscription = await must(stack, 'POST', 'subscriptions', {
    url: `${stack.credentials.url}/none`,
    types: ['LOSS'],
  });
  const objects = await Promise.all([1, 2, 3, 4].map(() => newObject(stack)));
  const [mendable, behind, brokenLog, brokenInventory] = objects;
  for (const object of objects)
    await must(stack, 'PUT', `objects/${object}/grants/users/${reader.name}`, { role: 'GUEST' });
  await stack.wharf('backup', backup);
  const earlier = newFolder();
  cpSync(inArchive(stack, behind), earlier, { recursive: true });
  for (const object of objects) await must(stack, 'DELETE', `objects/${object}/grants/users/${reader.name}`);
  for (const name of ['b', 'c']) await newObject(stack, { [name]: name }, { object: brokenInventory });
  await must(stack, 'DELETE', `tokens/${(await must(stack, 'GET', 'tokens', undefined, former)).items[0].id}`);
  await must(stack, 'DELETE', `subscriptions/${subscription.id}`);
  await replicated();
  await stack.down();

  alter(inArchive(stack, mendable, 'logs/00000002.json'));
  rmSync(inArchive(stack, behind), { recursive: true });
  renameSync(earlier, inArchive(stack, behind));
  copiesOf(brokenLog, 'logs/00000002.json').forEach(alter);
  for (const file of copiesOf(brokenInventory, 'v2/inventory.json.sha256')) rmSync(file);
  const broken = () => [brokenLog, brokenInventory].flatMap((object) => copiesOf(object).map(describeTree));
  const before = broken();

  const { problems } = await stack.attempt(['rebuild', '--replace'], { env });
  expect(problems.map(({ object }) => object).sort()).toEqual([brokenLog, brokenInventory].sort());
  await stack.up(env);
  expect([await grantsOf(mendable), await grantsOf(behind)]).toEqual([[], []]);
  const verified = await stack.attempt(['verify']);
  expect(verified.problems).toMatchObject(
    [1, 2].map(() => ({ repaired: false, message: expect.stringContaining('Nothing is changed') })),
  );
  expect(broken()).toEqual(before);
  Object.assign(made, { reader, former, brokenInventory });
});

test('a restore after that rebuild revives no token, subscription or grant', async () => {
  await stack.down();
  expect((await stack.attempt(['restore', backup, '--replace'], { env })).problems).toHaveLength(2);
  await stack.up(env);
  expect((await stack.api('GET', 'me', made.former)).http).toBe(401);
  expect((await must(stack, 'GET', 'subscriptions')).items).toMatchObject([{ id: 'log' }]);
  expect((await stack.api('GET', `objects/${made.brokenInventory}`, made.reader)).http).toBe(404);
});

test('the purge spares an object whose folder knows more than the catalog', async () => {
  const [spared, due] = [await newObject(stack), await newObject(stack)];
  for (const object of [spared, due]) await must(stack, 'DELETE', `objects/${object}`);
  await must(stack, 'POST', `objects/${spared}/restore`);
  await queryCatalog(
    stack,
    `delete from log_entries where object_id = '${spared}' and number = 4;
    update objects set deleted_at = now(), purge_at = now() where id in ('${spared}', '${due}')`,
  );
  await must(stack, 'POST', 'schedules/purge/run');
  await expect.poll(() => existsSync(inArchive(stack, due))).toBe(false);
  expect(await queryCatalog(stack, 'select object_id from tombstones')).toEqual([{ object_id: due }]);
});
