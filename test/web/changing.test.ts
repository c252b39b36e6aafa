// Moving, removing and going back by forms, and what the pages say of versions.
import { describe, expect, test } from 'vitest';
import { shared, uniqueName } from '../support/fixtures.js';
import { must, newObject, newUser, publish } from '../support/people.js';
import { textsOf } from '../support/transfers.js';
import { signIn, visitOf } from '../support/visits.js';

const visit = visitOf(shared);

/** An object of a user's own, and that user's way to its pages. */
async function ownObject(files) {
  const user = await newUser(shared);
  const [object, { cookie, token }] = [
    await newObject(shared, files, { token: user.token }),
    await signIn(shared, user),
  ];
  const at = (page) => `/objects/${object}${page}`;
  return {
    object,
    read: async (page) => (await visit(at(page), { cookie })).text(),
    formOn(page, fields) {
      const form = { token, submission: uniqueName('sent'), ...fields };
      return () => visit(at(page), { cookie, form });
    },
    newest: async () => (await must(shared, 'GET', `objects/${object}`)).version,
  };
}

test('a double click removes once, and ends in the folder', async () => {
  const { object, formOn, newest } = await ownObject({ 'd/a': 'a', 'd/b': 'b' });
  const remove = formOn('/remove?folder=d&name=a', { action: 'remove', base: '1', count: '1' });
  const answers = await Promise.all([remove(), remove()]);
  expect(answers.map(({ headers }) => headers.get('location'))).toEqual(Array(2).fill(`/objects/${object}?folder=d`));
  expect([await newest(), await textsOf(shared, object)]).toEqual([2, { 'd/b': 'b' }]);
});

test('a stale page removes, moves and reverts nothing that it has not shown', async () => {
  const { object, read, formOn, newest } = await ownObject({ 'd/a': 'a', other: 'o' });
  await newObject(shared, { 'd/a': 'replaced' }, { object });
  expect(await read('/remove?name=d&base=1')).toContain('marked as changed');

  for (const [page, fields] of [
    ['/remove?name=d', { action: 'remove' }],
    ['/move?folder=d&name=a', { action: 'move', name: 'b', folder: 'd' }],
    ['/revert?version=1', { action: 'revert' }],
  ]) {
    const text = await (await formOn(page, { ...fields, base: '1', count: '1', message: 'Typed with care' })()).text();
    expect(text, page).toMatch(/so nothing was done.*name="base" value="2".*Typed with care/s);
  }
  expect(await newest()).toBe(2);
  expect((await formOn('/remove?name=other', { action: 'remove', base: '1', count: '1' })()).status).toBe(303);
  expect(await textsOf(shared, object)).toEqual({ 'd/a': 'replaced' });
});

test("says a mistaken move in a person's words, and keeps what was typed", async () => {
  const { formOn, newest } = await ownObject({ 'd/a': 'a', taken: 't' });
  for (const [name, folder, said] of [
    ['d', '', 'Nothing would change'],
    [' ', '', 'The name is blank'],
    ['x/y', '', 'cannot have a slash'],
    ['..', '', 'The name “..” cannot be used'],
    ['d', 'x//y', 'The folder “x//y” cannot be used'],
    ['taken', '', 'is there already'],
    ['e', 'taken', 'is a file'],
    ['d', '/d/', 'into itself'],
  ]) {
    const text = await (await formOn('/move?name=d', { action: 'move', base: '1', count: '1', name, folder })()).text();
    expect(/id="refusal">([^<]*)/.exec(text)[1]).toContain(said);
    expect([...text.matchAll(/type="text" value="([^"]*)"/g)].map(([, value]) => value)).toEqual([name, folder, '']);
  }
  expect(await newest()).toBe(1);
});

describe('a version', () => {
  test('has the description that was last saved while it was the newest, and the API the one it was made with', async () => {
    const { object, read } = await ownObject({ 'd/a': 'a' });
    await must(shared, 'PATCH', `objects/${object}`, { description: 'Saved under the first' });
    await must(shared, 'PATCH', `objects/${object}/attributes`, { probe: 'Set under the first' });
    expect(await read('?version=1')).toContain('Saved under the first');
    await newObject(shared, { b: 'b' }, { object, description: 'Sent with the second' });

    const page = await read('?version=1');
    expect(page).toMatch(
      /an old one.*last that was saved under version 1.*Saved under the first.*Set under the first/s,
    );
    expect(page).not.toMatch(/Sent with the second|Rename or move|Add files/);
    const record = /href="([^"]+datacite[^"]+)">DataCite XML/.exec(page)[1].replaceAll('&amp;', '&');
    expect(await (await shared.fetch(record)).text()).toContain('Saved under the first');
    const links = [...page.matchAll(/href="([^"]+edited=[^"]+)"/g)].map(([, link]) => link.replaceAll('&amp;', '&'));
    expect(links.length).toBeGreaterThan(5);
    for (const link of new Set(links)) expect((await shared.fetch(link, { method: 'HEAD' })).status, link).toBe(200);
    expect((await must(shared, 'GET', `objects/${object}?version=1`)).metadata.description).toBeUndefined();
    expect(await read('/preview?version=1&path=d/a')).toContain(
      `"/objects/${object}/preview?path=d%2Fa">Go to the newest`,
    );
  });

  test('that is published stays frozen, and leads a visitor only to what is published', async () => {
    const { object, read } = await ownObject({ 'd/a': 'a' });
    const asVisitor = async (page) => (await visit(`/objects/${object}${page}`)).text();
    const { version } = await publish(shared, object);
    expect(await read('?folder=d')).toMatch(/cannot be changed.*Reopen it/s);
    await must(shared, 'POST', `objects/${object}/reopen`);
    expect(await read('')).toContain(`"/objects/${object}?folder=d#files"`);
    expect([await read('?folder=d'), await read('?snapshot=1')].map((page) => page.includes('Rename or move'))).toEqual(
      [true, false],
    );

    await must(shared, 'PATCH', `objects/${object}`, { description: 'Private thoughts' });
    await shared.settled(
      (await must(shared, 'POST', `objects/${object}/edits`, { remove: ['d/a'], message: 'Private why' })).id,
    );
    const frozen = await read(`/preview?version=${version}&path=d/a`);
    expect(frozen).toMatch(/nothing under this name.*frozen with this snapshot.*\?folder=d">Go to the newest/s);
    for (const page of ['', `?version=${version}&edited=true`, '/versions', '/preview?path=d/a'])
      expect(await asVisitor(page), page).not.toMatch(/old one|Private (thoughts|why)|Rename or move|Go back/);

    await must(shared, 'PATCH', `objects/${object}`, { description: 'Second edition' });
    await newObject(shared, { b: 'b' }, { object });
    await publish(shared, object);
    expect(await asVisitor('?snapshot=1')).toContain('Go to the newest version');
    expect(await asVisitor('/versions?from=s1&to=s2')).toMatch(/From snapshot 1 \(version \d\) to snapshot 2/);
  });
});

test('only a contributor learns which paths an object has, or gets the forms', async () => {
  const [object, viewer] = [await newObject(shared), await newUser(shared)];
  const { cookie } = await signIn(shared, viewer);
  const ask = async (options) =>
    (await visit(`/objects/${object}/existing`, { ...options, method: 'POST', json: { paths: ['a.txt'] } })).status;
  expect([await ask({}), await ask({ cookie })]).toEqual([401, 404]);

  await shared.wharf('share', object, '--user', viewer.name, '--role', 'GUEST');
  expect(await ask({ cookie })).toBe(403);
  for (const page of ['remove?name=a.txt', 'move?name=a.txt', 'revert?version=1'])
    expect((await visit(`/objects/${object}/${page}`, { cookie })).status, page).toBe(403);
  expect(await (await visit(`/objects/${object}`, { cookie })).text()).not.toMatch(/checkbox|Add files/);
});
