import { once } from 'node:events';
import { appendFileSync, readdirSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { contentsOf, deposit, digest, inventoryOf, makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { closeGate } from '../../support/gate.js';
import { newFolder } from '../../support/stack.js';
import { whileTemporalStalls } from '../../support/temporal.js';

const start = async (json) => (await shared.api('POST', 'ingests', { json })).id;
const upload = (id, path, body, headers) => shared.api('PUT', `ingests/${id}/files/${path}`, { body, headers });
const stagedFiles = (id) =>
  shared.has('staging', id, 'data') ? readdirSync(join(shared.home, 'staging', id, 'data')) : [];
const newest = async (list) => (await shared.api('GET', `${list}?limit=1`)).items[0]?.id;

async function commit(id) {
  expect(await shared.api('POST', `ingests/${id}/commit`)).toMatchObject({ http: 202 });
  return shared.settled(id);
}

test('takes a deposit in three requests without bodies of JSON', async () => {
  const id = await start();
  await upload(id, 'notes/a%20b.txt', 'first');
  expect(await upload(id, 'notes/a%20b.txt', 'second')).toEqual({
    http: 201,
    path: 'notes/a b.txt',
    size: 6,
    sha256: digest('second'),
  });
  const { object } = await commit(id);
  expect(await contentsOf(shared, object)).toEqual({ 'notes/a b.txt': 'second' });
  expect((await shared.wharf('show', object)).title).toBe('notes');
  expect(await commit(id)).toMatchObject({ object, version: 1 });
  expect(await upload(id, 'late', 'x')).toMatchObject({ http: 409, code: 'wrong-state' });
});

test('is in TRANSFER from the first file or the commit, though its workflow has yet to start', async () => {
  const phasesOf = ({ timeline }) => timeline.map(({ phase }) => phase);
  const [sent, committed] = await whileTemporalStalls(shared, async () => {
    const ids = [await start(), await start()];
    expect((await shared.operation(ids[0])).phase).toBe('SCHEDULED');
    await upload(ids[0], 'a', 'a');
    await upload(ids[0], 'b', 'b');
    expect(await shared.operation(ids[0])).toMatchObject({ phase: 'TRANSFER', state: 'WAITING' });
    expect(await shared.api('POST', `ingests/${ids[1]}/commit`)).toMatchObject({ phase: 'TRANSFER', state: 'RUNNING' });
    return ids;
  });
  expect(phasesOf(await commit(sent))).toEqual(['TRANSFER', 'VALIDATE', 'PROCESS', 'ARCHIVE', 'CLEANUP']);
  expect(phasesOf(await shared.settled(committed)).slice(0, 2)).toEqual(['TRANSFER', 'VALIDATE']);
});

test('keeps supplied digests as fixity values, across versions', async () => {
  const first = await start();
  await upload(first, `a?sha512=${digest('a', 'sha512').toUpperCase()}`, 'a', {
    'content-md5': digest('a', 'md5', 'base64'),
  });
  const { object } = await commit(first);
  const second = await start({ object });
  await upload(second, `again?md5=${digest('a', 'md5')}`, 'a');
  await commit(second);
  const stored = ['v1/content/data/a'];
  expect(inventoryOf(shared, object).fixity).toEqual({
    md5: { [digest('a', 'md5')]: stored },
    sha512: { [digest('a', 'sha512')]: stored },
  });
});

test('reads JSON whatever its declared type, and with a byte-order mark', async () => {
  const body = Buffer.from('\ufeff{"title": "Größen", "creators": ["Lab"]}', 'utf16le');
  const { id } = await shared.api('POST', 'ingests', {
    body,
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
  });
  await upload(id, 'a', 'a');
  expect((await shared.wharf('show', (await commit(id)).object)).metadata).toEqual({
    title: 'Größen',
    creators: [{ name: 'Lab' }],
  });
});

test('creates once under one Idempotency-Key, and refuses the key for another request', async () => {
  const headers = { 'idempotency-key': uniqueName('key') };
  const answers = await Promise.all(
    [1, 2, 3].map(() => shared.api('POST', 'ingests', { json: { title: 'A' }, headers })),
  );
  expect(new Set(answers.map(({ id, http }) => `${http} ${id}`))).toEqual(new Set([`201 ${answers[0].id}`]));
  expect(await shared.api('POST', 'ingests', { json: { title: 'B' }, headers })).toMatchObject({
    http: 422,
    code: 'idempotency-key-reused',
  });
  await shared.wharf('cancel', answers[0].id);
});

test('never archives an upload that was broken off, and says that it is missing', async () => {
  const id = await start();
  await upload(id, 'whole', 'whole');
  const { url, token } = shared.credentials;
  const headers = { authorization: `Bearer ${token}`, 'content-length': 1000 };
  const broken = request(`${url}/api/v1/ingests/${id}/files/short`, { method: 'PUT', headers });
  broken.write('ten bytes.');
  await expect.poll(() => stagedFiles(id)).toHaveLength(2);
  await once(broken.destroy(), 'error');
  await expect.poll(() => stagedFiles(id)).toHaveLength(1);
  const { object, warnings } = await commit(id);
  expect(await contentsOf(shared, object)).toEqual({ whole: 'whole' });
  expect(warnings).toMatchObject([{ code: 'upload-failed', path: 'short' }]);
});

test('notices bytes that changed in the staging area', async () => {
  const id = await start();
  await upload(id, 'a.txt', 'as sent');
  appendFileSync(join(shared.home, 'staging', id, 'data', stagedFiles(id)[0]), '!');
  expect(await commit(id)).toMatchObject({
    state: 'FAILED',
    object: null,
    error: { code: 'staging-damaged', message: expect.stringContaining('a.txt') },
  });
  await shared.wharf('cancel', id);
  await expect.poll(() => shared.has('staging', id)).toBe(false);
});

test('cancels while it waits for files, and while it archives', async () => {
  const waiting = await start();
  await upload(waiting, 'a', 'a');
  expect(await shared.wharf('cancel', waiting)).toMatchObject({ state: 'CANCELLED', done: true });
  expect(shared.has('staging', waiting)).toBe(false);
  expect(await shared.api('POST', `ingests/${waiting}/commit`)).toMatchObject({ http: 409 });
  expect(await shared.attempt(['retry', waiting])).toMatchObject({
    code: 1,
    error: { message: expect.stringContaining('Deposit them again') },
  });

  const object = await deposit(shared, { a: 'a' });
  const gate = await closeGate(shared, 'with its version built but not recorded');
  const { id } = await shared.wharf('put', makeTree({ b: 'b' }), '--to', object, '--no-wait');
  await gate.reached();
  await shared.wharf('cancel', id, '--no-wait');
  await gate.open();
  expect(await shared.settled(id)).toMatchObject({ phase: 'ARCHIVE', state: 'CANCELLED', version: null });
  expect(inventoryOf(shared, object).head).toBe('v1');
  expect(readdirSync(join(shared.home, 'pending'))).toEqual([]);
});

test('refuses to cancel once the version is stored', async () => {
  const gate = await closeGate(shared, 'with its version in the archive but not yet shown');
  const { id } = await shared.wharf('put', makeTree({ a: 'a' }), '--no-wait');
  await gate.reached();
  const refusal = await shared.attempt(['cancel', id]);
  await gate.open();
  expect(refusal).toMatchObject({ code: 1, error: { code: 'wrong-state' } });
  expect(await shared.settled(id)).toMatchObject({ state: 'SUCCESSFUL', version: 1 });
});

describe('bad input gets a clear error and leaves nothing behind', () => {
  test('a missing path, an empty folder, and a name that is not UTF-8', async () => {
    const before = await newest('operations');
    const legacy = newFolder();
    writeFileSync(Buffer.from(`${legacy}/caf\xe9`, 'latin1'), 'x');
    for (const [paths, message] of [
      [[makeTree({ a: 'a' }), '/no/such/path'], '"/no/such/path" does not exist'],
      [[newFolder()], 'nothing to deposit'],
      [[legacy], 'is not valid UTF-8'],
    ]) {
      expect(await shared.attempt(['put', ...paths])).toMatchObject({
        code: 1,
        error: { message: expect.stringContaining(message) },
      });
    }
    expect(await newest('operations')).toBe(before);
  });

  test('a wrong digest', async () => {
    const [id, before] = [await start(), await newest('objects')];
    const batch = `${JSON.stringify({ type: 'file', path: 'a.txt', size: 1, sha256: digest('b') })}\na`;
    for (const refusal of [
      await upload(id, `a.txt?sha256=${digest('b')}`, 'a'),
      await upload(id, 'a.txt', 'a', { 'content-digest': `sha-256=:${digest('b', 'sha256', 'base64')}:` }),
      await shared.api('POST', `ingests/${id}/batches`, { body: batch }),
    ]) {
      expect(refusal).toMatchObject({ http: 422, code: 'digest-mismatch', detail: expect.stringContaining('"a.txt"') });
    }
    expect(stagedFiles(id)).toEqual([]);
    expect(await commit(id)).toMatchObject({ state: 'FAILED', error: { code: 'empty-deposit' } });
    expect([shared.has('staging', id), await newest('objects')]).toEqual([false, before]);
  });

  test('a path that is no path', async () => {
    const id = await start();
    for (const path of [
      '../x',
      'a/../x',
      '%2e%2e/x',
      'a%2F..%2Fx',
      './x',
      'a//b',
      'a/',
      '',
      'nul%00',
      '%ff',
      '100%',
      'n'.repeat(256),
      `${'a/'.repeat(2000)}b`,
    ]) {
      expect(await shared.raw('PUT', `/api/v1/ingests/${id}/files/${path}`, 'x'), path).toMatchObject({
        http: 400,
        code: 'invalid-path',
      });
    }
    const refusal = await shared.api('POST', `ingests/${id}/batches`, { body: '{"type":"folder","path":"../x"}\n' });
    expect(refusal).toMatchObject({ http: 400, detail: 'The path "../x" contains "..".' });
    expect(stagedFiles(id)).toEqual([]);
    await shared.wharf('cancel', id);
  });

  test('malformed, misspelt or oversized JSON', async () => {
    const before = await newest('operations');
    const response = await shared.fetch('ingests', { method: 'POST', body: '{"title": ' });
    expect(response.headers.get('content-type')).toBe('application/problem+json');
    expect(await response.json()).toMatchObject({ status: 400, code: 'malformed-json' });
    for (const [json, http, cause] of [
      [{ titel: 'A' }, 400, 'titel'],
      [{ title: 'A\u0000' }, 400, 'title: contains a character that XML cannot carry'],
      [{ license: 'whatever' }, 400, 'SPDX'],
      [[], 400, 'expected object'],
      [{ title: 'x'.repeat(5_000_000) }, 413, '4.0 MiB'],
    ]) {
      expect(await shared.api('POST', 'ingests', { json })).toMatchObject({
        http,
        detail: expect.stringContaining(cause),
      });
    }
    expect(await newest('operations')).toBe(before);
  });

  test('a path that would be both a file and a folder', async () => {
    const object = await deposit(shared, { 'a/b': 'b' });
    const failed = await shared.attempt(['put', makeTree({ a: 'a' }), '--to', object]);
    expect(failed).toMatchObject({
      code: 1,
      phase: 'VALIDATE',
      error: { code: 'path-conflict', message: expect.stringContaining('"a"') },
    });
    expect([shared.has('staging', failed.id), inventoryOf(shared, object).head]).toEqual([false, 'v1']);
  });

  test('fewer files than promised, a cut batch, and bytes that the object does not have', async () => {
    const id = await start({ expected: { files: 2, bytes: 2 } });
    const header = (more) => `${JSON.stringify({ type: 'file', path: 'b', size: 2, sha256: digest('bb'), ...more })}\n`;
    expect(await shared.api('POST', `ingests/${id}/batches`, { body: `${header()}b` })).toMatchObject({
      code: 'incomplete-transfer',
    });
    expect(await shared.api('POST', `ingests/${id}/batches`, { body: header({ stored: true }) })).toMatchObject({
      code: 'digest-mismatch',
    });
    await upload(id, 'a', 'a');
    expect(await commit(id)).toMatchObject({ state: 'FAILED', error: { code: 'incomplete-transfer' } });
    expect(shared.has('staging', id)).toBe(false);
  });
});

test('warns when the upload that was to replace a file failed, and not once it is repeated', async () => {
  const id = await start();
  for (const path of ['stale', 'mended']) {
    await upload(id, path, 'old');
    await upload(id, `${path}?sha256=${digest('other')}`, 'new');
  }
  await upload(id, 'mended', 'new');
  expect((await commit(id)).warnings).toMatchObject([{ code: 'upload-failed', path: 'stale' }]);
});

test('refuses a form, whose wrapping would be taken for the file', async () => {
  const [id, form] = [await start(), new FormData()];
  form.set('file', new Blob(['x']));
  expect(await upload(id, 'a', form)).toMatchObject({ http: 400, detail: expect.stringContaining('-T FILE') });
  await shared.wharf('cancel', id);
});
