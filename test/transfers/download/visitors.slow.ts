import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Http } from '../../../client/http.js';
import * as datawharf from '../../../client/index.js';
import { describeTree, digest, inArchive, makeTree, readTexts, shared } from '../../support/fixtures.js';
import { ingest, must, newObject, publish } from '../../support/people.js';
import { fileServer, referenceInput } from '../../support/references.js';
import { newFolder } from '../../support/stack.js';
import { withTemporal } from '../../support/temporal.js';
import { clientOf, fetchTree, meteredLine, send } from '../../support/transfers.js';

const VISITOR = { token: null };

async function published(files) {
  const object = await newObject(shared, files);
  await publish(shared, object);
  return object;
}

/** Starts twenty downloads that nobody fetches, for one test. */
async function startIdle(request) {
  const started = await Promise.all(
    Array.from({ length: 20 }, () => must(shared, 'POST', 'downloads', request, VISITOR)),
  );
  onTestFinished(async () => {
    await Promise.all(started.map(({ id }) => shared.api('POST', `operations/${id}/cancel`)));
    for (const { id } of started) await expect.poll(async () => (await shared.operation(id)).done).toBe(true);
  });
  return started;
}

test('twenty idle downloads are due to go within minutes, and meanwhile keep no visitor from staging', async () => {
  const object = await published({ a: 'bytes' });
  const [first] = await startIdle({ object });
  const { expiresAt, timeline } = await shared.settled(first.id);
  expect(Math.round((Date.parse(expiresAt) - Date.parse(timeline.at(-1).startedAt)) / 60_000)).toBe(5);
  const [visitor, folder] = [clientOf(shared, ''), newFolder()];
  await datawharf.fetchDownload(visitor, (await visitor.startDownload({ object })).id, folder);
  expect(readTexts(folder)).toEqual({ a: 'bytes' });
});

test("visitors' downloads that never get ready hold up neither users' work nor a visitor's get", async () => {
  const { url, requests } = await fileServer(shared, () => undefined);
  const far = await referenceInput(shared, `${url}/silent`);
  await must(shared, 'POST', 'open-rules', { view: far.view });
  const object = await published({ a: 'bytes' });
  const started = await startIdle(far);
  const phases = () => Promise.all(started.map(async ({ id }) => (await shared.operation(id)).phase));
  await expect.poll(phases).toEqual(Array(20).fill('PREPARING'));

  const folder = newFolder();
  const getting = shared.attempt(['get', object, folder], VISITOR);
  expect((await ingest(shared)).state).toBe('SUCCESSFUL');
  expect(await getting).toMatchObject({
    code: 0,
    done: true,
    direct: true,
    object,
    version: (await must(shared, 'GET', `objects/${object}/files`, undefined, VISITOR)).version,
    progress: { files: 1 },
  });
  expect([readTexts(folder), requests.length]).toEqual([{ a: 'bytes' }, 2]);
});

test("a visitor's download whose workflow is lost keeps no files for a retry", async () => {
  const { id } = await must(shared, 'POST', 'downloads', { object: await published({ a: 'a' }) }, VISITOR);
  await shared.settled(id);
  expect(shared.has('staging', id)).toBe(true);
  await withTemporal(shared, (client) => client.workflow.getHandle(`download-${id}`).terminate());
  await expect.poll(() => shared.has('staging', id)).toBe(false);
});

describe('reading directly', () => {
  const large = randomBytes(9_000_000);
  const FILES = {
    'top.csv': 't',
    'sub/ ä\n ': 'odd',
    'sub/a.csv': 'a',
    'sub/go.sh': 'true',
    'sub/void/': '',
    'sub/large.csv': large,
  };
  let object;
  let reviewer;

  beforeAll(async () => {
    ({ object } = await send(shared, makeTree(FILES)));
    const link = await must(shared, 'POST', `objects/${object}/links`, {});
    reviewer = { url: shared.credentials.url, token: new URL(link.url).searchParams.get('review') };
  });

  async function fetchDirectly(request, dest = newFolder(), options = {}) {
    await datawharf.fetchDirectly(new datawharf.WharfClient({ ...reviewer, ...options }), { object, ...request }, dest);
    return dest;
  }

  /** Folders that only their files imply, and the files that wrap a tree, have the time of their making. */
  const lasting = (folder) =>
    describeTree(folder).map((entry) => (/\.(csv|sh)$|void$|ä/.test(entry.path) ? entry : entry.path));

  test.for([{}, { folder: 'sub', filter: '*.csv' }, { format: 'bag', folder: 'sub' }, { format: 'crate' }])(
    'gives the same tree as staging for %j',
    async (request) => {
      expect(lasting(await fetchDirectly(request))).toEqual(lasting(await fetchTree(shared, object, request)));
    },
  );

  test.for(['zip', 'tar'])('gives the same %s as staging, and overwrites no other file', async (format) => {
    const request = { format, folder: 'sub', filter: '{*.csv,*ä*}' };
    const [direct, staged] = [join(newFolder(), 'p'), join(newFolder(), 'p')];
    await Promise.all([fetchDirectly(request, direct), fetchTree(shared, object, request, staged)]);
    expect(digest(readFileSync(direct))).toBe(digest(readFileSync(staged)));
    writeFileSync(direct, 'mine');
    await expect(fetchDirectly(request, direct)).rejects.toMatchObject({ code: 'path-conflict' });
    expect(readTexts(join(direct, '..'))).toEqual({ p: 'mine' });
  });

  test.for([
    ['dir', Buffer.from('odd'), 'sub/ ä\n '],
    ['dir', large.subarray(0, 16), 'sub/large.csv'],
    ['tar', large.subarray(0, 16), ''],
  ])('refuses a %s whose bytes change on the way', async ([format, marker, path]) => {
    const honest = new Http(reviewer);
    const garbling = (request, read) =>
      honest.request(request, async (response) => {
        const bytes = await buffer(response);
        if (bytes.includes(marker)) bytes[bytes.indexOf(marker)] ^= 1;
        return read(
          Object.assign(Readable.from([bytes]), { headers: response.headers, statusCode: response.statusCode }),
        );
      });
    const dest = join(newFolder(), 'out');
    await expect(fetchDirectly({ format }, dest, { send: garbling })).rejects.toMatchObject({
      code: 'digest-mismatch',
    });
    expect(existsSync(join(dest, path))).toBe(false);
  });

  test('goes on behind the last whole file after a break', async () => {
    const files = Object.fromEntries(Array.from({ length: 16 }, (_, index) => [`f${index}`, randomBytes(1_000_000)]));
    const [source, line] = [makeTree(files), await meteredLine(shared)];
    const request = { object: (await send(shared, source)).object };
    line.limit = 10_000_000;
    const fetching = fetchDirectly(request, undefined, { url: line.env.WHARF_URL, token: shared.credentials.token });
    await expect.poll(() => line.isStalled).toBe(true);
    line.reset();
    expect(describeTree(await fetching)).toEqual(describeTree(source));
    expect(line.received).toBeLessThan(15_000_000);
  });

  test('names a file that is damaged in the archive', async () => {
    const damaged = await published({ a: 'sound', b: 'sound too' });
    const file = inArchive(shared, damaged, 'v1/content/data/b');
    writeFileSync(file, 'wrong too');
    onTestFinished(() => writeFileSync(file, 'sound too'));
    await expect(fetchDirectly({ object: damaged }, undefined, { token: '' })).rejects.toMatchObject({
      code: 'archive-damaged',
    });
  });
});
