import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { Upload } from 'tus-js-client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../../lib/processes/ports.js';
import { describeTree, digest, makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { catalogUrl } from '../../support/gate.js';
import { madeOnce } from '../../support/matrix.js';
import { succeeds } from '../../support/outside.js';
import { must, newUser } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { temporalAddress } from '../../support/temporal.js';
import { clientOf, fetchTree, meteredLine, send } from '../../support/transfers.js';

const MIB = 1024 * 1024;
const PATCH = { 'tus-resumable': '1.0.0', 'content-type': 'application/offset+octet-stream' };

async function digestsOf(object) {
  return Object.fromEntries(
    (await must(shared, 'GET', `objects/${object}/files`)).files.map(({ path, sha256 }) => [path, sha256]),
  );
}

async function committed(id) {
  await must(shared, 'POST', `ingests/${id}/commit`);
  return shared.settled(id);
}

async function newUpload(size, path = 'f') {
  const { id } = await must(shared, 'POST', 'ingests');
  const upload = await clientOf(shared).transfers.createUpload(id, { path, size });
  return { id, address: `ingests/${id}/uploads/${upload.id}` };
}

const patch = (address, offset, body, headers) =>
  shared.fetch(address, { method: 'PATCH', body, headers: { ...PATCH, 'upload-offset': offset, ...headers } });
const offsetOf = async (address) =>
  Number((await shared.fetch(address, { method: 'HEAD' })).headers.get('upload-offset'));

describe('tus', () => {
  test('tus-js-client resumes across a killed API', async () => {
    const bytes = randomBytes(24 * MIB);
    const { id, accessPoints } = await must(shared, 'POST', 'ingests');
    const offsets = [];
    let isKilled = false;
    await new Promise((onSuccess, onError) => {
      new Upload(bytes, {
        endpoint: accessPoints.tus,
        metadata: { filename: 'big.bin', sha256: digest(bytes) },
        headers: { authorization: `Bearer ${shared.credentials.token}` },
        chunkSize: 6 * MIB,
        retryDelays: Array(120).fill(500),
        onAfterResponse: (request, response) =>
          request.getMethod() === 'HEAD' && offsets.push(Number(response.getHeader('upload-offset'))),
        onProgress(sent) {
          if (isKilled || sent <= 13 * MIB) return;
          isKilled = true;
          shared.kill('api');
        },
        onSuccess,
        onError,
      }).start();
    });
    expect(offsets[0]).toBeGreaterThanOrEqual(12 * MIB);
    expect(await digestsOf((await committed(id)).object)).toEqual({ 'big.bin': digest(bytes) });
  });

  test('lets a second API process take over from a stalled request, whose later bytes count for nothing', async () => {
    const { port, url } = await freePort();
    const env = {
      ...shared.environment(),
      WHARF_DATABASE_URL: catalogUrl(shared),
      TEMPORAL_ADDRESS: temporalAddress(shared),
    };
    const second = spawn(shared.program[0], [shared.program[1], 'api', '--port', port], { env, stdio: 'ignore' });
    onTestFinished(() => second.kill());
    await expect.poll(async () => (await fetch(`${url}/healthz`)).status).toBe(200);

    const bytes = randomBytes(8 * MIB);
    const { id, address } = await newUpload(bytes.length);
    const authorization = `Bearer ${shared.credentials.token}`;
    const stalled = request(`${url}/api/v1/${address}`, {
      method: 'PATCH',
      headers: { ...PATCH, authorization, 'upload-offset': 0 },
    });
    let sent = 0;
    // It trickles on until the server has made some of it durable.
    await expect
      .poll(() => {
        stalled.write(bytes.subarray(sent, sent + 1000));
        sent += 1000;
        return offsetOf(address);
      })
      .toBeGreaterThan(0);
    const offset = await offsetOf(address);
    expect((await patch(address, offset, bytes.subarray(offset, 4 * MIB))).status).toBe(204);
    const [refusal] = await once(stalled.end(Buffer.alloc(3 * MIB)), 'response');
    expect(refusal.statusCode).toBe(409);
    expect((await patch(address, 4 * MIB, bytes.subarray(4 * MIB))).status).toBe(204);
    expect(await digestsOf((await committed(id)).object)).toEqual({ f: digest(bytes) });
  });

  test('follows the protocol in its refusals', async () => {
    const { id, address } = await newUpload(4);
    const options = await shared.fetch(`ingests/${id}/uploads`, { method: 'OPTIONS', token: null });
    expect(options.headers.get('tus-extension')).toContain('termination');
    const refusals = [
      await patch(address, 1, 'a'),
      await patch(address, 0, 'abcde'),
      await patch(address, 0, 'a', { 'content-type': 'text/plain' }),
      await patch(address, 0, 'a', { 'tus-resumable': '0.2.2' }),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([409, 413, 415, 412]);
    expect(refusals[0].headers.get('tus-resumable')).toBe('1.0.0');
    const overridden = await shared.fetch(address, {
      method: 'POST',
      body: 'ab',
      headers: { ...PATCH, 'upload-offset': 0, 'x-http-method-override': 'PATCH' },
    });
    expect([overridden.status, await offsetOf(address)]).toEqual([204, 2]);
  });

  test('never archives an unfinished or a wrong upload', async () => {
    const { id, address } = await newUpload(4);
    await patch(address, 0, 'ab');
    expect((await shared.api('POST', `ingests/${id}/commit`)).detail).toMatch(/"f" has 2 B of 4 B/);
    await patch(address, 2, 'cX', { 'repr-digest': `sha-256=:${digest('abcd', 'sha256', 'base64')}:` });
    expect((await committed(id)).error.code).toBe('digest-mismatch');
  });

  test('lets an owner list and discard unfinished uploads', async () => {
    const { token } = await newUser(shared);
    const { id } = await shared.attempt(['upload', 'start', '--title', 'Half'], { token });
    const upload = await clientOf(shared, token).transfers.createUpload(id, { path: 'half', size: 4 });
    await patch(`ingests/${id}/uploads/${upload.id}`, 0, 'ab');
    const listed = async () => (await shared.attempt(['upload', 'list'], { token })).items;
    expect(await listed()).toMatchObject([{ id, uploads: [{ path: 'half', offset: 2, size: 4 }] }]);
    expect((await shared.attempt(['upload', 'discard', id], { token })).state).toBe('CANCELLED');
    expect([await listed(), shared.has('staging', id)]).toEqual([[], false]);
  });
});

describe('run again', () => {
  const files = () => ({
    'big.bin': randomBytes(48 * MIB),
    ...Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`a/${n}`, randomBytes(100_000)])),
  });

  /** Runs a command until the line stalls and `isReady` holds, then ends it with a signal. */
  async function interrupt(line, args, signal, isReady = () => true) {
    line.limit = 36 * MIB;
    const child = spawn(shared.program[0], [shared.program[1], ...args], {
      env: { ...shared.environment(), ...line.env },
      stdio: 'ignore',
    });
    const exit = once(child, 'exit');
    await expect.poll(async () => line.isStalled && (await isReady())).toBe(true);
    child.kill(signal);
    line.reset();
    await exit;
  }

  test.for(['SIGKILL', 'SIGINT'])('put carries on after %s, and follows what has changed meanwhile', async (signal) => {
    const [folder, line, title] = [makeTree(files()), await meteredLine(shared), uniqueName('title')];
    const args = ['put', folder, '--title', title];
    const own = async () => (await shared.wharf('upload', 'list')).items.find(({ summary }) => summary.includes(title));
    await interrupt(line, args, signal, async () => (await own()).progress.files === 30);
    await expect.poll(async () => (await own()).uploads[0].offset).toBeGreaterThan(30 * MIB);
    const { id } = await own();
    rmSync(join(folder, 'a/0'));
    makeTree({ 'a/1': 'changed', added: 'new' }, folder);
    const done = await shared.attempt(args, { env: line.env });
    expect(done).toMatchObject({ id, state: 'SUCCESSFUL' });
    expect(line.sent).toBeLessThan(19 * MIB);
    expect(describeTree(await fetchTree(shared, done.object))).toEqual(describeTree(folder));
  });

  test('put carries on by itself when the API is killed', async () => {
    const [folder, line] = [makeTree(files()), await meteredLine(shared)];
    line.limit = 20 * MIB;
    const putting = shared.attempt(['put', folder], { env: line.env });
    await expect.poll(() => line.isStalled).toBe(true);
    shared.kill('api');
    line.reset();
    expect(describeTree(await fetchTree(shared, (await putting).object))).toEqual(describeTree(folder));
  });

  const deposited = madeOnce(async () => {
    const folder = makeTree(files());
    return { folder, object: (await send(shared, folder)).object };
  });

  test.for(['dir', 'tar'])('get carries on a killed download of a %s', async (format) => {
    const { folder, object } = await deposited();
    const [line, place] = [await meteredLine(shared), newFolder()];
    const args = ['get', object, join(place, 'out'), '--format', format];
    const written = () =>
      describeTree(place)
        .filter(({ sha256 }) => sha256)
        .reduce((sum, { path }) => sum + statSync(join(place, path)).size, 0);
    await interrupt(line, args, 'SIGKILL', () => written() > 35 * MIB);
    expect((await shared.attempt(args, { env: line.env })).state).toBe('SUCCESSFUL');
    expect(line.received).toBeLessThan(20 * MIB);
    expect(readdirSync(place)).toEqual(['out']);
    const tree = format === 'dir' ? join(place, 'out') : newFolder();
    if (format === 'tar') await succeeds(['tar', '-xf', join(place, 'out'), '-C', tree]);
    expect(describeTree(tree)).toEqual(describeTree(folder));
  });
});
