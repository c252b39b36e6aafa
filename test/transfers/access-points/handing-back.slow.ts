import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  existsSync,
  linkSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeTree, readTexts, shared } from '../../support/fixtures.js';
import { afterSweeps, closeGate, queryCatalog } from '../../support/gate.js';
import { must, newObject } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { clientOf, dropFolder, groupWithDropFolder, textsOf, warningsOf } from '../../support/transfers.js';

const FILES = { 'only/copy.txt': 'irreplaceable', 'top.txt': 'top' };
const NAMED = [
  ['handed-back', undefined],
  ['not-archived', 'only/copy.txt'],
  ['not-archived', 'top.txt'],
];

async function upload(files = FILES, fields = {}) {
  const { id, accessPoints } = await must(shared, 'POST', 'ingests', { sharedFolder: true, ...fields });
  return { id, folder: makeTree(files, accessPoints.sharedFolder), sealed: join(shared.home, 'shared/.sealed', id) };
}

function sendWhole(id, path, body) {
  return must(shared, 'PUT', `ingests/${id}/files/${path}`, undefined, { body });
}

async function sendInParts(id, path, text) {
  const tus = { 'tus-resumable': '1.0.0', 'content-type': 'application/offset+octet-stream' };
  const begun = await clientOf(shared).transfers.createUpload(id, { path, size: text.length });
  for (const [offset, body] of [...text].entries()) {
    const part = { method: 'PATCH', body, headers: { ...tus, 'upload-offset': offset } };
    expect((await shared.fetch(`ingests/${id}/uploads/${begun.id}`, part)).status).toBe(204);
  }
}

async function commit(id) {
  await must(shared, 'POST', `ingests/${id}/commit`);
  return shared.settled(id);
}

async function retry(id) {
  await must(shared, 'POST', `operations/${id}/retry`);
  return shared.settled(id);
}

/** Commits, and acts once the folder has been read. */
async function whileArchiving(id, act) {
  const gate = await closeGate(shared, 'while its files are placed');
  await must(shared, 'POST', `ingests/${id}/commit`);
  await gate.reached();
  await act();
  await gate.open();
  return shared.settled(id);
}

/** Cancels, and waits until the staged copies have gone. */
async function cancel(id) {
  await must(shared, 'POST', `operations/${id}/cancel`);
  await expect.poll(() => shared.operation(id)).toMatchObject({ done: true, expiresAt: null });
  return shared.operation(id);
}

/** Has the grace of an ingest's files run out, and waits until they have been dealt with. */
async function endGrace(place, id) {
  const aside = join(place, '.grace', id);
  utimesSync(aside, 1000, 1000);
  await afterSweeps(shared, () => existsSync(aside)).toBe(false);
}

/** Has a file open, with one line in it. The function that it returns writes another. */
function pausedWriter(path) {
  const file = openSync(path, 'w');
  writeSync(file, '1\n');
  return () => {
    writeSync(file, '2\n');
    closeSync(file);
  };
}

describe('a shared folder', () => {
  test('comes back whole when its committed ingest is cancelled, and goes by a discard', async () => {
    const { id, folder } = await upload();
    const cancelled = await whileArchiving(id, () => must(shared, 'POST', `operations/${id}/cancel`));
    expect([cancelled.state, readTexts(folder), warningsOf(cancelled)]).toEqual(['CANCELLED', FILES, NAMED]);
    expect(cancelled.warnings[0].message).toContain(`is in ${folder}. It is removed at ${cancelled.handedBack.until}`);
    expect((await shared.api('POST', `operations/${id}/retry`)).detail).toContain(`at ${folder}. Move them`);
    expect((await shared.wharf('upload', 'list')).handedBack.map((ingest) => ingest.id)).toContain(id);
    const discarded = await shared.wharf('upload', 'discard', id);
    expect([existsSync(folder), discarded.warnings]).toEqual([false, []]);
  });

  test('stays when an unfinished upload is cancelled, but not when it is discarded or empty', async () => {
    const [kept, discarded, empty] = [await upload(), await upload(), await upload({})];
    expect([warningsOf(await cancel(kept.id)), readTexts(kept.folder)]).toEqual([NAMED, FILES]);
    await must(shared, 'POST', `operations/${discarded.id}/discard`);
    expect([(await shared.settled(discarded.id)).state, existsSync(discarded.folder)]).toEqual(['CANCELLED', false]);
    expect([(await cancel(empty.id)).handedBack, existsSync(empty.folder)]).toEqual([undefined, false]);
  });

  test('cannot be discarded while it is ingested', async () => {
    const { id } = await upload();
    const refuse = async () => expect((await shared.api('POST', `operations/${id}/discard`)).code).toBe('wrong-state');
    expect(await textsOf(shared, (await whileArchiving(id, refuse)).object)).toEqual(FILES);
  });

  test('outlasts the cancellation of a refused ingest, until the time that it states', async () => {
    const { id, folder } = await upload(FILES, { bag: true });
    expect((await commit(id)).error.code).toBe('invalid-bag');
    expect([warningsOf(await cancel(id)), readTexts(folder)]).toEqual([NAMED, FILES]);

    // It was written to just now, which puts the expiry off.
    const past = '2020-01-01T00:00:00.000Z';
    const expire = `update operations set outcome = jsonb_set(outcome, '{handedBack,until}', '"${past}"') where id = $1`;
    await queryCatalog(shared, expire, [id]);
    await afterSweeps(shared, async () => (await shared.operation(id)).handedBack.until).not.toBe(past);
    expect(readTexts(folder)).toEqual(FILES);
  });

  test('gives back what was added or changed after the commit, and only that', async () => {
    const { id, folder, sealed } = await upload({ ...FILES, 'same/size': 'old', 'same/bytes': 'kept' });
    linkSync(join(folder, 'top.txt'), join(folder, 'twin.txt'));
    const done = await whileArchiving(id, () => {
      const { atime, mtime } = statSync(join(sealed, 'same/size'));
      makeTree({ 'only/late.txt': 'late', 'same/size': 'new', 'same/bytes': 'kept' }, sealed);
      utimesSync(join(sealed, 'same/size'), atime, mtime);
    });
    expect([done.state, readTexts(folder)]).toEqual(['SUCCESSFUL', { 'only/late.txt': 'late', 'same/size': 'new' }]);
    expect(done.handedBack).toMatchObject({ folder, paths: ['only/late.txt', 'same/size'], more: false });
    expect(await textsOf(shared, done.object)).toMatchObject({ ...FILES, 'same/size': 'old', 'twin.txt': 'top' });
  });

  test('loses nothing of a writer that goes on all through the ingest', async () => {
    const { id, folder } = await upload({});
    const script = 'i=0; while echo $i > "f$i"; do echo "f$i"; i=$((i+1)); sleep 0.01; done';
    const writer = spawn('sh', ['-c', script], { cwd: folder });
    const [ended, written] = [once(writer, 'close'), []];
    writer.stdout.on('data', (chunk) => written.push(chunk));
    await expect.poll(() => readdirSync(folder).length).toBeGreaterThan(3);
    const { object } = await commit(id);
    writer.kill();
    await ended;
    // It is refused if a file is caught half written, and then all of it comes back.
    const safe = { ...(object && (await textsOf(shared, object))), ...(existsSync(folder) && readTexts(folder)) };
    const names = Buffer.concat(written).toString().trim().split('\n');
    expect(safe).toMatchObject(Object.fromEntries(names.map((name) => [name, `${name.slice(1)}\n`])));
  });

  test('gives a file back whose writer has paused for longer than the ingest took', async () => {
    const { id, folder } = await upload({ ...FILES, old: 'of last year' });
    utimesSync(join(folder, 'old'), 1000, 1000);
    const goOn = pausedWriter(join(folder, 'only/run.log'));
    expect([(await commit(id)).state, existsSync(folder)]).toEqual(['SUCCESSFUL', false]);
    expect(Object.values(readTexts(join(shared.home, 'shared/.grace', id, 'files')))).not.toContain('of last year');
    goOn();
    await endGrace(join(shared.home, 'shared'), id);
    expect(readTexts(folder)).toEqual({ 'only/run.log': '1\n2\n' });
    await expect.poll(async () => (await shared.operation(id)).handedBack?.paths).toEqual(['only/run.log']);
  });

  test('is named as it is now, after it has come back', async () => {
    const { id, folder } = await upload();
    await cancel(id);
    renameSync(join(folder, 'top.txt'), join(folder, 'later.txt'));
    expect((await shared.operation(id)).handedBack.paths).toEqual(['later.txt', 'only/copy.txt']);
  });

  // Both copies of `twice` have one size, so only their bytes tell them apart.
  test.for([
    ['whole', sendWhole],
    ['in parts', sendInParts],
  ])('takes the place of no file that was sent %s in another way', async ([, send]) => {
    const { id, folder } = await upload({ same: 'equal', twice: 'first' });
    for (const [path, text] of Object.entries({ same: 'equal', twice: 'other' })) await send(id, path, text);
    expect((await commit(id)).error).toMatchObject({
      code: 'path-conflict',
      message: expect.stringContaining('twice'),
    });
    renameSync(join(folder, 'twice'), join(folder, 'renamed'));
    expect(await textsOf(shared, (await retry(id)).object)).toEqual({
      same: 'equal',
      twice: 'other',
      renamed: 'first',
    });
  });

  test('keeps what a writer puts at its old path anew', async () => {
    const { id, folder, sealed } = await upload({ early: 'e' });
    const done = await whileArchiving(id, () => {
      makeTree({ 'in/anew': 'a', both: 'new' }, folder);
      makeTree({ 'in/late': 'l', both: 'old' }, sealed);
    });
    const aside = done.handedBack.paths.find((path) => path.startsWith('both.committed-'));
    expect(readTexts(folder)).toEqual({ 'in/anew': 'a', 'in/late': 'l', both: 'new', [aside]: 'old' });
  });

  test('is read anew by a retry, once what was refused is mended', async () => {
    const { id, folder } = await upload({ 'broken.zip': 'PK\x03\x04 and no more', kept: 'k' }, { unpack: true });
    expect((await commit(id)).error.code).toBe('invalid-package');
    renameSync(join(folder, 'broken.zip'), join(newFolder(), 'broken.zip'));
    writeFileSync(join(folder, 'mended.tar'), execFileSync('tar', ['-c', '-C', makeTree({ inner: 'i' }), 'inner']));
    const { state, object } = await retry(id);
    expect([state, await textsOf(shared, object), existsSync(folder)]).toEqual([
      'SUCCESSFUL',
      { inner: 'i', kept: 'k' },
      false,
    ]);
  });

  test('is not read anew if that would drop what was sent beside it', async () => {
    const { id } = await upload(FILES, { bag: true });
    await must(shared, 'PUT', `ingests/${id}/files/sent`, undefined, { body: 's' });
    await commit(id);
    expect((await shared.api('POST', `operations/${id}/retry`)).detail).toContain('Move them to a new upload');
  });

  test.for([
    ['as it is then', ['top.txt'], { 'only/copy.txt': 'irreplaceable' }, [['left-out', 'top.txt']]],
    ['from its staged copy, if only hidden files and folders are left', ['top.txt', 'only/copy.txt'], FILES, []],
  ])('goes in by a retry once its object is reopened, %s', async ([, removed, expected, warnings]) => {
    const object = await newObject(shared);
    const { id, folder } = await upload({ ...FILES, '.DS_Store': '' }, { object });
    await shared.settled((await must(shared, 'POST', 'publications', { object, release: false, license: 'MIT' })).id);
    expect((await commit(id)).error.code).toBe('object-closed');
    await must(shared, 'POST', `objects/${object}/reopen`);
    for (const name of removed) rmSync(join(folder, name), { recursive: true });
    expect(warningsOf(await retry(id))).toEqual(warnings);
    expect(await textsOf(shared, object)).toEqual({ 'a.txt': 'a', '.DS_Store': '', ...expected });
  });

  test('removes nothing through a link that has taken the place of a folder', async () => {
    const { id, sealed } = await upload();
    const elsewhere = join(makeTree({}), 'only');
    await whileArchiving(id, () => {
      renameSync(join(sealed, 'only'), elsewhere);
      symlinkSync(elsewhere, join(sealed, 'only'));
    });
    expect(readTexts(elsewhere)).toEqual({ 'copy.txt': 'irreplaceable' });
  });
});

test('a drop is kept, and the file named, if that was rewritten with its old size and time', async () => {
  const group = await groupWithDropFolder(shared);
  const incoming = makeTree({ 'run/a': 'old' }, dropFolder(shared, group, 'incoming'));
  utimesSync(join(incoming, 'run/a'), 1000, 1000);
  const gate = await closeGate(shared, 'while its files are placed');
  const { id } = await must(shared, 'POST', `groups/${group.name}/drops`, { name: 'run' });
  await gate.reached();
  writeFileSync(dropFolder(shared, group, 'ready/run/a'), 'new');
  utimesSync(dropFolder(shared, group, 'ready/run/a'), 1000, 1000);
  await gate.open();
  expect((await shared.settled(id)).handedBack).toEqual({
    folder: `${group.name}/rejected/run`,
    paths: ['a'],
    more: false,
    until: null,
  });
  expect(readTexts(dropFolder(shared, group, 'rejected/run'))).toEqual({ a: 'new' });
});

test('a dropped file goes to rejected/ if its writer has only paused', async () => {
  const group = await groupWithDropFolder(shared);
  const incoming = makeTree({ 'run/quiet': 'q' }, dropFolder(shared, group, 'incoming'));
  const goOn = pausedWriter(join(incoming, 'run/log'));
  const { id } = await must(shared, 'POST', `groups/${group.name}/drops`, { name: 'run' });
  await shared.settled(id);
  goOn();
  await endGrace(dropFolder(shared, group), id);
  expect(readTexts(dropFolder(shared, group, 'rejected'))).toEqual({
    'run/log': '1\n2\n',
    'run.txt': expect.stringContaining('"log"'),
  });
});

test.for(['dir', 'bag', 'tar'])(
  'a delivered %s is taken away, and what was written beside it is not',
  async (format) => {
    const object = await newObject(shared, FILES);
    const { id } = await must(shared, 'POST', 'downloads', { object, format, sharedFolder: true });
    const written = { 'only/results.txt': 'mine', ...(format === 'dir' && { 'top.txt': 'edited' }) };
    const folder = makeTree(written, (await shared.settled(id)).accessPoints.sharedFolder);
    const { handedBack } = await cancel(id);
    expect([readTexts(folder), handedBack.paths]).toEqual([written, Object.keys(written)]);
    expect((await shared.api('POST', `operations/${id}/retry`)).detail).toContain('Start a new delivery');
    const { stderr } = await shared.cli(['upload', 'discard', id]);
    expect([stderr, existsSync(folder)]).toEqual([expect.stringContaining(`Deleted ${folder}`), false]);
  },
);
