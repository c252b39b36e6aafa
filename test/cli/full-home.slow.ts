import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { verified } from '../support/copies.js';
import { must, newObject, newUser } from '../support/people.js';
import { fillDisk, inside, MIB, needSmallDisks, upOnSmallDisks } from '../support/small-disks.js';
import { PROJECT, run, Stack } from '../support/stack.js';

test('takes rights away while the disk of the whole home is full, the catalog included', async (context) => {
  needSmallDisks(context);
  const stack = new Stack();
  onTestFinished(() => stack.down());
  await upOnSmallDisks(stack, ['.'], 'size=320m');
  stack.home = inside(stack, '.');
  const [object, reader, api] = [await newObject(stack), await newUser(stack), stack.pidOf('api')];
  const grant = `objects/${object}/grants/users/${reader.name}`;
  const empty = fillDisk(stack.home, 0);
  await expect.poll(() => stack.output).toContain('is freed for the catalog');
  // More than the pages that PostgreSQL has begun can take.
  for (let round = 0; round < 30; round++) {
    await must(stack, 'PUT', grant, { role: 'viewer' });
    await must(stack, 'DELETE', grant);
  }
  expect((await stack.api('GET', `objects/${object}`, { token: reader.token })).http).toBe(404);
  empty();
  await expect.poll(() => statSync(join(stack.home, 'run/ballast')).size).toBe(32 * MIB);
  expect([(await verified(stack)).checked.problems, stack.pidOf('api')]).toEqual([0, api]);
});

test('goes on when its log cannot be written', async () => {
  const script = `const { createLogger } = await import(${JSON.stringify(join(PROJECT, 'dist/lib/processes/log.js'))});
    const log = createLogger('test');
    for (let line = 0; line < 20; line++) await new Promise((next) => setTimeout(next, 1, log.info('x'.repeat(2 ** 20))));
    console.error('alive');`;
  const toFullDisk = ['sh', '-c', 'exec "$@" > /dev/full', 'sh'];
  expect(await run([...toFullDisk, process.execPath, '--input-type=module', '--eval', script])).toMatchObject({
    code: 0,
    stderr: 'alive\n',
  });
});
