import { existsSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { edit } from '../../objects/changing/changes.js';
import { verified } from '../../support/copies.js';
import { erase, filesWith, REASON, tracesOf } from '../../support/erasures.js';
import { addApp, addPausedApp, digest, inArchive, makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { expectValidArchive } from '../../support/outside.js';
import { must, newGroup, newObject, newUnit, newUser, publish } from '../../support/people.js';
import { clientOf, textsOf } from '../../support/transfers.js';

const newSecret = () => uniqueName('secret').replace('-', '');
const pathsOf = async (object, query = '') =>
  (await must(shared, 'GET', `objects/${object}/files${query}`)).files.map(({ path }) => path);
const preview = (object, paths, options) =>
  must(shared, 'POST', `objects/${object}/erasure-preview`, { paths }, options);
const hits = async (word) => (await must(shared, 'GET', `search?q=${word}`)).total;
const expectSound = async (object) => expect((await verified(shared, object)).problems).toEqual([]);

test('takes a folder out of every version and view, under its earlier name too, with all that was made of it', async (context) => {
  const [first, second, column, note, kept] = [1, 2, 3, 4, 5].map(newSecret);
  const unit = await newUnit(shared);
  const group = await newGroup(shared, [], { unit: unit.address });
  await must(shared, 'PUT', `groups/${group.name}/processors`, {
    processors: [{ name: 'technical-metadata' }, { name: 'previews' }],
  });
  const face = await sharp({ create: { width: 8, height: 8, channels: 3, background: 'red' } })
    .png()
    .toBuffer();
  const files = {
    'pilot/notes.txt': first,
    'pilot/face.png': face,
    'pilot/dropped.csv': `${column},b\n1,2\n`,
    'sub-02/notes.txt': kept,
  };
  const object = await newObject(shared, files, { group: group.name });
  await shared.wharf('attr', 'set', object, `diagnosis=${note}`, '--file', 'pilot/dropped.csv');
  await edit(object, { remove: ['pilot/dropped.csv'] });
  await edit(object, { move: [{ from: 'pilot', to: 'sub-01' }] });
  const tree = [
    { path: 'flat.txt', source: 'sub-01/notes.txt', attributes: { note } },
    { path: 'other.txt', source: 'sub-02/notes.txt' },
  ];
  await clientOf(shared).finish((await must(shared, 'POST', `objects/${object}/views`, { name: 'flat', tree })).id);
  await newObject(shared, { 'sub-01/notes.txt': second, 'pilot/later.txt': 'another pilot' }, { object });
  const thumbnail = (await must(shared, 'GET', `objects/${object}/files?view=previews`)).files[0].sha256;
  await expect.poll(() => hits(second)).toBe(1);

  const shown = await shared.wharf('erase', object, 'sub-01/');
  expect(shown).toMatchObject({
    earlierNames: { paths: ['pilot'] },
    copies: { paths: ['flat.txt'] },
    versions: [1, 2, 3, 4, 5],
    derived: [],
  });
  expect(await tracesOf(shared, first)).not.toEqual([]);
  expect(await shared.wharf('erase', object, 'sub-01/', '--reason', REASON, '--yes')).toMatchObject({
    kind: 'erasure',
    state: 'SUCCESSFUL',
    derived: [],
  });

  for (const trace of [first, second, thumbnail, digest(first), digest(face)])
    expect(await tracesOf(shared, trace)).toEqual([]);
  // The event that set an attribute by hand has quoted these, and has been delivered to the log.
  for (const trace of [column, note])
    expect(await tracesOf(shared, trace)).toEqual([join(shared.home, 'logs/worker.log')]);
  expect(filesWith('sub-01', inArchive(shared, object))).toEqual([]);
  for (const version of [1, 2, 3, 4])
    expect(await textsOf(shared, object, { version })).toEqual({ 'sub-02/notes.txt': kept });
  expect(await pathsOf(object)).toEqual(['pilot/later.txt', 'sub-02/notes.txt']);
  expect(await pathsOf(object, '?view=flat')).toEqual(['other.txt']);
  expect((await must(shared, 'GET', `units/${unit.address}`)).used).toBe(kept.length + 'another pilot'.length);
  await expect.poll(() => hits(kept)).toBe(1);
  const { items: history } = await must(shared, 'GET', `objects/${object}/history`);
  expect(history[0].story).toEqual([
    'Added pilot/ (1 file).',
    expect.stringMatching(`^Afterwards, 4 files were erased on .*: ${REASON}$`),
  ]);
  expect(history[2].story).toEqual(["No file's content changed, apart from any that were erased."]);
  const [event] = (await must(shared, 'GET', `events?object=${object}`)).items;
  expect(event).toMatchObject({ type: 'ERASURE', details: { reason: REASON, files: 4 } });
  await newObject(shared, { 'sub-03/notes.txt': 'it goes on' }, { object });
  await expectSound(object);
  await expectValidArchive(context, shared);
});

test('keeps bytes that another path of the newest version has, unless asked to erase those too', async (context) => {
  const [same, own] = [newSecret(), newSecret()];
  const object = await newObject(shared, {
    'sub-01/events.tsv': same,
    'sub-01/eeg': own,
    'sub-01/empty': '',
    'gone/empty': '',
  });
  await newObject(shared, { 'sub-02/events.tsv': same, 'sub-03/events.tsv': same, 'sub-04/x': 'x' }, { object });
  await edit(object, { remove: ['gone'] });

  expect(await erase(shared, object, ['sub-01'])).toMatchObject({ kept: ['sub-02/events.tsv', 'sub-03/events.tsv'] });
  expect(await textsOf(shared, object, { version: 1 })).toEqual({ 'gone/empty': '' });
  expect(await textsOf(shared, object)).toEqual({
    'sub-02/events.tsv': same,
    'sub-03/events.tsv': same,
    'sub-04/x': 'x',
  });
  expect(filesWith('sub-01', inArchive(shared, object))).toEqual([]);
  await expectValidArchive(context, shared);

  expect(await erase(shared, object, ['sub-02'], { identical: true })).toMatchObject({ kept: [] });
  expect(await pathsOf(object)).toEqual(['sub-04/x']);
  expect(await tracesOf(shared, same)).toEqual([]);
  await expectSound(object);
});

test('names the objects that came of the files or share their bytes, and only counts those that the caller may not see', async () => {
  const [secret, manager] = [newSecret(), await newUser(shared)];
  const object = await newObject(shared, { 'sub-01/a': secret, 'sub-02/a': 'other' }, { token: manager.token });
  const [app, client] = [
    await addApp(
      shared,
      'cat $(find "$INPUT_DIR" -type f) | wc -c > "$OUTPUT_DIR/size"; date +%N > "$OUTPUT_DIR/time"',
    ),
    clientOf(shared, manager.token),
  ];
  const run = async (input) => (await client.finish((await client.startTask({ app, inputs: [input] })).id)).object;
  const [result] = await Promise.all([run({ object }), run({ object, filter: 'sub-02/*' })]);
  const further = await run({ object: result });
  const copy = await newObject(shared, { b: secret }, { token: manager.token });
  await newObject(shared, { private: secret });

  const expected = { derived: [result, further, copy], hiddenObjects: 1 };
  expect(await preview(object, ['sub-01'], manager)).toMatchObject(expected);
  expect(await erase(shared, object, ['sub-01'], { token: manager.token })).toMatchObject(expected);
  expect(await textsOf(shared, copy)).toEqual({ b: secret });
});

test('leaves what is published to an administrator, and has the snapshot say what it has lost', async () => {
  const [secret, manager] = [newSecret(), await newUser(shared)];
  const { token } = manager;
  const object = await newObject(shared, { 'sub-01/a': secret, 'sub-02/a': 'intact' }, { token });
  const { pid } = await publish(shared, object, { token });
  await must(shared, 'POST', `objects/${object}/reopen`);
  await newObject(shared, { draft: 'never published' }, { object });
  await erase(shared, object, ['draft'], { token });
  expect((await must(shared, 'GET', `objects/${object}`)).snapshots[0].erasures).toBeUndefined();
  for (const paths of [['sub-01'], undefined]) {
    expect(await preview(object, paths, manager)).toMatchObject({ published: true, allowed: false });
    expect(
      await shared.api('POST', `objects/${object}/erasures`, { token, json: { paths, reason: REASON } }),
    ).toMatchObject({ code: 'forbidden' });
  }

  await erase(shared, object, ['sub-01'], { reason: 'Asked for <by a court>' });
  const page = await shared.fetch(`/${pid}`, { token: null, headers: { accept: 'text/html' } });
  expect(await page.text()).toContain(
    `1 file was erased on ${new Date().toISOString().slice(0, 10)}: Asked for &lt;by a court&gt;`,
  );
  expect(await textsOf(shared, object, { snapshot: 1 })).toEqual({ 'sub-02/a': 'intact' });
  await expectSound(object);

  await erase(shared, object);
  for (const address of [`/${pid}`, `/objects/${object}?snapshot=1`]) {
    const tombstone = await shared.fetch(address, { token: null, headers: { accept: 'text/html' } });
    expect([tombstone.status, await tombstone.text()]).toEqual([410, expect.stringContaining(REASON)]);
  }
  const record = await shared.fetch('/oai?verb=ListIdentifiers&metadataPrefix=oai_dc', { token: null });
  expect(await record.text()).toContain('status="deleted"');
});

test('purges a whole object at once, also a deleted one, and frees its short name', async () => {
  const [secret, name] = [newSecret(), uniqueName('study')];
  const [object, next] = [await newObject(shared, { a: secret }), await newObject(shared)];
  await must(shared, 'PUT', `objects/${object}/name`, { name });
  await must(shared, 'DELETE', `objects/${object}`);
  expect(await erase(shared, object)).toMatchObject({ state: 'SUCCESSFUL', whole: true });
  expect(existsSync(inArchive(shared, object))).toBe(false);
  expect(await tracesOf(shared, secret)).toEqual([]);
  await must(shared, 'PUT', `objects/${next}/name`, { name });
});

test('reaches staged downloads, workspaces, waiting deposits, what was set aside and the quarantine, and spares the rest', async () => {
  const [secret, client] = [newSecret(), clientOf(shared)];
  const { id: first, accessPoints } = await client.startIngest({ sharedFolder: true });
  makeTree({ a: secret, b: 'innocent' }, accessPoints.sharedFolder);
  await client.commitIngest(first);
  const { object } = await client.finish(first);
  const [paused, failing] = await Promise.all([addPausedApp(shared), addApp(shared, 'exit 1')]);
  const failed = await client.wait((await client.startTask({ app: failing, inputs: [object] })).id);
  const running = await client.startTask({ app: paused.name, inputs: [object] });
  const [staged, spared] = await Promise.all(
    [{}, { filter: 'b' }].map(async (part) => client.wait((await client.startDownload({ object, ...part })).id)),
  );
  const open = await client.startIngest({ object });
  const line = (path, text) =>
    `${JSON.stringify({ type: 'file', path, size: text.length, sha256: digest(text) })}\n${text}`;
  await client.uploadBatch(open.id, Buffer.from(line('again', secret) + line('new', 'its only copy')));
  makeTree(
    {
      [`quarantine/${object}/0123456789abcdef-a`]: `${secret}?`,
      [`quarantine/${object}/0123456789abcdef-b`]: 'innocen?',
    },
    shared.home,
  );
  await expect.poll(paused.starts).toHaveLength(1);
  const places = [
    `tasks/${failed.id}`,
    `tasks/${running.id}`,
    `staging/${staged.id}`,
    `staging/${open.id}`,
    'shared/.grace',
    'quarantine',
  ];
  for (const place of places) expect(filesWith(secret, join(shared.home, place)), place).not.toEqual([]);

  expect(await preview(object, ['a'])).toMatchObject({ stopped: 2 });
  const { id } = await erase(shared, object, ['a']);
  await expect.poll(() => shared.operation(id)).toMatchObject({ state: 'SUCCESSFUL' });
  expect(await tracesOf(shared, secret)).toEqual([]);
  for (const stopped of [running, staged])
    expect(await shared.operation(stopped.id)).toMatchObject({
      state: 'CANCELLED',
      warnings: [{ code: 'files-erased' }],
    });
  expect(await shared.operation(spared.id)).toMatchObject({ phase: 'READY', done: false });
  expect(filesWith('innocen?', join(shared.home, 'quarantine'))).toHaveLength(1);
  await client.commitIngest(open.id);
  await client.finish(open.id);
  expect(await textsOf(shared, object)).toEqual({ b: 'innocent', new: 'its only copy' });
});

test('refuses a path that no version has, an empty list, and a missing reason, and erases nothing', async () => {
  const object = await newObject(shared, { 'sub-01/a': 'a', 'sub-010': 'b' });
  const refusal = async (...args) => (await shared.attempt(['erase', object, ...args, '--yes'])).error.message;
  expect(await refusal('sub-01', 'sub-0*', '--reason', REASON)).toContain('has a file or folder "sub-0*"');
  expect(await refusal('', '--reason', REASON)).toContain('is empty');
  expect(await refusal('sub-01')).toContain('--reason');
  expect(await shared.api('POST', `objects/${object}/erasures`, { json: { paths: [], reason: REASON } })).toMatchObject(
    { http: 400 },
  );
  expect(await preview(object, ['sub-01'])).toMatchObject({ files: { paths: ['sub-01/a'] } });
  expect(await pathsOf(object)).toHaveLength(2);
});

test('warns where a deposit brings back a name that was erased, and only then', async () => {
  const files = { 'sub-01/eeg/raw': newSecret(), 'sub-010/raw': newSecret(), 'list.tsv': newSecret() };
  const folder = makeTree(files);
  const { object } = await shared.wharf('put', folder);
  await erase(shared, object, ['sub-01', 'list.tsv']);
  const warned = async (source) =>
    (await shared.wharf('put', source, '--to', object)).warnings.map(({ code, path }) => `${code} ${path}`);
  expect(await warned(makeTree({ 'sub-010/more': 'x', 'other/sub-01/raw': 'y' }))).toEqual([]);
  expect(await warned(folder)).toEqual(['erased-name-returns list.tsv', 'erased-name-returns sub-01']);
  expect(await warned(folder)).toEqual([]);
});
