import { beforeAll, expect, test } from 'vitest';
import { shared } from '../../support/fixtures.js';
import { newObject } from '../../support/people.js';
import { edit, exportRecord, importRecord, record } from './records.js';

let object: string;
beforeAll(async () => {
  object = await newObject(shared);
});

const TITLE = 'Böden für 5 €';
const declared = (encoding, title = TITLE) =>
  `<?xml version="1.0" encoding="${encoding}"?>\r\n${record('', title)}\r\n`;
const json = (fields) => JSON.stringify({ titles: [{ title: TITLE }], ...fields });

test.for([
  ['UTF-8 with a byte-order mark', `\ufeff${declared('UTF-8')}`],
  ['UTF-16', Buffer.from(`\ufeff${declared('UTF-16')}`, 'utf16le')],
  ['big-endian UTF-16 without a mark', Buffer.from(declared('UTF-16'), 'utf16le').swap16()],
  ['UTF-8 that declares UTF-16', declared('utf-16')],
  ['Windows-1252', Buffer.from(declared('windows-1252', TITLE.replace('€', '\x80')), 'latin1')],
  ['JSON in UTF-16', Buffer.from(`\ufeff${json()}`, 'utf16le')],
  [
    'a prefixed namespace',
    record('', `<![CDATA[${TITLE}]]>`)
      .replace(/<(\/?)(?=[rt])/g, '<$1d:')
      .replace('xmlns', 'xmlns:d'),
  ],
])('reads %s', async ([, body]) => {
  expect((await importRecord(object, Buffer.from(body))).metadata).toEqual({ title: TITLE, creators: [] });
});

test.for([
  ['an unknown element', record('<colour>red</colour>'), 'no element "colour"'],
  ['an unknown attribute', record('<version state="draft">1</version>'), /resource\/version: .* no attribute "state"/],
  ['a foreign element', record('<x:language xmlns:x="urn:x">de</x:language>'), '"x:language" is not in'],
  ['a second version', record('<version>1</version><version>2</version>'), '"version" may be given only once'],
  ['stray text', record('<sizes>3 MB</sizes>'), '"3 MB" belongs in an element'],
  ['a DOCTYPE', `<!DOCTYPE resource [<!ENTITY e SYSTEM "entity.txt">]>${record('', '&e;')}`, 'DOCTYPE'],
  ['a control character', record('', 'a&#1;'), 'in /resource/titles/title'],
  ['a control character in JSON', json({ sizes: ['a\u0001'] }), 'sizes.0: contains a character that XML cannot'],
  ['a cut-off file', record().slice(0, -5), 'not well-formed'],
  ['an undeclared code page', Buffer.from(record('', 'Böden'), 'latin1'), 'cannot be read as "utf-8"'],
  ['an unknown encoding', Buffer.from(declared('klingon')), '"klingon"'],
  ['a term outside the list', record('<resourceType resourceTypeGeneral="Data"/>'), 'types.resourceTypeGeneral'],
  ['a missing attribute', record('<dates><date>2020</date></dates>'), 'dates.0.dateType: is missing'],
  ['an unknown key', json({ creators: [{ name: 'A', shoeSize: 9 }] }), 'shoeSize'],
  ['deep nesting', `{"sizes":${'['.repeat(50_000)}${']'.repeat(50_000)}}`, 'sizes.0'],
  ['an over-long list', json({ subjects: Array(300_000).fill(1) }), 'subjects: Too big'],
  ['no title', '{}', 'titles: must list at least one title'],
  ['nothing', '', 'neither DataCite XML nor DataCite JSON'],
])('refuses %s by name', async ([, body, message]) => {
  const { code, detail } = await importRecord(object, body);
  expect(detail).toMatch(message);
  expect(code).toBe('invalid-metadata');
});

test("reads a record as DataCite's REST API gives it", async () => {
  const polygonPoint = { pointLongitude: '8.5', pointLatitude: 49 };
  const attributes = {
    doi: '10.5072/cores',
    identifiers: [{ identifier: 'C-7', identifierType: 'local' }],
    alternateIdentifiers: [{ alternateIdentifierType: 'local', alternateIdentifier: 'C-7' }],
    titles: [{ title: 'Cores', lang: null }],
    creators: [{ name: 'Soil Lab', affiliation: ['Example Institute'], nameIdentifiers: [] }],
    publisher: 'Example Institute',
    publicationYear: '2020',
    types: { resourceTypeGeneral: 'Dataset', ris: 'DATA' },
    geoLocations: [{ geoLocationPolygon: Array(4).fill({ polygonPoint }) }],
    version: null,
    state: 'findable',
    viewCount: 3,
  };
  expect((await importRecord(object, JSON.stringify({ data: { type: 'dois', attributes } }))).metadata).toEqual({
    identifier: { identifier: '10.5072/cores', identifierType: 'DOI' },
    alternateIdentifiers: attributes.alternateIdentifiers,
    title: 'Cores',
    creators: [{ name: 'Soil Lab', affiliation: [{ name: 'Example Institute' }] }],
    publisher: { name: 'Example Institute' },
    publicationYear: 2020,
    types: { resourceTypeGeneral: 'Dataset' },
    geoLocations: [
      { geoLocationPolygons: [{ polygonPoints: Array(4).fill({ pointLongitude: 8.5, pointLatitude: 49 }) }] },
    ],
  });
});

test('keeps the abstract, keywords and licence where an edit replaces them', async () => {
  const { metadata } = await importRecord(
    object,
    record(`<subjects><subject>soil</subject><subject xml:lang="de">Boden</subject></subjects>
      <descriptions><description descriptionType="Abstract" xml:lang="en">One<br/>Two</description></descriptions>
      <rightsList><rights rightsIdentifier="cc-by-4.0">Attribution</rights><rights>Open access</rights></rightsList>`),
  );
  expect(metadata).toMatchObject({ description: 'One\nTwo', keywords: ['soil'], license: 'CC-BY-4.0' });
  await edit(object, { description: null, keywords: ['clay'], license: 'MIT' });
  const exported = await exportRecord(object);
  expect(exported).not.toMatch(/One|soil|Attribution|<description/);
  expect(exported).toMatch(/Boden.*clay.*rightsIdentifier="MIT".*Open access/s);
});
