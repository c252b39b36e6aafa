// What an erasure takes, and what it must not, where names are used again and files have gone other ways.

import sharp from 'sharp';
import { expect, test } from 'vitest';
import { edit, pathsOf, revert, setAttributes } from '../../objects/changing/changes.js';
import { verified } from '../../support/copies.js';
import { erase, REASON, tracesOf } from '../../support/erasures.js';
import { addApp, digest, makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { makeOcflObject } from '../../support/ocfl.js';
import { expectValidArchive } from '../../support/outside.js';
import { ingest, must, newGroup, newObject, newUser, publish } from '../../support/people.js';
import { clientOf, send, textsOf, warningsOf } from '../../support/transfers.js';

const preview = (object, paths, options) =>
  must(shared, 'POST', `objects/${object}/erasure-preview`, { paths }, options);
const move = (object, from, to) => edit(object, { move: [{ from, to }] });
const addView = async (object, view) =>
  clientOf(shared).finish((await must(shared, 'POST', `objects/${object}/views`, view)).id);
const newImage = (background) =>
  sharp({ create: { width: 8, height: 8, channels: 3, background } })
    .png()
    .toBuffer();

async function groupWithPreviews() {
  const { name } = await newGroup(shared);
  await must(shared, 'PUT', `groups/${name}/processors`, { processors: [{ name: 'previews' }] });
  return name;
}

test('leaves alone what had an earlier name before, and says where a name that is given has been another file', async () => {
  const object = await newObject(shared, { 'incoming/eeg': 'A raw', 'incoming/dropped': 'A dropped' });
  await edit(object, { remove: ['incoming/dropped'] });
  await move(object, 'incoming', 'sub-01');
  await newObject(shared, { 'sub-01/eeg': 'A clean', 'incoming/eeg': 'B raw' }, { object });
  await move(object, 'incoming', 'sub-02');
  expect(await preview(object, ['incoming'])).toMatchObject({ renamedAway: { paths: ['sub-01/eeg', 'sub-02/eeg'] } });
  await erase(shared, object, ['sub-02']);
  expect(await textsOf(shared, object, { version: 1 })).toEqual({
    'incoming/eeg': 'A raw',
    'incoming/dropped': 'A dropped',
  });
  for (const version of [4, 5]) expect(await pathsOf(object, `version=${version}`)).toEqual(['sub-01/', 'sub-01/eeg']);
  expect((await verified(shared, object)).problems).toEqual([]);
});

test('spares and lists what was removed before its name was used again, unless a revert brought it back', async () => {
  const object = await newObject(shared, { 'incoming/eeg': 'A', 'pilot/eeg': 'C first', other: 'other' });
  await newObject(shared, { 'pilot/eeg': 'C second' }, { object });
  await edit(object, { remove: ['incoming'] });
  await edit(object, { remove: ['pilot'] });
  await revert(object, { version: 3 });
  await newObject(shared, { 'incoming/eeg': 'B' }, { object });
  await move(object, 'incoming', 'sub-02');
  await move(object, 'pilot', 'sub-03');
  expect(await erase(shared, object, ['sub-02', 'sub-03'])).toMatchObject({
    progress: { files: 2 },
    namesakes: { paths: ['incoming/eeg'] },
  });
  expect(await textsOf(shared, object, { version: 1 })).toEqual({ 'incoming/eeg': 'A', other: 'other' });
  const again = await ingest(shared, { 'pilot/eeg': 'C second' }, { object });
  expect(warningsOf(again)).toEqual([['erased-name-returns', 'pilot']]);
});

test('an import says that its next version brings an erased name back', async () => {
  const [states, id] = [
    [{ 'sub-01/a': 'private' }, { 'sub-01/a': 'private', b: 'b' }],
    `urn:example:${uniqueName('x')}`,
  ];
  const folder = makeOcflObject(states.slice(0, 1), { id });
  await erase(shared, (await shared.wharf('ocfl', 'import', folder)).objects[0].id, ['sub-01']);
  makeOcflObject(states, { id, folder });
  expect((await shared.cli(['ocfl', 'import', folder])).stderr).toContain('"sub-01": What had this name was erased');
});

test('takes a file from a view of a view that lists it, where its bytes are kept', async () => {
  const [object, note] = [await newObject(shared, { 'sub-01/c': 'same', 'sub-02/c': 'same' }), uniqueName('note')];
  const tree = [
    { path: 'first', source: 'sub-01/c', attributes: { note } },
    { path: 'second', source: 'sub-02/c' },
  ];
  await addView(object, { name: 'flat', tree });
  await shared.wharf('view', 'add', object, 'again', '--from', 'flat', '--include', '*');
  await erase(shared, object, ['sub-01']);
  expect(await pathsOf(object, 'view=again')).toEqual(['second']);
  await expect.poll(() => tracesOf(shared, note)).toEqual([]);
});

test('lists a result that was reused, and one that lies behind an erased result', async () => {
  const [files, client] = [{ 'sub-01/a': uniqueName('secret') }, clientOf(shared)];
  const [one, twin] = [await newObject(shared, files), await newObject(shared, files)];
  const app = await addApp(shared, 'cat $(find "$INPUT_DIR" -type f) | sha256sum > "$OUTPUT_DIR/sum"');
  const run = async (object) =>
    (await client.finish((await client.startTask({ app, inputs: [{ object }] })).id)).object;
  const result = await run(one);
  expect(await run(twin)).toBe(result);
  const further = await run(result);
  expect((await preview(twin, ['sub-01'])).derived).toEqual([one, result, further]);
  await erase(shared, result);
  expect(await preview(one, ['sub-01'])).toMatchObject({ derived: [twin, further], hiddenObjects: 0 });
});

test('follows paths that are longer than a key, and keeps the digests that were supplied for the rest', async (context) => {
  const long = ['a', 'b', 'c'].map((letter) => letter.repeat(200)).join('/');
  const client = clientOf(shared);
  const { id } = await client.startIngest();
  for (const [path, text] of Object.entries({ [`${long}/one/x`]: 'one', [`${long}/two/x`]: 'two' }))
    await client.uploadFile(id, { path, size: 3, fixity: { md5: digest(text, 'md5') } }, Buffer.from(text));
  await client.commitIngest(id);
  const { object } = await client.finish(id);
  await move(object, `${long}/one`, `${long}/three`);
  await erase(shared, object, [`${long}/three`]);
  expect(await textsOf(shared, object, { version: 1 })).toEqual({ [`${long}/two/x`]: 'two' });
  expect(await tracesOf(shared, digest('one', 'md5'))).toEqual([]);
  expect(await tracesOf(shared, digest('two', 'md5'))).toContain('fixities');
  expect((await verified(shared, object)).problems).toEqual([]);
  await expectValidArchive(context, shared);
});

test("takes a file's preview from a view of previews, and its entry from a view that lists it, even where its bytes are kept", async () => {
  const files = {
    'sub-01/face.png': await newImage('red'),
    'sub-02/face.png': await newImage('blue'),
    'sub-01/same': 'same',
    'sub-02/same': 'same',
  };
  const object = await newObject(shared, files, { group: await groupWithPreviews() });
  const listing = (sources) => sources.map((source, index) => ({ path: `${index}`, source }));
  await addView(object, {
    name: 'gallery',
    from: 'previews',
    tree: listing(['sub-01/face.png.jpg', 'sub-02/face.png.jpg']),
  });
  await addView(object, { name: 'flat', tree: listing(['sub-01/same', 'sub-02/same']) });
  await erase(shared, object, ['sub-01']);
  for (const view of ['gallery', 'flat']) expect(await pathsOf(object, `view=${view}`)).toEqual(['1']);
  expect((await verified(shared, object)).problems).toEqual([]);
});

test('takes the bytes from an upload that came in pieces, and the deposit goes on without them', async () => {
  const [secret, client] = [uniqueName('secret'), clientOf(shared)];
  const object = await newObject(shared, { a: secret, b: 'b' });
  const { id } = await client.startIngest({ object, expected: { files: 2, bytes: secret.length + 3 } });
  const upload = await client.transfers.createUpload(id, { path: 'again', size: secret.length });
  for (const [offset, piece] of [
    [0, secret.slice(0, 2)],
    [2, secret.slice(2)],
  ]) {
    const headers = {
      'tus-resumable': '1.0.0',
      'upload-offset': `${offset}`,
      'content-type': 'application/offset+octet-stream',
    };
    expect(
      (await shared.fetch(`ingests/${id}/uploads/${upload.id}`, { method: 'PATCH', headers, body: piece })).status,
    ).toBe(204);
  }
  await client.uploadFile(id, { path: 'new', size: 3 }, Buffer.from('new'));
  await erase(shared, object, ['a']);
  expect(await tracesOf(shared, secret.slice(2))).toEqual([]);
  await client.commitIngest(id);
  await client.finish(id);
  expect(await textsOf(shared, object)).toEqual({ b: 'b', new: 'new' });
});

test('takes the preview from a deposit that has failed after making it', async () => {
  const face = await newImage('green');
  const object = await newObject(shared, { 'face.png': face, other: 'o' }, { group: await groupWithPreviews() });
  await queryCatalog(
    shared,
    `create function test_full() returns trigger language plpgsql as $$begin raise 'full' using errcode = '53100'; end$$;
    create trigger test_full before insert on versions for each row execute function test_full()`,
  );
  const failed = await ingest(shared, { 'again.png': face, new: 'new' }, { object }).finally(() =>
    queryCatalog(shared, 'drop function test_full cascade'),
  );
  expect(failed).toMatchObject({ state: 'FAILED', phase: 'ARCHIVE' });
  await erase(shared, object, ['face.png']);
  await shared.wharf('retry', failed.id);
  expect(await pathsOf(object)).toEqual(['new', 'other']);
  expect((await must(shared, 'GET', `objects/${object}`)).views).toEqual(['default']);
});

test('an object that is erased whole leaves nothing of its description in operations and events', async () => {
  const [title, note] = [uniqueName('title'), uniqueName('note')];
  const object = await newObject(shared, { a: 'a' }, { title });
  await setAttributes(object, 'a', { note });
  await addView(object, { name: 'flat', tree: [{ path: 'b', source: 'a', attributes: { note } }] });
  await verified(shared, object);
  await publish(shared, object);
  await erase(shared, object);
  const inTables = async (text) => (await tracesOf(shared, text)).filter((place) => !place.startsWith(shared.home));
  await expect.poll(async () => [await inTables(title), await inTables(note)]).toEqual([[], []]);
});

test("a collection's snapshot says that it has lost a member, and can be released again", async () => {
  const [member, other, object] = [await newObject(shared), await newObject(shared), await newObject(shared)];
  await must(shared, 'PUT', `objects/${object}/members`, { members: [member, other] });
  await publish(shared, object);
  await erase(shared, member);
  const page = await shared.fetch(`/objects/${object}?snapshot=1`, { token: null, headers: { accept: 'text/html' } });
  expect(await page.text()).toMatch(new RegExp(`Its member ${member} was erased on .*: ${REASON}`));
  expect(await publish(shared, object)).toMatchObject({ state: 'SUCCESSFUL', snapshot: 1 });
});

test('a published folder takes an administrator, even an empty one', async () => {
  const manager = await newUser(shared);
  const group = await newGroup(shared, [[manager, 'MANAGER']]);
  const { object } = await send(shared, makeTree({ a: 'a', 'empty/': '' }), { group: group.name });
  await publish(shared, object);
  expect(await preview(object, ['empty'], manager)).toMatchObject({ allowed: false });
  await erase(shared, object, ['empty']);
  expect((await must(shared, 'GET', `objects/${object}`)).snapshots[0].erasures).toMatchObject([{ files: 0 }]);
});
