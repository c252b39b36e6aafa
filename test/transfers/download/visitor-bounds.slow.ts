import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { makeTree, ownStack, readTexts } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { must, newObject, publish } from '../../support/people.js';
import { fileServer, referenceInput } from '../../support/references.js';
import { newFolder } from '../../support/stack.js';
import { withTemporal } from '../../support/temporal.js';
import { send } from '../../support/transfers.js';

const stack = ownStack(() => ({ WHARF_VISITOR_TTL: '5s', WHARF_VISITOR_STAGING: '1000B' }));
const VISITOR = { token: null };

async function published(files) {
  const { object } = await send(stack, makeTree(files));
  await publish(stack, object);
  return object;
}

const stage = (json, options = VISITOR) => stack.api('POST', 'downloads', { json, ...options });
const isGone = (id) =>
  expect.poll(async () => (await stack.operation(id)).done && !stack.has('staging', id)).toBe(true);

test('visitors share a bounded room, which an idle download gives back', async () => {
  const object = await published({ a: 'a'.repeat(600) });
  const answers = await Promise.all([stage({ object }), stage({ object }), stage({ object })]);
  expect(answers.map(({ http, code }) => code ?? http).sort()).toEqual([
    202,
    'too-many-downloads',
    'too-many-downloads',
  ]);
  const ofUser = await stack.settled((await stage({ object }, {})).id);
  await isGone(answers.find(({ http }) => http === 202).id);
  expect(await stack.operation(ofUser.id)).toMatchObject({ phase: 'READY', done: false });
  const again = await stage({ object });
  await must(stack, 'POST', `operations/${again.id}/cancel`);
  await isGone(again.id);
});

test("a visitor's get reads directly what is too large to stage", async () => {
  const files = { 'a.csv': 'a'.repeat(2000), 'b.txt': 'b' };
  const [object, folder] = [await published(files), newFolder()];
  expect(await stack.attempt(['get', object, folder, '--filter', '*.csv'], VISITOR)).toMatchObject({
    code: 0,
    direct: true,
  });
  expect(readTexts(folder)).toEqual({ 'a.csv': files['a.csv'] });
});

test('files that live elsewhere count once their size is known', async () => {
  const { url } = await fileServer(stack, (_, response) => response.end('f'.repeat(2000)));
  const { object, view } = await referenceInput(stack, `${url}/f`);
  await must(stack, 'POST', 'open-rules', { view });
  const folder = newFolder();
  expect(await stack.attempt(['get', object, folder, '--view', view], VISITOR)).toMatchObject({
    code: 0,
    direct: true,
  });
  expect(readTexts(folder)).toEqual({ f: 'f'.repeat(2000) });
});

test('a large file takes no room, and a part that is still being read keeps its download', async () => {
  const { id } = await stage({ object: await published({ large: randomBytes(64_000_000) }) });
  await stack.settled(id);
  const reader = (await stack.fetch(`downloads/${id}/parts/1`, VISITOR)).body.getReader();
  const { expiresAt } = await stack.operation(id);
  async function readsPastDeadline() {
    for (let bytes = 0; bytes < 500_000; ) bytes += (await reader.read()).value.length;
    return Date.now() > Date.parse(expiresAt) + 2000;
  }
  await expect.poll(readsPastDeadline).toBe(true);
  expect(await stack.operation(id)).toMatchObject({ phase: 'READY', done: false });
  // The connection stays open, but nothing moves any more.
  await isGone(id);
  await reader.cancel();
});

test('a download that was opened for seven days goes like any other', async () => {
  const { id } = await stack.settled((await stage({ object: await newObject(stack) }, {})).id);
  await withTemporal(stack, (client) =>
    expect
      .poll(async () => (await client.workflow.getHandle(`download-${id}`).fetchHistory()).events.at(-1))
      .toHaveProperty('timerStartedEventAttributes.timerId'),
  );
  await queryCatalog(stack, 'update operations set owner_id = null where id = $1', [id]);
  await isGone(id);
});
