import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { addApp, deposit, digest, inArchive, makeTree, readTexts, shared, uniqueName } from '../support/fixtures.js';
import { closeGate } from '../support/gate.js';
import { newFolder } from '../support/stack.js';

const visit = (path, options) => shared.fetch(path, { token: null, ...options });
const pageAt = async (path) => (await visit(path)).text();

test('publishes a snapshot that a visitor can resolve, read and restore', async () => {
  const object = await deposit(
    shared,
    { '<b>.txt': 'a' },
    '--title',
    '<script>Tides & times</script>',
    '--creator',
    'Tide Lab',
  );
  expect((await visit(`/objects/${object}`)).status).toBe(404);
  const publication = await shared.wharf('publish', object, '--license', 'cc-by-4.0');
  expect(publication).toMatchObject({
    kind: 'publication',
    phase: 'RELEASE',
    state: 'SUCCESSFUL',
    done: true,
    snapshot: 1,
  });
  const { pid, objectPid, url } = publication;
  expect(pid).toMatch(/^ark:99999\/fk4\w+\.v1$/);

  for (const form of [pid, objectPid, pid.replace('ark:', 'ark:/').replace('fk4', 'fk4-')]) {
    expect((await visit(`/${form}`, { redirect: 'manual' })).headers.get('location')).toBe(url);
  }
  const page = await pageAt(url);
  for (const text of ['&lt;script&gt;Tides &amp; times', '&lt;b&gt;.txt', 'Tide Lab', 'CC-BY-4.0', pid, digest('a')])
    expect(page).toContain(text);
  expect(page).not.toMatch(/<script(?! type="application\/ld\+json"| type="module" src="\/assets\/)|<b>/);
  expect(await pageAt('/')).toContain(`/objects/${object}`);

  for (const citation of [url, objectPid, `${shared.credentials.url}/${pid}`])
    expect((await shared.wharf('show', citation)).id).toBe(object);
  const folder = newFolder();
  expect(await shared.attempt(['get', pid, folder], { token: null })).toMatchObject({ code: 0, done: true });
  expect(readTexts(folder)).toEqual({ '<b>.txt': 'a' });
});

test('names the missing metadata, and changes nothing', async () => {
  const { id } = await shared.api('POST', 'ingests', { json: { creators: [] } });
  await shared.api('PUT', `ingests/${id}/files/a`, { body: 'a' });
  await shared.api('POST', `ingests/${id}/commit`);
  const { object } = await shared.settled(id);
  const failed = await shared.attempt(['publish', object]);
  expect(failed).toMatchObject({
    code: 1,
    phase: 'CHECK',
    error: { code: 'missing-metadata', message: expect.stringMatching(/a creator and a licence/) },
  });
  expect(await shared.wharf('show', object)).toMatchObject({ state: 'open', version: 1, snapshots: [], pid: null });
  expect((await visit(`objects/${object}`)).status).toBe(404);
});

test('keeps later versions private until they are published, and the first snapshot for ever', async () => {
  const object = await deposit(shared, { a: 'one' }, '--license', 'MIT', '--title', 'First');
  const first = await shared.wharf('publish', object);
  expect(first.version).toBe(1);
  // The front page also shows what other tests have published.
  const secret = uniqueName('secret');
  const next = ['put', makeTree({ a: 'two', [secret]: 's' }), '--to', object, '--title', secret];
  expect(await shared.attempt(next)).toMatchObject({ code: 1, error: { code: 'object-closed' } });
  expect(await shared.attempt(['publish', object, '--license', 'CC0-1.0'])).toMatchObject({
    code: 1,
    error: { code: 'object-closed' },
  });
  expect(await shared.wharf('reopen', object)).toMatchObject({ state: 'open' });
  await shared.wharf(...next);

  for (const path of [`objects/${object}`, `objects/${object}/files`, `/objects/${object}`, 'objects?limit=1', '/']) {
    expect(await pageAt(path)).not.toMatch(new RegExp(`${secret}|"version":2|"number":2`));
  }
  for (const path of [
    '?version=2',
    '/files?version=2',
    '/content/a?version=2',
    '/content?version=2',
    `/content/${secret}`,
    '?snapshot=2',
  ]) {
    expect((await visit(`objects/${object}${path}`)).status, path).toBe(404);
  }
  expect((await visit('downloads', { method: 'POST', json: { object, version: 2 } })).status).toBe(404);

  const second = await shared.wharf('publish', object);
  expect(second).toMatchObject({ snapshot: 2, version: 2, objectPid: first.objectPid });
  expect(await Promise.all([first.pid, second.pid, first.objectPid].map((pid) => pageAt(`/${pid}/a`)))).toEqual([
    'one',
    'two',
    'two',
  ]);
  expect(await shared.wharf('show', `${object}:v1`)).toMatchObject({ title: 'First', version: 1 });
});

test('gives rival and repeated publications one snapshot', async () => {
  const object = await deposit(shared, { a: 'a' });
  const publish = () => shared.wharf('publish', object, '--license', 'MIT');
  const results = [...(await Promise.all([publish(), publish(), publish()])), await publish()];
  expect(new Set(results.map(({ pid }) => pid)).size).toBe(1);
  expect(await shared.wharf('show', object)).toMatchObject({ version: 2, snapshots: [{ number: 1, version: 2 }] });
});

test('publishes nothing that the publisher has not seen', async () => {
  const object = await deposit(shared, { a: 'a' });
  const gate = await closeGate(shared, 'with its version built but not recorded');
  await shared.wharf('put', makeTree({ unseen: 'x' }), '--to', object, '--no-wait');
  await gate.reached();
  const { id } = await shared.wharf('publish', object, '--license', 'MIT', '--no-wait');
  await gate.open();
  expect(await shared.settled(id)).toMatchObject({ state: 'FAILED', error: { code: 'object-changed' } });
  expect((await visit(`objects/${object}`)).status).toBe(404);
});

test('hides the private inputs of a published result', async () => {
  const input = await deposit(shared, { a: 'a' }, '--title', 'Confidential');
  const { object } = await shared.wharf('run', await addApp(shared, 'echo 1 > "$OUTPUT_DIR/count"'), input);
  await shared.wharf('publish', object, '--license', 'MIT');
  for (const path of [`objects/${object}`, `/objects/${object}`])
    expect(await pageAt(path)).not.toMatch(new RegExp(`${input}|Confidential`));
  // The licence makes version 2, with the files of version 1, which the task read.
  await shared.wharf('publish', input, '--license', 'MIT');
  expect(await pageAt(`/objects/${object}`)).toContain(`${input}?version=2`);
  expect((await shared.api('GET', `objects/${object}`, { token: null })).provenance.inputs).toMatchObject([
    { version: 1, sameFilesAs: 2 },
  ]);
});

test('hides an input of which only other files are published', async () => {
  const input = await deposit(shared, { a: 'draft' });
  const { object } = await shared.wharf('run', await addApp(shared, 'echo 1 > "$OUTPUT_DIR/count"'), input);
  await deposit(shared, { a: 'final' }, '--to', input);
  for (const id of [input, object]) await shared.wharf('publish', id, '--license', 'MIT');
  expect(await pageAt(`/objects/${object}`)).not.toContain(input);
});

test("records the publication in the object's chained log", async () => {
  const object = await deposit(shared, { a: 'a' });
  const { pid } = await shared.wharf('publish', object, '--license', 'MIT');
  const texts = readdirSync(inArchive(shared, object, 'logs')).map((name) =>
    readFileSync(inArchive(shared, object, 'logs', name), 'utf8'),
  );
  const entries = texts.map((text) => JSON.parse(text));
  expect(entries.map(({ type }) => type)).toEqual([
    'CREATION',
    'INGESTION',
    'METADATA_MODIFICATION',
    'CLOSING',
    'PUBLICATION',
  ]);
  expect(entries.map(({ previous }) => previous)).toEqual([null, ...texts.slice(0, -1).map((text) => digest(text))]);
  expect(entries[3].details).toMatchObject({ snapshot: 1, version: 2, pid });
  expect(
    JSON.parse(readFileSync(inArchive(shared, object, 'v2/content/meta/object.json'), 'utf8')).metadata.license,
  ).toBe('MIT');
});
