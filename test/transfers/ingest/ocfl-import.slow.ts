import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { validate } from '../../../lib/ocfl/validate.js';
import { digest, inArchive, inventoryOf, makeTree, ownStack, uniqueName } from '../../support/fixtures.js';
import { closeGate } from '../../support/gate.js';
import { expectImported, makeOcflObject } from '../../support/ocfl.js';
import { expectValidArchive, needData, needProgram, succeeds } from '../../support/outside.js';
import { ingest, must, newGroup, newUser, publish } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';

const stack = ownStack();
const THREE = [{ a: '1' }, { a: '2', b: '1' }, { b: '1' }];

async function newTarget() {
  const { name } = await newGroup(stack);
  const args = (folder) => ['ocfl', 'import', folder, '--group', name];
  return {
    name,
    args,
    run: (folder, ...more) => stack.attempt([...args(folder), ...more]),
    objects: async () => (await must(stack, 'GET', `objects?group=${name}`)).items.map(({ id }) => id),
  };
}

test('imports every good and warning fixture with each version, and no bad one', {
  timeout: 900_000,
}, async (context) => {
  const target = await newTarget();
  const imported = [];
  for (const kind of ['good-objects', 'warn-objects']) {
    const { code, objects } = await target.run(needData(context, `ocfl/1.1/${kind}`));
    expect(code).toBe(0);
    imported.push(...objects);
  }
  for (const { id, path } of imported) await expectImported(stack, id, path);
  const bad = needData(context, 'ocfl/1.1/bad-objects');
  const { refused } = await target.run(bad, '--keep-going');
  // The empty one is no object at all, and so a fault of the folder above it.
  const named = readdirSync(bad).filter((name) => name !== 'E003_E063_empty');
  expect(refused.map(({ path }) => path)).toEqual(named.sort().map((name) => join(bad, name)));
  expect(await target.objects()).toHaveLength(25);
});

test('names the objects that it refuses, and stores nothing unless told to keep going', async () => {
  const [target, root] = [await newTarget(), makeTree({ '0=ocfl_1.1': 'ocfl_1.1\n' })];
  const make = (name, states) => makeOcflObject(states, { id: `urn:example:${name}`, folder: join(root, name) });
  make('a', [{ a: '1' }]);
  writeFileSync(join(make('b', THREE), 'v2/content/1'), 'x');
  make('c', [{ a: '1' }, { ['n'.repeat(256)]: '1' }]);
  const refused = [
    { path: join(root, 'b'), code: 'invalid-ocfl' },
    { path: join(root, 'c'), code: 'invalid-path' },
  ];
  expect(await target.run(root)).toMatchObject({ code: 1, objects: [], refused });
  expect(await target.objects()).toEqual([]);
  expect(await target.run(root, '--keep-going')).toMatchObject({
    code: 1,
    objects: [{ ocflId: 'urn:example:a' }],
    refused,
  });
  expect(await target.objects()).toHaveLength(1);
  const outsider = await stack.attempt(target.args(join(root, 'a')), await newUser(stack));
  expect(outsider).toMatchObject({ code: 1, error: { code: 'forbidden' } });
});

test.for([
  ['the same machine', {}],
  ['another machine', { XDG_STATE_HOME: newFolder() }],
])('carries on from %s after being killed, and doubles nothing', async ([, env]) => {
  const [target, folder] = [await newTarget(), makeOcflObject(THREE)];
  const ingests = async () =>
    (await must(stack, 'GET', 'operations?kind=ingest')).items.filter(({ committed, done }) => committed && !done);
  const gate = await closeGate(stack, 'with its version built but not recorded');
  onTestFinished(() => gate.open());
  const [program, ...args] = [...stack.program, ...target.args(folder)];
  const start = (more) => spawn(program, args, { env: { ...stack.environment(), ...more } });
  const first = start();
  await gate.reached();
  first.kill('SIGKILL');
  await once(first, 'exit');

  const second = start(env);
  const exit = once(second, 'exit');
  if (env.XDG_STATE_HOME) await expect.poll(ingests).toHaveLength(2);
  else expect(String(await once(second.stderr, 'data'))).toContain('Carrying on');
  await gate.open();
  expect((await exit)[0]).toBe(0);
  const objects = await target.objects();
  expect(objects).toHaveLength(1);
  await expectImported(stack, objects[0], folder);
});

test('lets two imports of one source run at once', async () => {
  const [target, folder] = [await newTarget(), makeOcflObject(THREE)];
  const results = await Promise.all([target.run(folder), target.run(folder)]);
  const objects = await target.objects();
  expect(objects).toHaveLength(1);
  for (const result of results) expect(result).toMatchObject({ code: 0, objects: [{ id: objects[0] }] });
  await expectImported(stack, objects[0], folder);
});

test('keeps the fixity of large files, and stores them once', async () => {
  const [medium, large] = [Buffer.alloc(2 ** 21, 'm'), Buffer.alloc(2 ** 25 + 1, 'l')];
  const folder = makeOcflObject(
    [
      { medium, large },
      { 'moved/medium': medium, 'moved/large': large },
    ],
    { fixity: ['sha1', 'blake2b-512'] },
  );
  const [{ id }] = (await (await newTarget()).run(folder)).objects;
  await expectImported(stack, id, folder);
  for (const algorithm of ['sha1', 'sha512', 'blake2b-512']) {
    const of = (bytes) => digest(bytes, algorithm.replace('-', ''));
    expect(inventoryOf(stack, id).fixity[algorithm]).toEqual({
      [of(medium)]: ['v1/content/data/medium'],
      [of(large)]: ['v1/content/data/large'],
    });
  }
  expect(readdirSync(inArchive(stack, id, 'v2/content'))).toEqual(['meta']);
});

test('replaces neither a history nor what was deposited or noted here', async () => {
  const [target, folder] = [await newTarget(), makeOcflObject([{ a: '1', b: '1' }])];
  const rewrite = (...more) => target.run(makeOcflObject([{ a: '1', b: '1' }, ...more], { folder }));
  const [{ id }] = (await target.run(folder)).objects;
  await stack.wharf('attr', 'set', id, 'site=north', '--file', 'a');
  expect(await rewrite({ a: '2' })).toMatchObject({ code: 0, objects: [{ id, added: 1 }] });
  expect((await must(stack, 'GET', `objects/${id}/file-attributes`)).items).toMatchObject([
    { path: 'a', attributes: { site: 'north' } },
  ]);
  expect((await rewrite({ a: '3' })).error).toMatchObject({
    code: 'object-changed',
    message: expect.stringContaining('Its v2 is not'),
  });
  await ingest(stack, { own: 'x' }, { object: id });
  expect((await rewrite({ a: '2' }, { a: '4' })).error).toMatchObject({
    code: 'object-changed',
    message: expect.stringContaining('deposited into it since'),
  });
  expect((await must(stack, 'GET', `objects/${id}`)).version).toBe(3);
});

test('takes versions only in their order, and shows their users only to those with a role', async () => {
  const fields = {
    id: uniqueName('id'),
    created: '2020-01-01T00:00:00Z',
    user: { name: 'Depositor' },
    fingerprint: digest(''),
  };
  const send = (version, more, other) =>
    ingest(stack, { a: version }, { imported: { ...fields, version, ...other }, ...more });
  expect((await send('v2')).error.code).toBe('invalid-request');
  const { object } = await send('v1');
  expect((await send('v1')).error.code).toBe('already-exists');
  expect((await send('v1', { object })).error.code).toBe('already-exists');
  expect((await send('v3', { object })).error.code).toBe('invalid-request');
  expect((await send('v2', { object }, { id: 'other' })).error.code).toBe('invalid-request');
  await expect(send('v2', { object, unpack: true })).rejects.toThrow(/400/);
  await publish(stack, object);
  const shown = await must(stack, 'GET', `objects/${object}`, undefined, { token: null });
  expect(shown.versions.map(({ number, imported }) => [number, imported])).toEqual([[shown.version, undefined]]);
});

test("accepts and imports ocfl-py's root", async (context) => {
  needProgram(context, 'ocfl-root.py', 'pip install ocfl-py');
  const [root, object] = [join(newFolder(), 'root'), join(newFolder(), 'object')];
  const about = [
    '--id',
    'ark:/1/ü x',
    '--message',
    'First',
    '--name',
    'Depositor',
    '--address',
    'mailto:d@example.org',
  ];
  await succeeds([
    'ocfl-object.py',
    'create',
    '--srcdir',
    makeTree({ 'a b/ü.txt': '1', empty: '' }),
    '--objdir',
    object,
    ...about,
  ]);
  await succeeds(['ocfl-root.py', 'create', '--root', root, '--layout', '0003-hash-and-id-n-tuple-storage-layout']);
  await succeeds(['ocfl-root.py', 'add', '--root', root, '--src', object]);
  expect(validate(root)).toMatchObject({ objects: 1, errors: [] });
  await expectImported(stack, (await (await newTarget()).run(root)).objects[0].id, object);
});

test('leaves an archive that both validators accept', async (context) => {
  await ingest(stack);
  const { errors, warnings } = await stack.wharf('ocfl', 'validate', join(stack.home, 'archive'));
  expect([errors, new Set(warnings.map(({ code }) => code))]).toEqual([[], new Set(['W004'])]);
  await expectValidArchive(context, stack);
});
