import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeTree, makeTree, readTexts, shared } from '../../support/fixtures.js';
import { closeGate } from '../../support/gate.js';
import { succeeds } from '../../support/outside.js';
import { must, newGroup, newObject, newUser } from '../../support/people.js';
import { dropFolder, fetchTree, groupWithDropFolder, textsOf, warningsOf } from '../../support/transfers.js';

const outsideFile = () => join(makeTree({ secret: 'not for the archive' }), 'secret');

describe('the shared folder', () => {
  test('takes what is written there, follows no link out of it, and is sealed by the commit', async () => {
    const { id, accessPoints } = await shared.wharf('upload', 'start', '--shared-folder');
    const folder = makeTree(
      { 'a/b.txt': 'b', 'go.sh': 'true', large: 'x'.repeat(2_000_000) },
      accessPoints.sharedFolder,
    );
    const before = describeTree(folder);
    symlinkSync(outsideFile(), join(folder, 'out'));
    const stillOpen = openSync(join(folder, 'large'), 'r+');
    const done = await shared.wharf('upload', 'commit', id);
    expect(() => writeFileSync(join(folder, 'late'), '')).toThrow('ENOENT');
    writeSync(stillOpen, 'written after the commit');
    closeSync(stillOpen);
    expect(warningsOf(done)).toEqual([['link-outside', 'out']]);
    expect(describeTree(await fetchTree(shared, done.object))).toEqual(before);
    expect(shared.has('shared', '.sealed', id)).toBe(false);
  });

  test('hands back what it refuses, to be mended and retried', async () => {
    const { id, accessPoints } = await must(shared, 'POST', 'ingests', { sharedFolder: true });
    const folder = makeTree({ good: 'g' }, accessPoints.sharedFolder);
    const latin1 = Buffer.concat([Buffer.from(`${folder}/caf`), Buffer.from([0xe9])]);
    writeFileSync(latin1, 'c');
    expect((await shared.attempt(['upload', 'commit', id])).error.message).toMatch(
      /^The name of "caf." is not valid UTF-8/,
    );
    renameSync(latin1, join(folder, 'café'));
    expect(await textsOf(shared, (await shared.wharf('retry', id)).object)).toEqual({ good: 'g', café: 'c' });
  });

  test('loses a download when its reader loses the right', async () => {
    const [reader, object] = [await newUser(shared), await newObject(shared)];
    await must(shared, 'PUT', `objects/${object}/grants/users/${reader.name}`, { role: 'viewer' });
    const { accessPoints } = await shared.attempt(['deliver', object, '--shared-folder'], { token: reader.token });
    expect(readTexts(accessPoints.sharedFolder)).toEqual({ 'a.txt': 'a' });
    await must(shared, 'DELETE', `objects/${object}/grants/users/${reader.name}`);
    await expect.poll(() => existsSync(accessPoints.sharedFolder)).toBe(false);
  });
});

describe('a drop folder', () => {
  const objectsOf = async (group) => (await must(shared, 'GET', `objects?group=${group.name}`)).items;
  const namesIn = (group, folder) => readdirSync(dropFolder(shared, group, folder)).sort();
  const moveToReady = (group, name) =>
    renameSync(dropFolder(shared, group, 'incoming', name), dropFolder(shared, group, 'ready', name));

  test('ingests each folder and package that is moved to ready/, and leaves incoming/ alone', async () => {
    const group = await groupWithDropFolder(shared);
    const incoming = makeTree(
      { 'run 1/a': 'a', 'packed/b': 'b', 'waiting/c': 'c' },
      dropFolder(shared, group, 'incoming'),
    );
    symlinkSync(outsideFile(), join(incoming, 'run 1/out'));
    await succeeds(['tar', '-czf', '../run 2.tgz', 'b'], { cwd: join(incoming, 'packed') });
    for (const name of ['run 1', 'run 2.tgz']) moveToReady(group, name);
    await expect.poll(() => namesIn(group, 'ready')).toEqual([]);
    const found = await Promise.all(
      (await objectsOf(group)).map(async ({ id, title }) => [title, await textsOf(shared, id)]),
    );
    expect(found.sort()).toEqual([
      ['run 1', { a: 'a' }],
      ['run 2', { b: 'b' }],
    ]);
    expect([readTexts(incoming), namesIn(group, 'rejected')]).toEqual([{ 'packed/b': 'b', 'waiting/c': 'c' }, []]);
  });

  test('keeps a drop until it is in the archive, and ingests it once across a killed worker', async () => {
    const group = await groupWithDropFolder(shared);
    makeTree({ 'run/a': 'a' }, dropFolder(shared, group, 'incoming'));
    const gate = await closeGate(shared, 'with its version built but not recorded');
    const { id } = await shared.wharf('drop', group.name, 'run', '--title', 'By the API', '--no-wait');
    await gate.reached();
    expect(readTexts(dropFolder(shared, group, 'ready'))).toEqual({ 'run/a': 'a' });
    shared.kill('worker');
    await gate.open();
    expect((await shared.settled(id)).state).toBe('SUCCESSFUL');
    expect([namesIn(group, 'ready'), namesIn(group, '.work')]).toEqual([[], []]);
    expect(await objectsOf(group)).toMatchObject([{ title: 'By the API' }]);
  });

  test('does not remove what was added to a drop while it was ingested', async () => {
    const group = await groupWithDropFolder(shared);
    makeTree({ 'run/a': 'a' }, dropFolder(shared, group, 'incoming'));
    const gate = await closeGate(shared, 'while its files are placed');
    const { id } = await must(shared, 'POST', `groups/${group.name}/drops`, { name: 'run' });
    await gate.reached();
    makeTree({ 'run/late': 'late' }, dropFolder(shared, group, 'ready'));
    await gate.open();
    await shared.settled(id);
    expect(readTexts(dropFolder(shared, group, 'rejected'))).toEqual({
      'run/a': 'a',
      'run/late': 'late',
      'run.txt': expect.stringContaining('changed while it was ingested'),
    });
  });

  test('moves what it refuses to rejected/, and says why', async () => {
    const group = await groupWithDropFolder(shared);
    const incoming = makeTree(
      { 'cut.zip': 'PK, and no more', 'bag/bagit.txt': 'wrong' },
      dropFolder(shared, group, 'incoming'),
    );
    symlinkSync(dirname(outsideFile()), join(incoming, 'link'));
    for (const name of ['cut.zip', 'bag', 'link']) moveToReady(group, name);
    await expect
      .poll(() => namesIn(group, 'rejected'))
      .toEqual(['bag', 'bag.txt', 'cut.zip', 'cut.zip.txt', 'link', 'link.txt']);
    const reason = (name) => readFileSync(dropFolder(shared, group, 'rejected', `${name}.txt`), 'utf8');
    expect(['cut.zip', 'bag', 'link'].map(reason)).toEqual(
      [/is cut short/, /line 1 of bagit.txt/, /is a link/].map((form) => expect.stringMatching(form)),
    );
    expect([namesIn(group, 'ready'), await objectsOf(group)]).toEqual([[], []]);
  });

  test("delivers a package to outgoing/, for the group's members alone", async () => {
    const outsider = await newUser(shared);
    const [group, object] = [await newGroup(shared), await newObject(shared, undefined, { token: outsider.token })];
    const command = ['deliver', object, '--group', group.name, '--format', 'tar'];
    expect((await shared.attempt(command, { token: outsider.token })).error.code).toBe('forbidden');
    const { delivered, state } = await shared.wharf(...command);
    expect([state, namesIn(group, 'outgoing')]).toEqual(['SUCCESSFUL', [basename(delivered)]]);
    expect(await succeeds(['tar', '-tf', join(shared.home, 'drop', delivered)])).toBe('a.txt\n');
  });
});
