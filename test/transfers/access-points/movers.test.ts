import { chownSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { shared } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { need } from '../../support/outside.js';
import { must, newObject, newUser } from '../../support/people.js';
import { dropFolder, groupWithDropFolder } from '../../support/transfers.js';

test("passes a drop folder's Unix group on to all in it, and the doctor warns of those that share one", async (context) => {
  need(context, process.getuid() === 0, 'root, to give a folder to a Unix group');
  const [one, other] = [await groupWithDropFolder(shared), await groupWithDropFolder(shared)];
  const gidAt = (group, ...path) => statSync(dropFolder(shared, group, ...path)).gid;
  async function giveTo(group, gid) {
    chownSync(dropFolder(shared, group), 0, gid);
    await expect
      .poll(() => ['incoming', 'ready', 'rejected', 'outgoing'].map((name) => gidAt(group, name)))
      .toEqual(Array(4).fill(gid));
  }
  const warned = async () =>
    (await shared.attempt(['doctor'])).checks
      .filter(({ check, status }) => check === 'drop folders' && status === 'warning')
      .map(({ message }) => message)
      .join();
  await Promise.all([giveTo(one, 54321), giveTo(other, 54321)]);
  expect(await warned()).toContain(`${[one.name, other.name].sort().join(', ')} share the Unix group 54321`);
  await giveTo(other, 54322);
  expect(await warned()).not.toMatch(/5432[12]/);

  const request = { object: await newObject(shared, { 'deep/a.txt': 'a' }), deliverTo: one.name };
  const { id } = await must(shared, 'POST', 'downloads', request);
  await expect.poll(async () => (await shared.operation(id)).done).toBe(true);
  const delivered = join(shared.home, 'drop', (await shared.operation(id)).delivered);
  expect(['', 'deep', 'deep/a.txt'].map((path) => statSync(join(delivered, path)).gid)).toEqual([54321, 54321, 54321]);
  expect(statSync(dropFolder(shared, one)).mode & 0o027).toBe(0);
});

test('lets neither a read-only token nor a former member steer a delivery', async () => {
  const user = await newUser(shared);
  const own = { token: user.token };
  const [group, object] = [
    await groupWithDropFolder(shared, [[user, 'member']]),
    await newObject(shared, undefined, own),
  ];
  const { token } = await must(shared, 'POST', 'tokens', { readOnly: true }, own);
  const staged = async (fields) =>
    (await shared.settled((await must(shared, 'POST', 'downloads', { object, ...fields }, own)).id)).id;
  const [plain, inShared, delivery] = [
    await staged(),
    await staged({ sharedFolder: true }),
    await staged({ deliverTo: group.name }),
  ];
  await expect.poll(async () => (await shared.operation(delivery)).done).toBe(true);
  await queryCatalog(shared, "update operations set state = 'CANCELLED' where id = $1", [delivery]);
  const status = async (path) => (await shared.api('POST', path, { token })).http;
  const paths = [`operations/${delivery}/retry`, `operations/${inShared}/cancel`, `downloads/${inShared}/release`];
  expect(await Promise.all([...paths, `operations/${plain}/cancel`].map(status))).toEqual([403, 403, 403, 202]);

  await must(shared, 'DELETE', `groups/${group.name}/members/${user.name}`);
  expect((await shared.api('POST', `operations/${delivery}/retry`, own)).http).toBe(403);
});
