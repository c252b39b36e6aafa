import { chmodSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { contentsOf, deposit, isAlive, makeTree, shared } from '../support/fixtures.js';
import { newFolder, Stack } from '../support/stack.js';

const CHILDREN = ['postgres', 'temporal', 'api', 'worker', 'node'];

async function ownStack(settings) {
  const stack = new Stack();
  onTestFinished(() => stack.down());
  return stack.up(settings);
}

test('is healthy, and keeps its credentials private', async () => {
  expect((await fetch(`${shared.credentials.url}/healthz`)).status).toBe(200);
  expect(shared.credentials.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  for (const file of ['credentials.json', 'secrets.json'])
    expect(statSync(join(shared.home, file)).mode & 0o777).toBe(0o600);
});

test('refuses a running home, a taken port, and wrong settings', async () => {
  const { url } = shared.credentials;
  const fresh = ['--home', newFolder(), '--port'];
  for (const [args, env, cause] of [
    [
      ['--home', shared.home, '--port', '0'],
      {},
      `already running in ${shared.home} (process ${shared.pidOf('up')}, at ${url})`,
    ],
    [[...fresh, new URL(url).port], {}, `Port ${new URL(url).port} on 127.0.0.1 is already in use`],
    [[...fresh, '0'], { WHARF_STAGING_TTL: 'a week' }, 'WHARF_STAGING_TTL: must be a number and a unit'],
    [[...fresh, '0'], { WHARF_TEMPORAL_BIN: '/no/temporal' }, 'WHARF_TEMPORAL_BIN is /no/temporal'],
  ]) {
    expect(await shared.cli(['up', ...args], { env })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(cause),
    });
  }
  expect((await fetch(`${url}/healthz`)).status).toBe(200);
});

test('ends the orphans of a killed supervisor, and stops everything on SIGTERM', async () => {
  const stack = await ownStack();
  const [object, { token }] = [await deposit(stack, { a: 'a' }), stack.credentials];
  const orphans = CHILDREN.map((name) => stack.pidOf(name));
  stack.kill('up');
  await stack.exit;
  expect(isAlive(orphans[0])).toBe(true);

  await stack.up();
  expect(orphans.filter(isAlive)).toEqual([]);
  expect([await contentsOf(stack, object), stack.credentials.token]).toEqual([{ a: 'a' }, token]);
  const children = CHILDREN.map((name) => stack.pidOf(name));
  expect(children.filter(isAlive)).toHaveLength(5);
  expect(await stack.down()).toBe(0);
  expect(children.filter(isAlive)).toEqual([]);
});

test('offers no shared folder unless it has a place, and waits for an archive that is not mounted', async () => {
  const stack = await ownStack();
  const refused = await stack.api('POST', 'ingests', { json: { sharedFolder: true } });
  expect(refused.detail).toContain('shared-folder is off');
  await deposit(stack, { a: 'a' });
  const [archive, away] = [join(stack.home, 'archive'), join(stack.home, 'away')];
  renameSync(archive, away);
  const { id } = await stack.wharf('put', makeTree({ b: 'b' }), '--no-wait');
  await expect
    .poll(() => stack.operation(id))
    .toMatchObject({ state: 'RUNNING', error: { code: 'unavailable', message: expect.stringContaining('mounted') } });
  expect(stack.has('archive')).toBe(false);
  renameSync(away, archive);
  expect(await stack.settled(id)).toMatchObject({ state: 'SUCCESSFUL', error: null });
});

test.skipIf(process.getuid() !== 0)('runs as root where user namespaces are forbidden', async () => {
  const programs = makeTree({ unshare: '#!/bin/sh\nexit 1\n' });
  chmodSync(join(programs, 'unshare'), 0o755);
  const stack = await ownStack({ PATH: `${programs}:${process.env.PATH}` });
  expect(readFileSync(`/proc/${stack.pidOf('postgres')}/status`, 'utf8')).toMatch(/^Uid:\s+65534/m);
  const object = await deposit(stack, { a: 'a' });
  await stack.down();
  await stack.up();
  expect(await contentsOf(stack, object)).toEqual({ a: 'a' });
});
