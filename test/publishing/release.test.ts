// Who gets what of a snapshot, and when.
import { describe, expect, test } from 'vitest';
import { WAKE_SIGNAL } from '../../model/operations/runs.js';
import { digest, shared, uniqueName } from '../support/fixtures.js';
import { afterSweeps, queryCatalog } from '../support/gate.js';
import { ingest, must, newGroup, newObject, newUser, publish } from '../support/people.js';
import { withTemporal } from '../support/temporal.js';

const visitor = { token: null };
const read = async (path, options = visitor) => {
  const response = await shared.fetch(path, options);
  return response.ok ? response.text() : response.status;
};
const stateOf = async (object) => (await must(shared, 'GET', `objects/${object}`)).state;
const user = await newUser(shared);
const asUser = { token: user.token };

async function objectWithViews(views) {
  const object = await newObject(shared, { f: 'default' });
  for (const view of views) await ingest(shared, { f: view }, { object, view });
  return object;
}

test('closes without releasing, and gives one PID to all snapshots and one to each', async () => {
  const object = await newObject(shared, { 'b/ü': '1', a: '22' }, { license: 'MIT' });
  const first = await shared.wharf('close', object);
  expect([await stateOf(object), await read(`/${first.pid}/a`), await read(`pids/${first.pid}`)]).toEqual([
    'closed',
    404,
    404,
  ]);
  expect((await shared.wharf('publish', object)).pid).toBe(first.pid);
  const list = `${digest('22')}  a\n${digest('1')}  b/ü\n`;
  expect(await read(`objects/${object}/checksums`)).toBe(list);
  expect(JSON.parse(await read(`/${first.pid}?info`))).toMatchObject({
    object,
    url: first.url,
    size: 3,
    sha256: digest(list),
  });

  await must(shared, 'POST', `objects/${object}/reopen`);
  await ingest(shared, { a: 'second' }, { object });
  const second = await publish(shared, object, { release: false });
  expect([second.objectPid, await read(`/${first.objectPid}/a`), await read(`/${second.pid}/a`)]).toEqual([
    first.objectPid,
    '22',
    404,
  ]);
  await publish(shared, object);
  expect([await read(`/${first.objectPid}/a`), await read(`/${first.pid}/a`)]).toEqual(['second', '22']);
  expect((await shared.api('DELETE', `objects/${object}`)).http).toBe(409);
});

test('a dry run lists what would become public and every problem, and changes nothing', async () => {
  const [object, member] = [await objectWithViews(['public', 'raw']), await newObject(shared)];
  await must(shared, 'PUT', `objects/${object}/members`, { members: [member] });
  const before = await must(shared, 'GET', `objects/${object}`);
  const { code, objects, problems } = await shared.attempt(['publish', object, '--dry-run']);
  expect([code, problems.map((problem) => problem.object)]).toEqual([1, [member, object]]);
  expect(objects.at(-1)).toMatchObject({
    views: [{ view: 'public', audience: 'WORLD', paths: ['f'] }],
    privateViews: ['default', 'raw'],
  });
  expect(await must(shared, 'GET', `objects/${object}`)).toEqual(before);
});

test('releases the public view to everyone and the institution view to users, or all to users alone', async () => {
  const object = await objectWithViews(['public', 'institution']);
  const seenBy = (options) =>
    Promise.all(
      ['', 'view=default', 'view=institution'].map((query) => read(`objects/${object}/content/f?${query}`, options)),
    );
  await shared.wharf('publish', object, '--license', 'MIT', '--audience', 'users');
  expect([await seenBy(visitor), await seenBy(asUser)]).toEqual([
    [404, 404, 404],
    ['public', 404, 'institution'],
  ]);
  await publish(shared, object, { license: 'MIT' });
  expect([await seenBy(visitor), await seenBy(asUser)]).toEqual([
    ['public', 404, 404],
    ['public', 404, 'institution'],
  ]);
});

test('an embargo shows the metadata now, and the files when its timer fires', async () => {
  const object = await newObject(shared, { f: 'late' }, { title: 'Soon' });
  await expect(publish(shared, object, { embargo: '2020-01-01' })).rejects.toThrow('embargo: has passed');
  const { id, pid } = await publish(shared, object, { embargo: '2999-01-01' });
  expect(await read(`/${pid}`)).toMatch(/Soon.*under embargo until 2999-01-01/s);
  expect([await read(`/${pid}/f`), await read(`/${pid}/f`, asUser)]).toEqual([403, 403]);
  const embargo = new Date(Date.now() + 3000).toISOString();
  await publish(shared, object, { embargo });
  await expect.poll(() => read(`/${pid}/f`)).toBe('late');
  expect(Date.now()).toBeGreaterThanOrEqual(Date.parse(embargo));
  await expect.poll(() => shared.operation(id)).toMatchObject({ state: 'SUCCESSFUL', done: true });
});

test('a corrected snapshot inherits the embargo, and an overdue one is lifted without its timer', async () => {
  const object = await newObject(shared, { f: 'late' });
  await publish(shared, object, { embargo: '2999-01-01' });
  await must(shared, 'POST', `objects/${object}/reopen`);
  await must(shared, 'PATCH', `objects/${object}`, { title: 'Corrected' });
  const { pid, snapshot } = await publish(shared, object);
  expect([snapshot, await read(`/${pid}/f`)]).toEqual([2, 403]);
  await queryCatalog(shared, "update snapshots set embargoed_until = '2020-01-01' where object_id = $1", [object]);
  await afterSweeps(shared, () => read(`/${pid}/f`)).toBe('late');
});

test("passes over no curator's correction, and shortens no embargo without approval", async () => {
  const { name } = await newGroup(shared);
  await must(shared, 'PUT', `groups/${name}/review`, { required: true });
  const object = await newObject(shared, undefined, { group: name, members: [await newObject(shared)] });
  async function reviewed(request, correct) {
    const { id, waitingFor } = await publish(shared, object, request);
    expect(waitingFor).toContain('a curator');
    await correct?.();
    await must(shared, 'POST', `publications/${id}/approve`, {});
    return (await shared.settled(id)).error?.code;
  }
  const edit = (fields) => () => must(shared, 'PATCH', `objects/${object}`, fields);
  expect(await reviewed({}, edit({ license: 'MIT' }))).toBe('object-changed');
  expect(await reviewed({}, () => must(shared, 'PUT', `objects/${object}/members`, { members: [] }))).toBe(
    'object-changed',
  );
  await publish(shared, object, { release: false });
  expect(await reviewed({}, edit({ title: 'Anonymised' }))).toBe('object-changed');
  expect(await reviewed({ embargo: '2999-01-01' })).toBeUndefined();
  expect(await read(`objects/${object}`)).toContain('Anonymised');
  expect(await reviewed({ embargo: '2020-01-01' })).toBeUndefined();
  expect(await read(`objects/${object}/content/a.txt`)).toBe('a');
});

test("waits for a curator's approval, and a rejection reopens the object with the comment", async () => {
  const curator = await newUser(shared, { maxRole: 'CURATOR' });
  const { name } = await newGroup(shared, [
    [curator, 'CURATOR'],
    [user, 'MANAGER'],
  ]);
  const review = (...args) => shared.attempt(['review', ...args], { token: curator.token });
  await review('require', name);
  const object = await newObject(shared, undefined, { group: name, ...asUser });
  const first = await publish(shared, object, asUser);
  expect([first.done, await stateOf(object), await read(`objects/${object}`)]).toEqual([false, 'tobeclosed', 404]);
  expect((await shared.api('POST', 'ingests', { json: { object }, ...asUser })).http).toBe(409);
  expect((await review('list')).items).toMatchObject([
    { publication: first.id, object, audience: 'WORLD', objects: [{ object, license: 'CC0-1.0' }] },
  ]);
  await review('reject', first.id, '--comment', 'Name the instrument');
  expect((await shared.settled(first.id)).error).toMatchObject({ code: 'rejected' });
  expect(await must(shared, 'GET', `objects/${object}`, undefined, asUser)).toMatchObject({
    state: 'open',
    reviewComment: 'Name the instrument',
    snapshots: [],
  });

  const second = await publish(shared, object, asUser);
  await withTemporal(shared, (temporal) => temporal.workflow.getHandle(`publication-${second.id}`).signal(WAKE_SIGNAL));
  await must(shared, 'PATCH', `objects/${object}`, { title: 'Corrected' }, { token: curator.token });
  expect(await stateOf(object)).toBe('tobeclosed');
  await review('approve', second.id);
  expect(await read(`/${(await shared.settled(second.id)).pid}`)).toContain('Corrected');
});

test('a reviewer link shows one tree without its creators, until it is revoked or expires', async () => {
  const object = await newObject(shared, { f: 'for review' }, { creators: [{ name: 'Tide Observatory' }] });
  await ingest(shared, { f: 'raw' }, { object, view: 'raw' });
  const { id, url } = await shared.wharf('link', 'add', object, '--hide-creators');
  await ingest(shared, { f: 'later' }, { object });
  const secret = [...new URL(url).searchParams].at(-1).join('=');
  const page = await read(url);
  expect(page).not.toMatch(/Tide Observatory|admin/);
  const file = /href="([^"]*content\/f[^"]*)"/.exec(page)[1].replaceAll('&amp;', '&');
  expect(await read(file)).toBe('for review');
  for (const path of [
    '',
    '/citation',
    '/datacite',
    '/metadata',
    '/revisions',
    '/linkset',
    '/content/f?version=3&',
    '/content/f?view=raw&',
  ]) {
    expect(`${await read(`objects/${object}${path}${path.includes('?') ? '' : '?'}${secret}`)}`, path).not.toMatch(
      /Tide Observatory|admin|^later|^raw/,
    );
  }
  await shared.wharf('link', 'remove', object, id);
  expect(await read(file)).toBe(410);
  const brief = await must(shared, 'POST', `objects/${object}/links`, { expires: '1s' });
  await expect.poll(() => read(brief.url)).toBe(410);
});

test('a withdrawal leaves a tombstone with the reason, and no files', async () => {
  const object = await newObject(shared, { f: 'x' });
  const { pid, objectPid } = await publish(shared, object);
  await shared.wharf('withdraw', `${object}:v1`, '--reason', 'Consent <revoked>');
  for (const path of [pid, objectPid, `${pid}/f`]) {
    const response = await shared.fetch(`/${path}`, visitor);
    expect([response.status, await response.text()]).toEqual([410, expect.stringContaining('Consent &lt;revoked&gt;')]);
  }
  expect(await read(`objects/${object}/content/f`)).toBeGreaterThanOrEqual(404);
  expect((await shared.attempt(['publish', object])).error.code).toBe('withdrawn');
});

describe('no route gives a visitor anything of', () => {
  /** Adds a file, a document and attributes with the mark in every name and value. */
  async function mark(object, word, view) {
    await ingest(shared, { [`${word}.txt`]: word, 'a.txt': word }, { object, view });
    await must(shared, 'PATCH', `objects/${object}/attributes?file=a.txt${view ? `&view=${view}` : ''}`, {
      [word]: word,
    });
  }

  async function everythingAbout({ object, pid }, word, options) {
    const { paths } = await shared.api('GET', 'openapi.json');
    const routes = Object.keys(paths)
      .filter((path) => paths[path].get && !path.includes('sign-in'))
      .map((path) => path.replace('{id}', object).replace(/\{\w+\}/g, 'a.txt'));
    const ofObject = [...routes.filter((path) => path.includes(object)), `/objects/${object}`, `/${pid}/a.txt`];
    const choices = [
      '',
      'view=default',
      'view=raw',
      'view=institution',
      'version=1',
      'version=2',
      'version=5',
      'snapshot=1',
      'snapshot=2',
      'version=4&view=raw',
      'file=a.txt',
      'file=a.txt&view=raw',
      'revision=2',
      'revision=4',
    ];
    const others = [
      '/',
      '/sitemap.xml',
      `/oai?verb=GetRecord&metadataPrefix=datacite&identifier=oai:datawharf.invalid:${object}`,
      `/dav/objects/${object}/a.txt`,
      `search?q=${word.slice(0, -1)}*`,
    ];
    const found = [];
    for (const path of [
      ...routes,
      ...others,
      ...ofObject.flatMap((path) => choices.map((choice) => `${path}?${choice}`)),
    ]) {
      const text = `${await read(path, options)}`;
      if (text.includes(word) || text.includes(digest(word)) || (path.startsWith('search') && text.includes(object)))
        found.push(path);
    }
    for (const choice of [{}, { view: 'raw' }, { view: 'default' }, { version: 5 }]) {
      const { id } = await shared.api('POST', 'downloads', { json: { object, ...choice }, ...options });
      if (!id) continue;
      await shared.settled(id);
      if (`${await read(`downloads/${id}/parts/1`, options)}`.includes(word))
        found.push(`download ${JSON.stringify(choice)}`);
      await must(shared, 'POST', `downloads/${id}/release`);
    }
    return found;
  }

  async function expectHidden(publication, word) {
    await expect.poll(() => read(`search?q=${word}`, {})).toContain(publication.object);
    expect(await everythingAbout(publication, word, visitor)).toEqual([]);
  }

  test('a later version, or another view', async () => {
    const [object, word] = [await newObject(shared), uniqueName('w').replace('-', '')];
    await mark(object, word);
    await ingest(shared, undefined, { object, view: 'public' });
    await mark(object, word, 'raw');
    const publication = await publish(shared, object);
    await must(shared, 'POST', `objects/${object}/reopen`);
    await mark(object, word, 'public');
    await must(shared, 'PATCH', `objects/${object}`, { title: word });
    await publish(shared, object, { release: false });
    await expectHidden(publication, word);
    expect((await everythingAbout(publication, word, {})).length).toBeGreaterThan(50);
  });

  test('an embargoed file', async () => {
    const [object, word] = [await newObject(shared), uniqueName('w').replace('-', '')];
    await mark(object, word);
    await expectHidden(await publish(shared, object, { embargo: '2999-01-01' }), word);
  });
});
