import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { verified } from '../../support/copies.js';
import { digest, makeTree, readTexts } from '../../support/fixtures.js';
import { closeGate, queryCatalog } from '../../support/gate.js';
import { must, newObject, newUser, publish } from '../../support/people.js';
import { canMount, fillDisk, inside, MIB, needSmallDisks, upOnSmallDisks } from '../../support/small-disks.js';
import { newFolder, Stack } from '../../support/stack.js';
import { dav, textsOf } from '../../support/transfers.js';

// A stack whose staging area and archive are small tmpfs disks, in a mount namespace of its own.

const stack = new Stack();
let earlier;

beforeAll(async () => {
  if (!canMount) return;
  const settings = { WHARF_ACCESS_POINTS: 'http,shared-folder', WHARF_SHARED_FOLDER: newFolder() };
  await upOnSmallDisks(stack, ['staging', 'archive'], 'size=24m,nr_inodes=2000', settings);
  earlier = await newObject(stack);
});
afterAll(() => stack.down());
beforeEach(needSmallDisks);

const fill = (disk, leaveMib) => fillDisk(inside(stack, disk), leaveMib);
const readEarlier = async () => (await stack.fetch(`objects/${earlier}/content/a.txt?version=1`)).text();

test('holds work back, visibly, until the staging disk has room', async () => {
  const empty = fill('staging', 1);
  const folder = makeTree({ f: randomBytes(3 * MIB) });
  const putting = stack.cli(['put', folder]);
  const download = await must(stack, 'POST', 'downloads', { object: earlier });
  expect(download).toMatchObject({ phase: 'SCHEDULED', state: 'WAITING', waitingFor: expect.stringContaining('room') });
  const waiting = async () => (await must(stack, 'GET', 'operations?kind=ingest')).items[0];
  await expect.poll(async () => (await waiting()).waitingFor).toBe("room on the server's staging disk for 3.0 MiB");
  const { id } = await waiting();
  expect((await stack.cli(['status', id])).stdout).toMatch(/WAITING in SCHEDULED\nWaits for +room/);
  expect(await stack.api('PUT', `ingests/${id}/files/a`, { body: 'a' })).toMatchObject({
    http: 503,
    detail: expect.stringContaining('waits for room'),
  });
  const cancelled = await must(stack, 'POST', 'ingests');
  expect((await stack.wharf('cancel', cancelled.id)).state).toBe('CANCELLED');
  empty();
  expect(await putting).toMatchObject({ code: 0, stderr: expect.stringContaining('Waiting for room') });
  expect((await stack.settled(download.id)).phase).toBe('READY');
});

test('refuses at once what the disk could never hold', async () => {
  const { code, detail } = await stack.api('POST', 'ingests', { json: { expected: { files: 1, bytes: 100 * MIB } } });
  expect([code, detail]).toEqual(['limit-exceeded', expect.stringContaining('whole staging disk has 24.0 MiB')]);
});

test('fails an upload that fills the staging disk, and carries it on when run again', async () => {
  const empty = fill('staging', 4);
  const command = ['put', makeTree({ f: randomBytes(6 * MIB) }), '--to', earlier];
  const failed = await stack.attempt(command);
  expect(failed).toMatchObject({ code: 1, state: 'FAILED', phase: 'TRANSFER', error: { code: 'disk-full' } });
  expect(await readEarlier()).toBe('a');
  empty();
  expect(await stack.attempt(command)).toMatchObject({ id: failed.id, attempt: 2, state: 'SUCCESSFUL' });
});

test('fails an ingest that fills the archive, keeps earlier versions readable, and allows a retry', async () => {
  const empty = fill('archive', 1);
  const bytes = randomBytes(3 * MIB);
  const failed = await stack.attempt(['put', makeTree({ g: bytes }), '--to', earlier]);
  expect(failed).toMatchObject({ state: 'FAILED', phase: 'ARCHIVE', error: { code: 'disk-full' } });
  expect(await readEarlier()).toBe('a');
  empty();
  expect((await stack.wharf('retry', failed.id)).state).toBe('SUCCESSFUL');
  expect((await stack.fetch(`objects/${earlier}/content/g`, { method: 'HEAD' })).headers.get('etag')).toBe(
    `"${digest(bytes)}"`,
  );
});

test('gives a shared folder back when the archive is full, also if the ingest is then cancelled', async () => {
  const empty = fill('archive', 0);
  const { id, accessPoints } = await must(stack, 'POST', 'ingests', { sharedFolder: true });
  const folder = makeTree({ 'only.txt': 'copy' }, accessPoints.sharedFolder);
  await must(stack, 'POST', `ingests/${id}/commit`);
  expect((await stack.settled(id)).error.code).toBe('disk-full');
  await must(stack, 'POST', `operations/${id}/cancel`);
  await expect.poll(async () => (await stack.operation(id)).expiresAt).toBeNull();
  empty();
  expect(readTexts(folder)).toEqual({ 'only.txt': 'copy' });
});

test('calls a change that is in force a success, and takes rights away, while the archive is full', async () => {
  const reader = await newUser(stack);
  const [object, published, relicensed, deleted] = await Promise.all(
    [1, 2, 3, 4].map(() => newObject(stack, undefined, { license: 'CC0-1.0' })),
  );
  const statusFor = async (token, id) => (await stack.fetch(`objects/${id}/content/a.txt`, { token })).status;
  const empty = fill('archive', 0);
  const behind = { warnings: expect.arrayContaining([expect.objectContaining({ code: 'archive-behind' })]) };
  const grant = `objects/${object}/grants/users/${reader.name}`;
  expect(await must(stack, 'PUT', grant, { role: 'viewer' })).toMatchObject(behind);
  expect(await statusFor(reader.token, object)).toBe(200);
  expect(await must(stack, 'DELETE', grant)).toMatchObject(behind);
  expect(await statusFor(reader.token, object)).toBe(404);
  const edited = await stack.cli(['--json', 'edit', object, '--title', 'Brimful']);
  expect([edited.code, JSON.parse(edited.stdout)]).toMatchObject([0, behind]);
  expect(edited.stderr).toContain('the archive is behind');
  expect((await must(stack, 'GET', 'search?q=brimful')).items).toMatchObject([{ id: object }]);
  expect(await must(stack, 'DELETE', `objects/${deleted}`)).toMatchObject(behind);
  expect(await publish(stack, published)).toMatchObject({ state: 'SUCCESSFUL', ...behind });
  expect(await statusFor(null, published)).toBe(200);
  // Another licence takes a new version, which there is no room for.
  const failed = await stack.attempt(['publish', relicensed, '--license', 'CC-BY-4.0']);
  expect(failed).toMatchObject({ error: { message: expect.stringContaining('disk is full') }, warnings: [] });
  expect(await statusFor(null, relicensed)).toBe(404);
  await expect.poll(async () => (await must(stack, 'GET', `objects/${relicensed}`)).state).toBe('open');
  await expect.poll(async () => (await stack.cli(['storage', 'status'])).stdout).toContain('The archive is behind');
  empty();
  await expect.poll(() => queryCatalog(stack, 'select from log_entries where not archived')).toEqual([]);
  expect((await verified(stack)).checked.problems).toBe(0);
});

test('keeps an ingest going whose stored version cannot enter the archive yet', async () => {
  const gate = await closeGate(stack, 'with its version built but not recorded');
  const { id } = await must(stack, 'POST', 'ingests');
  await must(stack, 'PUT', `ingests/${id}/files/a`, undefined, { body: 'a' });
  await must(stack, 'POST', `ingests/${id}/commit`);
  await gate.reached();
  const fillers = join(inside(stack, 'archive'), 'fillers');
  mkdirSync(fillers);
  for (let left = statfsSync(fillers).ffree; left > 0; left--) writeFileSync(join(fillers, `${left}`), '');
  await gate.open();
  await expect
    .poll(() => stack.operation(id))
    .toMatchObject({ done: false, error: { message: expect.stringContaining('cannot enter the archive yet') } });
  rmSync(fillers, { recursive: true });
  const { state, object } = await stack.settled(id);
  expect([state, await textsOf(stack, object)]).toEqual(['SUCCESSFUL', { a: 'a' }]);
});

test('offers only the access points that are set', async () => {
  const { id, accessPoints } = await must(stack, 'POST', 'ingests');
  expect([accessPoints, (await must(stack, 'GET', 'access-points')).accessPoints]).toEqual([
    {},
    ['http', 'shared-folder'],
  ]);
  expect((await dav(stack, 'PROPFIND', '')).status).toBe(404);
  expect((await stack.api('GET', `ingests/${id}/uploads`)).detail).toContain('tus is off');
  expect((await stack.api('POST', 'groups/any/drops', { json: { name: 'a' } })).detail).toContain('drop-folder is off');
});
