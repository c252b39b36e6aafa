import { expect, test } from 'vitest';
import { freePort } from '../../../lib/processes/ports.js';
import { asText } from '../../../model/people/events-csv.js';
import { inArchive, readTexts, restore, shared, uniqueName } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { must, newGroup, newObject, newUnit, newUser, publish } from '../../support/people.js';
import { run } from '../../support/stack.js';

const eventsOf = async (query, options) => (await must(shared, 'GET', `events?${query}`, undefined, options)).items;
const typesOf = async (query, options) => (await eventsOf(query, options)).map(({ type }) => type).reverse();

test("records who did what to an object, in the catalog and in the object's log alike", async () => {
  const { name, token } = await newUser(shared);
  const object = await newObject(shared, undefined, { token });
  await newObject(shared, { b: 'b' }, { token, object });
  for (const [method, path, json] of [
    ['PATCH', '', { license: 'CC0-1.0' }],
    ['PUT', '/grants/users/admin', { role: 'viewer' }],
    ['DELETE', '/grants/users/admin'],
    ['DELETE', ''],
    ['POST', '/restore'],
  ])
    await must(shared, method, `objects/${object}${path}`, json, { token });
  await publish(shared, object, { token });
  const events = (await shared.attempt(['events', '--object', object], { token })).items.reverse();
  expect(events.map(({ type }) => type).join(' ')).toBe(
    'CREATION INGESTION CONTENT_MODIFICATION METADATA_MODIFICATION SHARING UNSHARING DELETION RESTORATION CLOSING PUBLICATION',
  );
  expect(new Set(events.map(({ user }) => user.name))).toEqual(new Set([name]));
  const logged = Object.values(readTexts(inArchive(shared, object, 'logs'))).map((text) => JSON.parse(text).event);
  expect(logged).toEqual(events.map(({ id }) => id));
  expect(await typesOf(`user=${name}&type=SHARING&type=DELETION`)).toEqual(['SHARING', 'DELETION']);
  expect(await typesOf(`object=${object}&until=2001-01-01`)).toEqual([]);

  const stranger = await newUser(shared);
  expect(new Set((await eventsOf('', stranger)).map(({ subject }) => subject.id))).toEqual(new Set([stranger.id]));
  expect((await shared.api('GET', `events?object=${object}`, stranger)).http).toBe(403);
});

test('makes no change whose event cannot be written', async () => {
  const [object, name] = [await newObject(shared, undefined, { title: 'Before' }), uniqueName('group')];
  await queryCatalog(shared, 'alter table events add constraint test_refusal check (false) not valid');
  const answers = [
    await shared.api('PATCH', `objects/${object}`, { json: { title: 'After' } }),
    await shared.api('POST', 'groups', { json: { name } }),
  ];
  await queryCatalog(shared, 'alter table events drop constraint test_refusal');
  expect(answers.map(({ http }) => http)).toEqual([500, 500]);
  expect([
    (await must(shared, 'GET', `objects/${object}`)).title,
    (await shared.api('GET', `groups/${name}`)).http,
  ]).toEqual(['Before', 404]);
});

test.for(["update events set type = 'CREATION'", 'delete from events', 'truncate events'])(
  'is append-only: %s',
  async (query) => {
    await expect(queryCatalog(shared, query)).rejects.toThrow('append-only');
  },
);

test('marks an external event, and adds it once under one key', async () => {
  const object = await newObject(shared);
  const added = await shared.wharf('event', 'add', object, '--type', 'validation', '--detail', 'tool=jhove');
  expect(added).toMatchObject({ type: 'VALIDATION', external: true, details: { tool: 'jhove' } });
  for (const _ of [1, 2])
    await must(
      shared,
      'POST',
      `objects/${object}/events`,
      { type: 'REPLICATION' },
      { headers: { 'idempotency-key': object } },
    );
  expect(await typesOf(`object=${object}&external=true`)).toEqual(['VALIDATION', 'REPLICATION']);
});

test('exports CSV whose cells stay text', async () => {
  const { name, token } = await newUser(shared, { name: `${Date.now()}e5` });
  const object = await newObject(shared, undefined, { token, title: 'x' });
  const title = '=1+1;=cmd|"a",\nb';
  await must(shared, 'PATCH', `objects/${object}`, { title }, { token });
  const { stdout } = await shared.cli(['events', '--object', object, '--csv']);
  const reader =
    'import csv, json, sys; print(json.dumps(list(csv.DictReader(open(0, encoding="utf-8-sig", newline="")))))';
  const rows = JSON.parse((await run(['python3', '-c', reader], { input: stdout })).stdout);
  expect(rows.map(({ user }) => user)).toEqual(Array(3).fill(`'${name}`));
  expect(JSON.parse(rows[0].details).metadata.title).toBe(title);
  expect(stdout).not.toContain(';');
  for (const cell of ['=A1', '+1', '-1', '@x', '\t=A1', '007', 'mar-1', 'TRUE', "'x"])
    expect(asText(cell)).toBe(`'${cell}`);
  expect(asText('ada')).toBe('ada');
});

test('reports objects, bytes and downloads by group and unit', async () => {
  const { address: unit } = await newUnit(shared);
  const [manager, member] = [await newUser(shared, { unit }), await newUser(shared)];
  const { name: group } = await newGroup(
    shared,
    [
      [manager, 'MANAGER'],
      [member, 'MEMBER'],
    ],
    { unit },
  );
  const object = await newObject(shared, { a: '12345' }, { group });
  await newObject(shared, { a: '123' }, { token: manager.token });
  await restore(shared, object);
  for (const init of [{}, { method: 'HEAD' }, { headers: { range: 'bytes=2-' } }])
    await (await shared.fetch(`objects/${object}/content/a`, init)).text();
  const usage = async (query, user) =>
    (await must(shared, 'GET', `usage?limit=1000&${query}`, undefined, user)).items.filter((row) => row.unit === unit);
  await expect
    .poll(() => usage('', manager))
    .toEqual([
      { unit, group, objects: 1, bytes: 5, downloads: 2 },
      { unit, group: `~${manager.name}`, objects: 1, bytes: 3, downloads: 0 },
    ]);
  expect((await shared.wharf('usage', '--by', 'unit')).items).toContainEqual({
    unit,
    group: null,
    objects: 2,
    bytes: 8,
    downloads: 2,
  });
  expect(await usage('by=unit&until=2001-01-01')).toMatchObject([{ downloads: 0 }]);
  expect(await usage('', member)).toEqual([]);
});

test("keeps a relation's target and a document's text out of events", async () => {
  const [object, target] = [await newObject(shared), await newObject(shared)];
  await must(shared, 'PUT', `objects/${object}/relations/IsDerivedFrom/${target}`);
  await must(shared, 'PUT', `objects/${object}/documents/notes`, undefined, { body: '{"long":"text"}' });
  const { items } = await must(shared, 'GET', `events?object=${object}&type=METADATA_MODIFICATION`);
  expect(items.map(({ details }) => details.annotations)).toEqual([
    [{ kind: 'document', name: 'notes', removed: false }],
    [{ kind: 'relation', name: 'IsDerivedFrom', removed: false }],
  ]);
});

test("shows a study's events to its group, and leaves its legal note to managers", async () => {
  const member = await newUser(shared);
  const group = await newGroup(shared, [[member, 'MEMBER']]);
  const { id } = await must(shared, 'POST', 'studies', { title: 'Study', group: group.name, legalNote: 'Consent' });
  const as = { token: member.token };
  expect((await shared.api('PATCH', `studies/${id}`, { json: { legalNote: null }, ...as })).http).toBe(403);
  const { items } = await must(shared, 'GET', `events?subject=study:${id}`, undefined, as);
  expect(items.map(({ type }) => type)).toEqual(['CREATION']);
});

test('queues no external event for a subscription to chosen types', async () => {
  const object = await newObject(shared);
  const { url } = await freePort();
  const { id } = await must(shared, 'POST', 'subscriptions', { url, types: ['PUBLICATION'] });
  await must(shared, 'POST', `objects/${object}/events`, { type: 'PUBLICATION' });
  await publish(shared, object);
  expect((await must(shared, 'DELETE', `subscriptions/${id}`)).backlog).toBe(1);
});
