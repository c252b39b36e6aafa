import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { digest, makeTree, shared } from '../support/fixtures.js';
import { needData } from '../support/outside.js';
import { ingest, must, newObject, publish } from '../support/people.js';
import { textsOf } from '../support/transfers.js';

const visitor = { token: null };
const read = async (path) => (await shared.fetch(path, visitor)).text();
const membersOf = async (object) => (await shared.api('GET', `objects/${object}/members`, visitor)).items;

test('publishes the twelve plays as a collection in one step, with links to persistent addresses', async (context) => {
  const folder = needData(context, 'tei');
  const plays = readdirSync(folder).map((file) => [file.replace('.xml', ''), readFileSync(join(folder, file))]);
  const index = `<?xml version="1.0"?>\r\n<TEI>${plays.map(([name]) => `<ref target="${name}/play.xml#act1"/>`).join('')}<ptr target="gone.xml"/></TEI>`;
  const edition = makeTree({
    'index.xml': index,
    ...Object.fromEntries(plays.map(([name, bytes]) => [`${name}/play.xml`, bytes])),
  });
  const template = join(makeTree({ 't.yaml': 'title: "Play {number}: {name}"\nlanguage: de' }), 't.yaml');
  const { object, pid, warnings } = await shared.wharf(
    'put',
    edition,
    '--collection',
    '--template',
    template,
    '--title',
    'Twelve plays',
    '--license',
    'CC0-1.0',
    '--publish',
    '--rewrite-links',
  );

  const members = await membersOf(object);
  expect(members.map(({ title }) => title)).toEqual(plays.map(([name], at) => `Play ${at + 1}: ${name}`));
  for (const [at, member] of members.entries())
    expect(digest(await read(`/${member.pid}/play.xml`))).toBe(digest(plays[at][1]));
  const addresses = members.map((member) => `<ref target="${shared.credentials.url}/${member.pid}/play.xml#act1"/>`);
  expect(await read(`/${pid}/index.xml`)).toBe(index.replace(/(<ref.*?>)+/, addresses.join('')));
  expect(warnings).toContainEqual(expect.objectContaining({ code: 'dangling-link', path: 'index.xml' }));
  expect(await textsOf(shared, object, { view: 'default' })).toEqual({ 'index.xml': index });
  expect(
    (await read(`/oai?verb=ListIdentifiers&metadataPrefix=oai_dc&set=collection:${object}`)).match(/<header/g),
  ).toHaveLength(12);
  expect(await read(`/${pid}`)).toContain('Play 12: schnitzler');
});

test('checks all members first, publishes the private ones and refers to the public ones', async () => {
  const [open, ready, unready] = [
    await newObject(shared),
    await newObject(shared, undefined, { license: 'MIT' }),
    await newObject(shared),
  ];
  const { pid } = await publish(shared, open);
  const { object } = await shared.wharf('collection', 'create', ready, open, '--title', 'Set', '--license', 'MIT');
  await shared.wharf('collection', 'add', object, unready, '--at', '2');
  expect((await shared.attempt(['publish', object])).error.message).toContain(unready);
  expect(await must(shared, 'GET', `objects/${ready}`)).toMatchObject({ state: 'open', snapshots: [] });

  await must(shared, 'PATCH', `objects/${unready}`, { license: 'MIT' });
  await shared.wharf('publish', object);
  expect(await membersOf(object)).toMatchObject([
    { object: ready, snapshot: 1 },
    { object: unready, snapshot: 1 },
    { object: open, pid },
  ]);
  await must(shared, 'POST', `objects/${open}/reopen`);
  expect((await shared.api('PUT', `objects/${open}/members`, { json: { members: [object] } })).detail).toContain(
    'a member of itself',
  );
});

test('makes the rewritten view anew for the next snapshot', async () => {
  const object = await newObject(shared, { 'a.xml': '<a href="b.txt"/>', 'b.txt': 'one' });
  await publish(shared, object, { rewriteLinks: true });
  await must(shared, 'POST', `objects/${object}/reopen`);
  await ingest(shared, { 'b.txt': 'two' }, { object });
  const { pid } = await publish(shared, object, { rewriteLinks: true });
  expect(await read(/href="(.*)"/.exec(await read(`/${pid}/a.xml`))[1])).toBe('two');
});

test('releases the members of a frozen collection as they were, and moves their embargo with its own', async () => {
  const member = await newObject(shared);
  const object = await newObject(shared, undefined, { members: [member] });
  await publish(shared, object, { audience: 'USERS', embargo: '2998-01-01' });
  await must(shared, 'POST', `objects/${member}/reopen`);
  await ingest(shared, { draft: 'private' }, { object: member });
  await publish(shared, object, { audience: 'WORLD', embargo: '2999-01-01' });
  expect(await must(shared, 'GET', `objects/${member}`)).toMatchObject({
    state: 'open',
    snapshots: [{ number: 1, audience: 'WORLD', embargoedUntil: '2999-01-01T00:00:00.000Z' }],
  });
});
