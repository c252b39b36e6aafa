import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, renameSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { WharfClient } from '../../client/client.js';
import { scanPaths, sendTree } from '../../client/index.js';
import { freePort } from '../../lib/processes/ports.js';
import { keysOf, newKey, s3Of, textOf } from '../s3/support.js';
import { Cluster, POSTGRES_15, SECRETS } from '../support/cluster.js';
import { hasPrograms, linesOf } from '../support/daemon.js';
import { addPausedApp, contentsOf, deposit, digest, makeTree } from '../support/fixtures.js';
import { beginRequest, findingsOf, scrape } from '../support/monitoring.js';
import { startTask } from '../support/nodes.js';
import { expectValidArchive, need } from '../support/outside.js';
import { must, newObject, newUser } from '../support/people.js';
import { describeDoctor } from './cluster/doctor.js';
import { describeLimits } from './cluster/limits.js';

const canRun = existsSync(POSTGRES_15) && hasPrograms('openssl');
const cluster = new Cluster();
let apis;
let workers;
let nodes;

const readiness = async ({ url }, query = '') => (await fetch(`${url}/readyz${query}`)).json();
const bearer = () => `authorization: Bearer ${cluster.credentials.token}`;
const exitCodeOf = async (daemon) => (await daemon.exit)[0];

vi.setConfig({ testTimeout: 300_000, hookTimeout: 500_000 });
beforeEach((context) => need(context, canRun, 'PostgreSQL 15 (postgresql-15) and openssl'));
beforeAll(async () => {
  if (!canRun) return;
  await cluster.startServers();
  // All at once, on an empty database and an empty home.
  const setUp = Promise.all([cluster.administer(['setup']), cluster.administer(['setup'])]);
  [apis, workers] = await Promise.all([
    Promise.all(cluster.apiPorts.map((port) => cluster.startApi(port))),
    Promise.all([cluster.startWorker(), cluster.startWorker()]),
  ]);
  expect(await setUp).toMatchObject([{ code: 0 }, { code: 0 }]);
  nodes = await Promise.all([cluster.startNode('one'), cluster.startNode('two')]);
});
afterAll(() => cluster.down());

/** Holds every ingest just before its version is recorded. */
async function holdVersions() {
  const client = new pg.Client(cluster.settings.WHARF_DATABASE_URL);
  await client.connect();
  await client.query('begin; lock table versions in share mode');
  const waiting = "select from pg_locks where relation = 'versions'::regclass and not granted";
  return {
    reached: () => expect.poll(async () => (await client.query(waiting)).rowCount).toBeGreaterThan(0),
    release: () => client.end(),
  };
}

describe('two of each', () => {
  test('land concurrent deposits into one object, one after the other', async () => {
    const object = await deposit(cluster, { 'a.txt': 'a', 'B.txt': 'B', '_é.txt': 'é' });
    const names = ['1', '2', '3', '4'];
    const added = await Promise.all(
      names.map((name) => cluster.wharf('put', makeTree({ [name]: name }), '--to', object)),
    );
    expect(added.map(({ version }) => version).sort()).toEqual([2, 3, 4, 5]);
    expect((await cluster.wharf('ls', object)).files.map(({ path }) => path)).toEqual([
      ...names,
      'B.txt',
      '_é.txt',
      'a.txt',
    ]);
    expect(await contentsOf(cluster, object)).toMatchObject({ '_é.txt': 'é', 4: '4' });
    for (const api of apis) expect(api.log).toContain('/api/v1/ingests');
  });

  test('take the parts of one resumable upload by turns', async () => {
    const { id } = await must(cluster, 'POST', 'ingests');
    const [bytes, tus] = [randomBytes(4000), { 'tus-resumable': '1.0.0' }];
    const headers = { ...tus, 'upload-length': '4000', 'upload-metadata': `filename ${btoa('data.bin')}` };
    const created = await cluster.fetch(`ingests/${id}/uploads`, { method: 'POST', headers });
    const { pathname } = new URL(created.headers.get('location'), cluster.credentials.url);
    for (const part of [0, 1, 2, 3]) {
      const sent = await cluster.fetch(apis[part % 2].url + pathname, {
        method: 'PATCH',
        headers: { ...tus, 'upload-offset': `${part * 1000}`, 'content-type': 'application/offset+octet-stream' },
        body: bytes.subarray(part * 1000, part * 1000 + 1000),
      });
      expect(sent.status).toBe(204);
    }
    await must(cluster, 'POST', `ingests/${id}/commit`);
    const { object } = await cluster.settled(id);
    expect((await cluster.wharf('ls', object)).files).toMatchObject([{ sha256: digest(bytes) }]);
  });

  test('publish, find, harvest and trace with the right times', async () => {
    const object = await deposit(cluster, { 'notes.txt': 'Gletscherschmelze im Ötztal' }, '--title', 'Eis');
    const { url, createdAt } = await cluster.wharf('publish', object, '--license', 'CC0-1.0');
    expect(Math.abs(Date.parse(createdAt) - Date.now())).toBeLessThan(600_000);
    expect((await fetch(url)).status).toBe(200);
    await expect.poll(async () => (await cluster.wharf('search', 'ötztal')).items).toMatchObject([{ id: object }]);
    const harvest = await cluster.fetch('/oai?verb=ListRecords&metadataPrefix=oai_dc');
    expect(await harvest.text()).toContain(object);
    for (const path of [
      'objects',
      'operations',
      'events',
      'usage',
      'environments',
      `objects/${object}/lineage`,
      '/sitemap.xml',
    ])
      expect((await cluster.fetch(path)).status, path).toBe(200);
  });

  test('agree at once that a token is revoked', async () => {
    await cluster.wharf('user', 'add', 'Émile');
    const { id, token } = await cluster.wharf('token', 'create', '--user', 'émile');
    const statuses = () =>
      Promise.all(apis.map(async ({ url }) => (await cluster.fetch(`${url}/api/v1/operations`, { token })).status));
    expect(await statuses()).toEqual([200, 200]);
    await cluster.wharf('token', 'revoke', id);
    expect(await statuses()).toEqual([401, 401]);
  });

  test('take the same S3 keys, list alike in any locale, and agree at once that a right has ended', async () => {
    const [user, files] = [await newUser(cluster), { B: 'B', 'a-b': '', 'a/b': '', ab: '' }];
    const [object, key] = [await newObject(cluster, files), await newKey(cluster, user)];
    const atEach = (ask) => Promise.all(apis.map(({ url }) => ask(s3Of(cluster, key, { endpoint: url }))));
    const texts = () => atEach((s3) => textOf(s3, `${object}/B`));
    await must(cluster, 'PUT', `objects/${object}/grants/users/${user.name}`, { role: 'GUEST' });
    const keys = Object.keys(files).map((path) => `${object}/${path}`);
    expect([await atEach((s3) => keysOf(s3, object.slice(0, 8))), await texts()]).toEqual([
      [keys, keys],
      ['B', 'B'],
    ]);
    await must(cluster, 'DELETE', `objects/${object}/grants/users/${user.name}`);
    expect(await texts()).toEqual(['NoSuchKey', 'NoSuchKey']);
  });
});

describe('SIGTERM', () => {
  test('has an API turn unready, end its waits in order, and finish an upload', async () => {
    const api = await cluster.startApi(0, { WHARF_DRAIN_DELAY: '5s', WHARF_DRAIN_TIMEOUT: '2m' });
    const { id } = await must(cluster, 'POST', 'ingests');
    const upload = beginRequest(api.url, [
      `PUT /api/v1/ingests/${id}/files/a.txt`,
      bearer(),
      'content-length: 4',
      'expect: 100-continue',
    ]);
    await expect.poll(() => upload.answer).toContain('100 Continue');
    upload.socket.write('ab');
    const poll = cluster.api('GET', `${api.url}/api/v1/operations/${id}?wait=300`);
    const events = await cluster.fetch(`${api.url}/api/v1/operations/${id}/events`);
    await expect.poll(async () => (await scrape(api.url)).wharf_http_requests_in_flight).toBe(4);

    void api.stop();
    await expect.poll(() => readiness(api)).toMatchObject({ status: 'draining' });
    expect(await poll).toMatchObject({ http: 200, id, done: false });
    expect(await events.text()).toContain(id);
    // On a new connection, since fetch may still have the one that carried the events.
    await expect(once(get(`${api.url}/healthz`, { agent: false }), 'response')).rejects.toThrow('ECONNREFUSED');
    upload.socket.write('cd');
    await upload.closed;
    expect(upload.answer).toContain('201 Created');
    expect(await exitCodeOf(api)).toBe(0);
    await must(cluster, 'POST', `ingests/${id}/commit`);
    expect(await contentsOf(cluster, (await cluster.settled(id)).object)).toEqual({ 'a.txt': 'abcd' });
  });

  test('has a worker finish what it has begun', async () => {
    const hold = await holdVersions();
    const { id } = await cluster.wharf('put', makeTree({ a: 'held' }), '--no-wait');
    await hold.reached();
    const stopped = workers;
    for (const worker of stopped) void worker.stop();
    await Promise.race(stopped.map(({ exit }) => exit));
    await hold.release();
    expect(await Promise.all(stopped.map(exitCodeOf))).toEqual([0, 0]);
    expect(stopped.flatMap(linesOf)).toContainEqual(
      expect.objectContaining({ operation: id, msg: 'archiveDeposit is done' }),
    );

    workers = await Promise.all([cluster.startWorker(), cluster.startWorker()]);
    expect(await cluster.settled(id)).toMatchObject({ state: 'SUCCESSFUL', version: 1 });
  });

  test('has a node take no more tasks, and finish those that it has', async () => {
    const [app, input] = [await addPausedApp(cluster), await deposit(cluster, { in: 'input\n' })];
    const start = () => startTask(cluster, { app: app.name, inputs: [input], reuse: false });
    const tasks = [await start(), await start()];
    await expect.poll(() => app.starts()).toHaveLength(2);
    void nodes[0].stop();
    await expect.poll(async () => (await must(cluster, 'GET', 'environments/local')).nodes[0].live).toBe(false);
    tasks.push(await start());
    await expect.poll(() => app.starts()).toHaveLength(3);
    app.finish();

    const ended = await Promise.all(tasks.map(({ id }) => cluster.settled(id)));
    expect(ended.map(({ state, node, attempt }) => `${state} ${node} ${attempt}`).sort()).toEqual([
      'SUCCESSFUL one 1',
      'SUCCESSFUL two 1',
      'SUCCESSFUL two 1',
    ]);
    expect(await exitCodeOf(nodes[0])).toBe(0);
  });

  test('leaves a job that outlasts the drain to the next start of its node', async () => {
    await nodes[1].stop();
    const node = await cluster.startNode('one', nodes[0].home, { WHARF_DRAIN_TIMEOUT: '500ms' });
    const [app, input] = [await addPausedApp(cluster), await deposit(cluster, { in: 'input\n' })];
    const { id } = await startTask(cluster, { app: app.name, inputs: [input] });
    await expect.poll(() => app.starts()).toHaveLength(1);
    await node.stop();
    expect(await exitCodeOf(node)).toBe(0);
    nodes = await Promise.all(nodes.map(({ name, home }) => cluster.startNode(name, home)));
    app.finish();
    expect(await cluster.settled(id)).toMatchObject({ state: 'SUCCESSFUL', attempt: 1 });
    expect(app.starts()).toHaveLength(1);
  });

  test('fails nothing while each API and worker is replaced under load', async () => {
    const client = new WharfClient(cluster.credentials);
    // A client has patience only with a server that has answered it, and the first API stops at once.
    await client.me();
    let isOver = false;
    async function keepDepositing() {
      const versions = [];
      while (!isOver) {
        const ingest = await client.startIngest({ title: 'Load' });
        await sendTree(client, ingest, await scanPaths([makeTree({ a: randomBytes(50_000), b: 'b' })]));
        versions.push((await client.finish(ingest.id)).version);
      }
      return versions;
    }
    const load = Promise.all([keepDepositing(), keepDepositing()]);
    for (const index of [0, 1]) {
      const old = [apis[index], workers[index]];
      await Promise.all(old.map((daemon) => daemon.stop()));
      expect(await Promise.all(old.map(exitCodeOf))).toEqual([0, 0]);
      [apis[index], workers[index]] = await Promise.all([
        cluster.startApi(cluster.apiPorts[index]),
        cluster.startWorker(),
      ]);
    }
    // With no time to finish, it has to hand its work over.
    const hasty = await cluster.startWorker({ WHARF_DRAIN_TIMEOUT: '1ms' });
    await expect.poll(() => hasty.log).toContain('is done');
    await hasty.stop();
    isOver = true;
    expect(new Set((await load).flat())).toEqual(new Set([1]));
    const { items } = await client.listOperations({ limit: 500 });
    expect(items.filter(({ state }) => state === 'FAILED')).toEqual([]);
  });
});

describeLimits(cluster);
describeDoctor(cluster);

describe('watching', () => {
  test('scrapes workers and nodes too', async () => {
    await deposit(cluster, { a: 'measured' });
    const archived = 'wharf_activity_duration_seconds_count{activity="archiveDeposit",outcome="done"}';
    expect((await Promise.all(workers.map(({ url }) => scrape(url)))).some((metrics) => metrics[archived] > 0)).toBe(
      true,
    );
    expect(await scrape(nodes[0].url)).toMatchObject({ 'wharf_dependency_up{dependency="api"}': 1 });
    expect(await scrape(apis[0].url)).toMatchObject({
      'wharf_nodes{state="live"}': 2,
      'wharf_copies{state="damaged"}': 0,
    });
  });

  test('shows an archive and a catalog that are away, and recovers', async () => {
    const [archive, [api]] = [join(cluster.home, 'archive'), apis];
    renameSync(archive, `${archive}.away`);
    await expect
      .poll(() => readiness(api))
      .toEqual({ status: 'unavailable', checks: { catalog: true, temporal: true, archive: false } });
    await expect.poll(() => readiness(api, '?exclude=archive')).toMatchObject({ status: 'ok' });
    expect(findingsOf(await cluster.administer(['doctor']), 'archive')).toMatchObject([{ status: 'failed' }]);
    renameSync(`${archive}.away`, archive);

    await cluster.postgres.daemon.stop('SIGINT');
    expect((await cluster.fetch(`${api.url}/healthz`)).status).toBe(503);
    expect(await readiness(workers[0])).toMatchObject({ checks: { catalog: false } });
    await expect.poll(async () => Object.keys(await scrape(api.url)).join()).not.toMatch(/wharf_(operations|nodes)/);
    expect((await cluster.fetch('objects?review=review_made-up-secret')).status).toBe(503);
    await cluster.postgres.start();
    await expect.poll(() => readiness(api)).toMatchObject({ status: 'ok' });
  });

  test("logs JSON with the operation's id, and no secret", async (context) => {
    const { id, object } = await cluster.wharf('put', makeTree({ a: 'logged' }));
    const link = await must(cluster, 'POST', `objects/${object}/links`, {});
    expect((await fetch(link.url)).status).toBe(200);
    const password = 'correct horse battery staple';
    await must(cluster, 'PUT', 'users/other/password', { password });
    const signedIn = await must(cluster, 'POST', 'sign-in', { user: 'other', password }, { token: null });
    await cluster.fetch('sign-in/oidc/callback?code=made-up-code&state=made-up-state');
    const { port } = await freePort();
    await must(cluster, 'POST', 'subscriptions', { url: `amqp://broker:made-up-password@127.0.0.1:${port}` });
    await deposit(cluster, { a: 'an event' });
    await expect.poll(() => workers.map(({ log }) => log).join()).toContain('Could not deliver events');

    for (const group of [apis, workers])
      expect(group.flatMap(linesOf)).toContainEqual(expect.objectContaining({ operation: id }));
    const all = JSON.stringify(cluster.processes.flatMap(linesOf));
    const stored = Object.values(JSON.parse(readFileSync(join(cluster.home, 'secrets.json'), 'utf8')));
    const reviewer = new URL(link.url).searchParams.get('review');
    for (const secret of [...Object.values(SECRETS), ...stored, reviewer, password, signedIn.token, 'made-up-'])
      expect(all.includes(secret), secret).toBe(false);
    await expectValidArchive(context, cluster);
  });
});
