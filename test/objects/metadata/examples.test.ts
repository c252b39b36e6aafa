import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as vocabularies from '../../../lib/datacite/vocabularies.js';
import { shared } from '../../support/fixtures.js';
import { needData } from '../../support/outside.js';
import { newObject } from '../../support/people.js';
import { contentOf, expectSchemaValid, exportRecord, importRecord, parseXml } from './records.js';

test("exports each of DataCite's 17 examples valid and whole, also by way of JSON", async (context) => {
  const folder = needData(context, 'datacite-examples');
  const names = readdirSync(folder);
  expect(names).toHaveLength(17);
  const [object, second] = await Promise.all([newObject(shared), newObject(shared)]);
  const exported = [];
  for (const name of names) {
    const original = readFileSync(join(folder, name));
    const imported = await importRecord(object, original);
    expect(imported.detail, name).toBeUndefined();
    const xml = await exportRecord(object);
    expect(contentOf(parseXml(xml)), name).toEqual(contentOf(parseXml(original.toString())));
    expect((await importRecord(object, xml)).revision, name).toBe(imported.revision);
    await importRecord(second, await exportRecord(object, 'format=json'));
    expect(await exportRecord(second), name).toBe(xml);
    exported.push(xml);
  }
  await expectSchemaValid(context, ...exported);
});

test("has exactly the schema's controlled lists", (context) => {
  const folder = needData(context, 'schemas/datacite/kernel-4.7/include');
  const lists = readdirSync(folder)
    .filter((name) => name.startsWith('datacite-'))
    .map((name) => [
      name.split('-')[1].toLowerCase(),
      Array.from(
        parseXml(readFileSync(join(folder, name), 'utf8').trim()).getElementsByTagName('xs:enumeration'),
        (term) => term.getAttribute('value'),
      ),
    ]);
  const ours = Object.entries(vocabularies).map(([name, { options }]) => [name.toLowerCase(), options]);
  expect(Object.fromEntries(ours)).toEqual(Object.fromEntries(lists));
});
