import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { writeDataCiteJson } from '../../../lib/datacite/json.js';
import { DataCiteRecord } from '../../../lib/datacite/properties.js';
import { Uri } from '../../../lib/datacite/values.js';
import { writeDataCiteXml } from '../../../lib/datacite/xml-writer.js';
import { Orcid } from '../../../lib/orcid.js';
import { readDataCite } from '../../../model/objects/datacite.js';
import { fromDataCite, toDataCite } from '../../../model/objects/datacite-record.js';
import { Metadata } from '../../../model/objects/metadata.js';
import { expectSchemaValid } from './records.js';

const seed = 47;
const STAND_INS = {
  identifier: { identifier: 'https://example.org/objects/1', identifierType: 'URL' },
  publisher: { name: 'Example Institute' },
  publicationYear: 2026,
  types: { resourceTypeGeneral: 'Dataset' },
};

const joined = (...pieces) => fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength: 8 });
const text = joined(...'a<>&"\'\t\r\n ß化\u0085\u2028\u202e😀', ']]>', '&amp;').map((middle) => `x${middle}x`);
const uri = joined(...':/?#@[]%. a1ä|+', '//', 'http:', 'http://', '%2F', '[::1]', ':80')
  .map((candidate) => Uri.safeParse(candidate).data)
  .filter(Boolean);

/** Follows the model's own schema, so that a field without a place in XML or JSON fails the test. */
function arbitraryOf(schema, name = '') {
  if (schema.enum) return fc.constantFrom(...schema.enum);
  if (schema.type === 'array') {
    const minLength = schema.minItems ?? 1;
    return fc.array(arbitraryOf(schema.items), { minLength, maxLength: minLength + 1 });
  }
  if (schema.type === 'object') {
    const fields = Object.entries(schema.properties).map(([key, field]) => [key, arbitraryOf(field, key)]);
    const needed = ['funderIdentifierType', 'rights', 'geoLocationPlace', 'relatedItemIdentifierType'];
    const requiredKeys = [...(schema.required ?? []), ...needed.filter((key) => key in schema.properties)];
    return fc.record(Object.fromEntries(fields), { requiredKeys, noNullPrototype: true });
  }
  if (schema.type === 'integer') return fc.nat(9999);
  if (/itude$/.test(name)) return fc.oneof(fc.double({ min: -90, max: 90, noNaN: true }), fc.constant('41.090'));
  if (/Uri$|^classificationCode$/.test(name)) return uri;
  if (name === 'rightsIdentifier') return fc.constantFrom('cc-by-4.0', 'MIT', 'LicenseRef-own', 'unlisted');
  return /^lang/.test(name) ? fc.constantFrom('de', 'zh-Hant-TW') : text;
}

test('writes any record valid, and reads the same back from XML and JSON', async (context) => {
  const given = fc.sample(arbitraryOf(z.toJSONSchema(DataCiteRecord)), { seed, numRuns: 150 });
  const documents = given.map((fields) => {
    const metadata = Metadata.parse(fromDataCite(DataCiteRecord.parse({ ...STAND_INS, ...fields })));
    const record = toDataCite(metadata, { ...STAND_INS });
    const xml = writeDataCiteXml(record);
    expect(readDataCite(Buffer.from(xml))).toEqual(metadata);
    expect(readDataCite(Buffer.from(writeDataCiteJson(record)))).toEqual(metadata);
    return xml;
  });
  await expectSchemaValid(context, ...documents);
});

test('takes no URI that the XML schema refuses', async (context) => {
  const rightsList = fc.sample(uri, { seed, numRuns: 20_000 }).map((rightsUri) => ({ rightsUri }));
  await expectSchemaValid(
    context,
    writeDataCiteXml(toDataCite({ title: 'URIs', creators: [], rightsList }, STAND_INS)),
  );
});

test('gives an ORCID iD one spelling, and notices any one wrong digit', () => {
  const url = 'https://orcid.org/0000-0002-1694-233X';
  for (const spelling of [url, '0000-0002-1694-233x', ' 000000021694233X', 'http://orcid.org/0000-0002-1694-233X/'])
    expect(Orcid.parse(spelling)).toBe(url);
  const digits = [...'0000000218250097'];
  fc.assert(
    fc.property(fc.nat(15), fc.nat(9), (place, digit) => {
      expect(Orcid.safeParse(digits.with(place, digit).join('')).success).toBe(digits[place] === String(digit));
    }),
    { seed },
  );
});
