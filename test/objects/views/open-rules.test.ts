import { buffer } from 'node:stream/consumers';
import { beforeEach, expect, test } from 'vitest';
import { fetchDownload } from '../../../client/fetch-download.js';
import { readTexts, shared } from '../../support/fixtures.js';
import { succeeds } from '../../support/outside.js';
import { ingest, must, newGroup, newObject, publish } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { clientOf } from '../../support/transfers.js';

const FILES = { 'README.md': 'r', 'free/a': 'a', 'free/deep/b': 'b', 'freedom/c': 'c', 'own/README': 'o', secret: 's' };
const visitor = { token: null };
let group;
let object;

beforeEach(async () => {
  group = (await newGroup(shared)).name;
  object = await newObject(shared, FILES, { group });
});

const addRule = (...options) => shared.wharf('open-rule', 'add', '--group', group, ...options);
const statusOf = async (path) => (await shared.fetch(`objects/${object}${path}`, visitor)).status;

/** What a visitor gets, which has to be the same file by file, in the listing, in a tar and in a staged download. */
async function opened(view = 'default') {
  const direct = [];
  for (const path of Object.keys(FILES))
    if ((await statusOf(`/content/${path}?view=${view}`)) === 200) direct.push(path);
  const { files = [], http } = await shared.api('GET', `objects/${object}/files?view=${view}`, visitor);
  expect([files.map(({ path }) => path), http]).toEqual([direct, direct.length > 0 ? 200 : 404]);
  if (direct.length === 0) return direct;
  const input = await buffer((await shared.fetch(`objects/${object}/content?view=${view}&format=tar`, visitor)).body);
  expect((await succeeds(['tar', '-t'], { input })).split('\n').filter((path) => /[^/]$/.test(path))).toEqual(direct);
  const client = clientOf(shared, '');
  const folder = newFolder();
  await fetchDownload(client, (await client.startDownload({ object, view })).id, folder);
  expect(Object.keys(readTexts(folder))).toEqual(direct);
  return direct;
}

test('opens a named view, and never the default one', async () => {
  await shared.wharf('view', 'add', object, 'teaser', '--include', 'free/');
  expect(await opened('teaser')).toEqual([]);
  const { id } = await addRule('--view', 'teaser');
  expect([await opened('teaser'), await opened()]).toEqual([['free/a', 'free/deep/b'], []]);
  expect([await statusOf(''), await statusOf('/file-attributes?view=teaser')]).toEqual([404, 404]);
  await shared.wharf('open-rule', 'remove', id);
  expect(await opened('teaser')).toEqual([]);
  expect((await shared.attempt(['open-rule', 'add', '--view', 'default'])).error.message).toContain(
    'must not be "default"',
  );
  expect((await shared.attempt(['open-rule', 'add', '--group', group])).error.message).toContain('Give a view');
});

test('opens the files and folders that have an attribute', async () => {
  await addRule('--attribute', 'access=open');
  const mark = (file, access) => must(shared, 'PATCH', `objects/${object}/attributes?file=${file}`, { access });
  await mark('free', 'open');
  await mark('own/README', 'open');
  await mark('secret', 'closed');
  expect(await opened()).toEqual(['free/a', 'free/deep/b', 'own/README']);
  const { id } = await must(shared, 'POST', 'downloads', { object }, visitor);
  await shared.settled(id);
  await mark('free', null);
  expect((await shared.api('GET', `downloads/${id}/parts/1`, visitor)).detail).toContain('has changed');
  expect(await opened()).toEqual(['own/README']);
});

test('opens names that match, in the newest version of its own group alone', async () => {
  await addRule('--pattern', 'README*');
  expect(await opened()).toEqual(['README.md', 'own/README']);
  await ingest(shared, { 'README.md': 'corrected' }, { object });
  expect([await statusOf('/content/README.md?version=1'), await statusOf('/content/README.md?version=2')]).toEqual([
    404, 200,
  ]);
  await must(shared, 'DELETE', `objects/${object}`);
  expect(await opened()).toEqual([]);
  object = await newObject(shared, FILES);
  expect(await opened()).toEqual([]);
});

test('opens nothing of an object under embargo', async () => {
  await shared.wharf('view', 'add', object, 'teaser', '--include', 'secret');
  await addRule('--view', 'teaser');
  expect(await opened('teaser')).toEqual(['secret']);
  await publish(shared, object, { embargo: '2999-01-01' });
  expect(await opened('teaser')).toEqual([]);
  await publish(shared, object, { embargo: '2000-01-01' });
  expect(await opened('teaser')).toEqual(['secret']);
});
