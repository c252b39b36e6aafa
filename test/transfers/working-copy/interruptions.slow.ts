import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, renameSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { digest, makeTree, shared } from '../../support/fixtures.js';
import { closeGate, queryCatalog } from '../../support/gate.js';
import { newFolder } from '../../support/stack.js';
import { meteredLine, textsOf } from '../../support/transfers.js';
import { changeElsewhere, cloneOf, editUnseen, NOTHING, numbered, objectWith, textsIn } from './copies.js';

const MIB = 1024 * 1024;

/** Returns a function that kills the command. */
function start(args, env) {
  const [program, ...first] = shared.program;
  const child = spawn(program, [...first, ...args], { env: { ...shared.environment(), ...env }, stdio: 'ignore' });
  const exit = once(child, 'exit');
  const kill = () => child.kill('SIGKILL') && exit;
  onTestFinished(async () => void (await kill()));
  return kill;
}

async function killedOnStalledLine(line, limit, args) {
  line.limit = limit;
  const kill = start(args, line.env);
  await expect.poll(() => line.isStalled).toBe(true);
  await kill();
  line.reset();
}

test('a killed clone carries on, and what it had written is no conflict though the object has moved on', async () => {
  const large = randomBytes(40 * MIB);
  const [object, copy, line] = [await objectWith({ large, ...numbered(6) }), newFolder(), await meteredLine(shared)];
  await killedOnStalledLine(line, 30 * MIB, ['clone', object, copy]);
  expect((await shared.wharf('changes', copy)).changes).toEqual(NOTHING);
  await changeElsewhere(object, { 'many/0.txt': 'newer' });

  const again = await shared.attempt(['clone', object, copy], { env: line.env });
  expect(again).toMatchObject({ code: 0, version: 2, changes: { added: ['large'], changed: ['many/0.txt'] } });
  expect(line.received).toBeLessThan(30 * MIB);
  expect(digest(readFileSync(join(copy, 'large')))).toBe(digest(large));
});

test('a killed push carries on, and a rename costs no bytes in either direction', async () => {
  const object = await objectWith({ a: '1' });
  const [copy, other, line] = [await cloneOf(object), await cloneOf(object), await meteredLine(shared)];
  makeTree({ large: randomBytes(40 * MIB) }, copy);
  await killedOnStalledLine(line, 30 * MIB, ['push', copy]);
  expect(await shared.attempt(['push', copy], { env: line.env })).toMatchObject({ code: 0, version: 2 });
  expect(line.sent).toBeLessThan(30 * MIB);

  await shared.wharf('pull', other);
  line.reset();
  renameSync(join(copy, 'large'), join(copy, 'renamed'));
  await shared.attempt(['push', copy], { env: line.env });
  await shared.attempt(['pull', other], { env: line.env });
  expect(existsSync(join(other, 'renamed'))).toBe(true);
  expect(line.sent + line.received).toBeLessThan(MIB);
});

test('a pull that is killed while it turns a folder into a file carries on', async () => {
  const object = await objectWith({ 'turns/a': '1' });
  const [copy, line] = [await cloneOf(object), await meteredLine(shared)];
  await changeElsewhere(object, { turns: randomBytes(10 * MIB) }, ['turns']);
  await killedOnStalledLine(line, 5 * MIB, ['pull', copy]);
  expect(await shared.wharf('pull', copy)).toMatchObject({ conflicts: [], changes: { added: ['turns'] } });
});

test('a sync that carries on sees an edit that has kept size and time', async () => {
  const [object, line] = [await objectWith({ same: 'old' }), await meteredLine(shared)];
  const folder = makeTree({ large: randomBytes(40 * MIB), same: 'AAAA' });
  const sync = ['put', folder, '--to', object, '--sync'];
  utimesSync(join(folder, 'same'), 1, 1);
  line.limit = 30 * MIB;
  const kill = start(sync, line.env);
  const staged = `select from staged_entries join operations on id = operation_id where object_id = '${object}' and not done and path = 'same'`;
  await expect.poll(async () => line.isStalled && (await queryCatalog(shared, staged)).length).toBe(1);
  await kill();
  line.reset();
  editUnseen(join(folder, 'same'), 'BBBB');
  expect((await shared.cli(sync, { env: line.env })).stderr).toContain('Carrying on');
  expect((await shared.cli(['cat', object, 'same'])).stdout).toBe('BBBB');
});

test('an erasure that comes while a push is sending is not undone by it', async () => {
  const object = await objectWith({ 'sub/a': 'secret', b: '1' });
  const [copy, line] = [await cloneOf(object), await meteredLine(shared)];
  makeTree({ 'sub/a': 'secret, and more', large: randomBytes(10 * MIB) }, copy);
  line.limit = 5 * MIB;
  const pushing = shared.attempt(['push', copy], { env: line.env });
  await expect.poll(() => line.isStalled).toBe(true);
  await shared.wharf('erase', object, 'sub', '--reason', 'Consent was withdrawn', '--yes');
  line.reset();
  expect((await pushing).error.message).toContain('erased from the object meanwhile');
  const again = await shared.attempt(['push', copy]);
  expect([again.conflicts, again.error.message]).toEqual([['sub/a'], expect.stringContaining('Consent was withdrawn')]);
  expect(await textsOf(shared, object)).toEqual({ b: '1' });
});

test('a push that is killed after its commit makes one version, and an edit since is no conflict', async () => {
  const object = await objectWith({ a: '1' });
  const copy = makeTree({ a: '2' }, await cloneOf(object));
  const gate = await closeGate(shared, 'with its version built but not recorded');
  const kill = start(['push', copy]);
  await gate.reached();
  await kill();
  await gate.open();
  makeTree({ a: '3' }, copy);
  const results = await Promise.all([shared.wharf('push', copy), shared.wharf('push', copy)]);
  expect(results.map(({ version }) => version)).toEqual([3, 3]);
  expect(await textsOf(shared, object, { version: 2 })).toEqual({ a: '2' });
});

test('the server refuses a push that another overtakes after its check', async () => {
  const object = await objectWith({ a: '1' });
  const copy = makeTree({ a: 'mine' }, await cloneOf(object));
  const gate = await closeGate(shared, 'with its version built but not recorded');
  const theirs = changeElsewhere(object, { a: 'theirs' });
  await gate.reached();
  const pushing = shared.attempt(['push', copy]);
  await expect.poll(() => existsSync(join(copy, '.wharf/pushing.json'))).toBe(true);
  await gate.open();
  await theirs;
  expect(await pushing).toMatchObject({ code: 1, conflicts: ['a'] });
});

test('an edit that is made while a pull fetches the file is kept', async () => {
  const object = await objectWith({ large: 'small at first' });
  const [copy, line] = [await cloneOf(object), await meteredLine(shared)];
  await changeElsewhere(object, { large: randomBytes(10 * MIB) });
  line.limit = 5 * MIB;
  const pulling = shared.attempt(['pull', copy], { env: line.env });
  await expect.poll(() => line.isStalled).toBe(true);
  makeTree({ large: 'edited just now' }, copy);
  line.reset();
  expect(await pulling).toMatchObject({ code: 1, conflicts: ['large'] });
  expect(textsIn(copy)).toEqual({ large: 'edited just now' });
});

test('a file is read once after it was touched, and otherwise not at all', async () => {
  const copy = await cloneOf(await objectWith({ 'a.dat': '1', 'b.dat': '2' }));
  const spy = `import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module';
    const { openSync } = fs; fs.openSync = (path, ...rest) => (console.error(path), openSync(path, ...rest)); syncBuiltinESMExports();`;
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(spy)}` };
  const filesRead = async () => (await shared.cli(['changes', copy], { env })).stderr.match(/\w\.dat$/gm);
  expect(await filesRead()).toBe(null);
  utimesSync(join(copy, 'a.dat'), 1, 1);
  expect(await filesRead()).toEqual(['a.dat']);
  expect(await filesRead()).toBe(null);
});
