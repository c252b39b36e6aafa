import { expect, test } from 'vitest';
import { erase } from '../support/erasures.js';
import { digest, shared } from '../support/fixtures.js';
import { must, newObject, newUser, publish } from '../support/people.js';
import { read } from './scenes.js';

const PROFILE = 'http://mlcommons.org/croissant/1.0';
const TABLE = 'subject,age\nAda,36\n';
const object = await newObject(shared, { 'people.csv': TABLE, 'sheet.csv': 'a;b\n1;2\n' });
const route = `objects/${object}/croissant`;
const get = (path, options) => shared.fetch(path, { token: null, ...options });
const namesIn = ({ distribution }) => distribution.map(({ name }) => name);

// The tests follow one object through its life.

test('a reviewer gets addresses that work with the link, and stay with the version', async () => {
  const { url } = await must(shared, 'POST', `objects/${object}/links`, {});
  const { distribution } = JSON.parse(await read(`${route}?review=${new URL(url).searchParams.get('review')}`));
  expect(await read(distribution[0].contentUrl)).toBe(TABLE);
  expect((await must(shared, 'GET', route)).distribution[0].contentUrl).toContain('version=1');
  expect(await read(route)).toBe(404);
});

test('under an embargo it names no file or column, and for users it says so', async () => {
  await publish(shared, object, { audience: 'users', embargo: '2999-01-01' });
  expect(await read(route)).toBe(404);
  const croissant = await must(shared, 'GET', route, undefined, await newUser(shared));
  expect(croissant.conditionsOfAccess).toMatch(/signed-in users.*embargo until 2999-01-01/);
  expect(JSON.stringify(croissant)).not.toMatch(/people|subject/);
});

test('the route, the command, the landing page and its links give the same description', async () => {
  const { url } = await publish(shared, object, { audience: 'everyone', embargo: null });
  const croissant = JSON.parse(await read(route));
  expect(croissant).not.toHaveProperty('conditionsOfAccess');
  expect(croissant).not.toHaveProperty('isLiveDataset');
  expect(croissant).toMatchObject({
    conformsTo: PROFILE,
    distribution: [
      { sha256: digest(TABLE), contentSize: '19 B', contentUrl: expect.stringContaining('people.csv?snapshot=1') },
      { description: 'This table is separated by semicolons, so it has no record set.' },
    ],
    recordSet: [{ field: [{ dataType: 'sc:Text' }, { dataType: 'sc:Integer' }] }],
  });

  const page = await get(url);
  const [, href] = /<([^>]+)>; rel="describedby"; type="application\/ld\+json"; profile="http/.exec(
    page.headers.get('link'),
  );
  expect(await page.text()).toContain(`<a href="${href.replaceAll('&', '&amp;')}">Croissant</a>`);
  const { linkset } = JSON.parse(await read(`objects/${object}/linkset`));
  expect(linkset[0].describedby).toContainEqual({ href, type: 'application/ld+json', profile: [PROFILE] });
  const negotiate = async (accept) => (await get(url, { headers: { accept } })).json();
  expect(JSON.parse(await read(href))).toEqual(croissant);
  expect(await negotiate(`application/ld+json; profile="${PROFILE}"`)).toEqual(croissant);
  expect(await negotiate('application/ld+json')).toMatchObject({ '@context': 'https://schema.org/' });
  const { stdout } = await shared.cli(['metadata', 'export', `${object}:v1`, '--format', 'croissant']);
  expect(JSON.parse(stdout)).toEqual(croissant);
});

test('an erased file leaves it with its columns, and it says that there was an erasure', async () => {
  await erase(shared, object, ['people.csv']);
  const croissant = JSON.parse(await read(`${route}?snapshot=1`));
  expect([namesIn(croissant), croissant.recordSet]).toEqual([['sheet.csv'], []]);
  expect(croissant.description).toContain('Files have been erased');
});

test('a withdrawn snapshot has one only for those with a role', async () => {
  await must(shared, 'POST', `objects/${object}/snapshots/1/withdraw`, { reason: 'Wrong' });
  expect(await read(`${route}?snapshot=1`)).toBe(404);
  expect((await must(shared, 'GET', `${route}?snapshot=1`)).conditionsOfAccess).toBe('It has been withdrawn: Wrong');
});

test('stays small when a wide table has a long path', async () => {
  const wide = `${Array.from({ length: 900 }, (_, at) => `c${at}`)}\n${Array(900).fill(1)}\n`;
  const deep = await newObject(shared, { 'a.csv': wide, [`${`${'é'.repeat(100)}/`.repeat(10)}b.csv`]: wide });
  const { recordSet, distribution } = await must(shared, 'GET', `objects/${deep}/croissant`);
  expect(recordSet.map(({ name }) => name)).toEqual(['a.csv']);
  expect(distribution[1].description).toMatch(/beyond the number of tables and columns/);
});
