import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { makeTree, shared } from '../../support/fixtures.js';
import { must, newObject, newUser, publish } from '../../support/people.js';
import { edit, expectSchemaValid, exportRecord, importRecord, record } from './records.js';

let object: string;
beforeAll(async () => {
  object = await newObject(shared);
});

const orcid = (nameIdentifier) => [{ name: 'A', nameIdentifiers: [{ nameIdentifier, nameIdentifierScheme: 'ORCID' }] }];

test('sets and removes fields in a revision, and makes none if nothing changes', async () => {
  const id = await newObject(shared, undefined, { title: 'Cores', keywords: ['soil'], language: 'en' });
  const json = { creators: ['Example Institute', ...orcid('0000-0002-1825-0097')], keywords: null };
  const response = await shared.fetch(`objects/${id}`, { method: 'PATCH', json });
  const edited = await response.json();
  expect(response.headers.get('etag')).toBe('"1"');
  expect(edited).toMatchObject({ revision: 1, version: 1 });
  expect(edited.metadata).toEqual({
    title: 'Cores',
    creators: [{ name: 'Example Institute' }, json.creators[1]],
    language: 'en',
  });
  expect(await (await shared.fetch(`objects/${id}`)).json()).toEqual(edited);
  for (const same of [json, {}, { sizes: [] }]) expect((await edit(id, same)).revision).toBe(1);
});

test('lets one of several edits of the same revision through, and merges unguarded ones', async () => {
  const headers = { 'if-match': (await shared.fetch(`objects/${object}/datacite`)).headers.get('etag') };
  const rivals = await Promise.all(['a', 'b', 'c'].map((title) => edit(object, { title }, { headers })));
  expect(rivals.map(({ http }) => http).sort()).toEqual([200, 412, 412]);
  expect((await importRecord(object, record(), { headers })).http).toBe(412);
  await Promise.all([edit(object, { language: 'fi' }), edit(object, { version: '1.10' })]);
  expect((await edit(object, {})).metadata).toMatchObject({ language: 'fi', version: '1.10' });
});

test.for([
  [{ title: 'a\u0001' }, 'title: contains a character that XML cannot carry'],
  [{ creators: ['ok', 'a\0'] }, 'creators.1: contains a character that XML cannot carry'],
  [{ creators: [{ name: 'A', affiliation: [{ name: '\ud800' }] }] }, /affiliation\.0\.name: contains a character/],
  [{ geoLocations: [{ geoLocationPlace: 'a\uffff' }] }, 'geoLocations.0.geoLocationPlace: contains a character'],
  [{ creators: orcid('0000-0002-1825-0098') }, /nameIdentifier: has a wrong check digit/],
  [{ creators: [{ name: 'A', nameType: 'Human' }] }, /creators\.0: nameType: .*Personal/],
  [{ dates: [{ date: '2020', dateType: 'Born' }] }, /dates\.0\.dateType: .*Collected/],
  [{ rightsList: [{ rightsUri: 'https://example.org/100%' }] }, 'rightsList.0.rightsUri: must be a URI'],
  [{ geoLocations: [{ geoLocationPoint: { pointLongitude: 0, pointLatitude: 91 } }] }, 'from -90 to 90'],
  [{ fundingReferences: [{ funderName: 'F', funderIdentifier: '1' }] }, 'funderIdentifierType: must be given'],
  [{ licenseStatements: [{ rights: 'Free' }] }, 'Put other rights in rightsList'],
  [{ publicationYear: 1e30 }, 'publicationYear'],
  [{ title: null }, 'title'],
  [{ titel: 'x' }, 'titel'],
])('refuses %j, naming the field', async ([json, message]) => {
  const { http, detail } = await edit(object, json);
  expect(detail).toMatch(message);
  expect(http).toBe(400);
});

test('refuses an over-long list by its length', async () => {
  for (const field of ['creators', 'keywords', 'dates']) {
    const { http, detail } = await edit(object, { [field]: Array(300_000).fill(1) });
    expect({ http, detail }).toEqual({ http: 400, detail: expect.stringMatching(`^${field}: Too big`) });
  }
});

test('refuses the same characters in an ingest', async () => {
  const { detail } = await shared.api('POST', 'ingests', { json: { subjects: [{ subject: 'a\u0008' }] } });
  expect(detail).toContain('subjects.0.subject: contains a character that XML cannot carry');
});

test('exports an object that has only a title, and takes that export back unchanged', async (context) => {
  const { id, url, revision, createdAt } = await edit(await newObject(shared), { creators: null });
  const json = await exportRecord(id, '', { headers: { accept: 'application/json' } });
  expect(JSON.parse(json)).toMatchObject({
    identifier: { identifier: url, identifierType: 'URL' },
    creators: [{ name: '(:unav)' }],
    publisher: { name: expect.any(String) },
    publicationYear: Number(createdAt.slice(0, 4)),
  });
  const xml = await exportRecord(id);
  for (const own of [xml, json]) expect((await importRecord(id, own)).revision).toBe(revision);
  await expectSchemaValid(context, xml);
});

test('shows outsiders the published record under its PID, and nothing edited since', async (context) => {
  const { token } = await newUser(shared);
  const id = await newObject(shared, undefined, { token });
  const rights = '<rightsList><rights rightsIdentifier="MIT">The MIT terms</rights></rightsList>';
  const creators = '<creators><creator><creatorName>Example Institute</creatorName></creator></creators>';
  expect((await importRecord(id, record(rights + creators))).metadata.license).toBe('MIT');
  const snapshot = await publish(shared, id, { token });
  expect((await edit(id, { title: 'Draft' }, { token })).code).toBe('object-closed');
  const { pid } = await must(shared, 'POST', `objects/${id}/reopen`);
  await edit(id, { title: 'Draft', identifier: { identifier: '10.5072/own', identifierType: 'DOI' } }, { token });

  const visitor = { token: null };
  const [whole, frozen, own] = [
    await exportRecord(id, '', visitor),
    await exportRecord(id, 'snapshot=1', visitor),
    await exportRecord(id),
  ];
  expect(whole).toContain(`<identifier identifierType="ARK">${pid}<`);
  expect(frozen).toBe(whole.replace(pid, snapshot.pid));
  expect(whole).toContain('rightsIdentifier="CC0-1.0"');
  expect(whole).not.toMatch(/Draft|MIT/);
  expect((await shared.fetch(`objects/${id}/datacite?version=1`, visitor)).status).toBe(404);
  expect(own).toContain(`<alternateIdentifier alternateIdentifierType="ARK">${pid}<`);
  expect((await importRecord(id, own.replace('Draft', 'Final'))).metadata).toEqual({
    title: 'Final',
    creators: [{ name: 'Example Institute' }],
    license: 'CC0-1.0',
    identifier: { identifier: '10.5072/own', identifierType: 'DOI' },
  });
  await expectSchemaValid(context, whole, frozen, own);
});

test('edits, exports and imports with the command', async () => {
  const title = 'Tab\tand \u202e & <b>';
  const file = join(makeTree({ 'record.xml': record('<language>de</language>') }), 'record.xml');
  expect((await shared.wharf('metadata', 'import', object, file)).metadata.language).toBe('de');
  const sets = ['version=1.10', 'publicationYear=2020', 'sizes=["3 pages"]'].flatMap((one) => ['--set', one]);
  const edited = await shared.wharf(
    'edit',
    object,
    '--title',
    title,
    '--keyword',
    'soil',
    '--unset',
    'language',
    ...sets,
  );
  expect(edited.metadata).toEqual({
    title,
    creators: [],
    keywords: ['soil'],
    version: '1.10',
    publicationYear: 2020,
    sizes: ['3 pages'],
  });
  const [xml, json, stale, broken] = await Promise.all([
    shared.cli(['metadata', 'export', object]),
    shared.wharf('metadata', 'export', object),
    shared.attempt(['edit', object, '--title', 'x', '--if-revision', '0']),
    shared.attempt(['edit', object, '--set', 'sizes=[3 pages]']),
  ]);
  expect(xml.stdout).toBe(await exportRecord(object));
  expect(json.titles).toEqual([{ title }]);
  expect(stale).toMatchObject({ code: 1, error: { code: 'precondition-failed' } });
  expect(broken).toMatchObject({ code: 2, error: { message: expect.stringContaining('sizes') } });
  const again = await shared.attempt(['metadata', 'import', object, '-'], { input: xml.stdout });
  expect(again.revision).toBe(edited.revision);
});
