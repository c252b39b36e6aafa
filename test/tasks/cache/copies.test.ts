import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { erase, filesWith } from '../../support/erasures.js';
import { digest, shared, uniqueName } from '../../support/fixtures.js';
import { madeOnce } from '../../support/matrix.js';
import { newApp } from '../../support/nodes.js';
import { must, newObject } from '../../support/people.js';
import { needSandbox } from '../../support/sandbox.js';
import { observe, SUMS, sumsOf, unique } from './support.js';

const scribbler = madeOnce(() => newApp(shared, `${SUMS}; find . -type f | xargs -n1 sh -c 'echo spoilt >> "$0"'`));
const run = async (object) => observe(shared, { app: await scribbler(), inputs: [object] });

test('an uncontained app gets writable copies, and a damaged entry is fetched again', async () => {
  const files = { 'd/small': unique(), large: unique(300_000), empty: '', sound: unique() };
  const object = await newObject(shared, files);
  expect(await run(object)).toEqual({ log: sumsOf(files), staged: 1 });
  for (const text of [files['d/small'], files.large])
    writeFileSync(join(shared.home, 'tasks/..cache/files', digest(text)), unique(text.length));
  expect(await run(object)).toEqual({ log: sumsOf(files), staged: 0 });
  for (const text of [files['d/small'], files.large])
    expect(filesWith(text, join(shared.home, 'tasks'))).toHaveLength(1);
});

test('an erasure has reached the cache when it ends, and leaves what came from other objects', async () => {
  const [secret, other] = [unique(), unique()];
  const objects = [await newObject(shared, { secret }), await newObject(shared, { other })];
  await observe(shared, { app: await scribbler(), inputs: objects });
  const cached = (text) => filesWith(text, join(shared.home, 'tasks')).length;
  expect([cached(secret), cached(digest(secret))]).toEqual([1, 1]);
  const { warnings } = await erase(shared, objects[0], ['secret']);
  expect([cached(secret), cached(digest(secret)), cached(other)]).toEqual([0, 0, 1]);
  expect(warnings.filter(({ code }) => code === 'node-away')).toEqual([]);
});

test("the home's node empties the cache of a sandbox that is removed", async (context) => {
  needSandbox(context);
  const [data, name] = [unique(), uniqueName('env')];
  await must(shared, 'POST', 'environments', { name, handler: 'sandbox' });
  const inputs = [await newObject(shared, { data })];
  await observe(shared, { app: await newApp(shared, 'true'), inputs, environment: name });
  expect(filesWith(data, join(shared.home, 'tasks'))).toHaveLength(1);
  await must(shared, 'DELETE', `environments/${name}`);
  await expect.poll(() => filesWith(data, join(shared.home, 'tasks'))).toEqual([]);
});
