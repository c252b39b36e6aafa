import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { ingest, must, newGroup, newObject } from '../../support/people.js';
import { PROJECT } from '../../support/stack.js';
import { fetchTree, send, textsOf } from '../../support/transfers.js';

const image = (width, height) =>
  sharp({ create: { width, height, channels: 3, background: 'teal' } })
    .png()
    .toBuffer();

async function groupWith(...processors) {
  const { name } = await newGroup(shared);
  await shared.wharf('processor', 'set', name, ...processors);
  return name;
}

function install(source) {
  const name = uniqueName('p');
  makeTree({ [`${name}.mjs`]: source }, join(shared.home, 'processors'));
  return name;
}

const hitsFor = async (words) => (await must(shared, 'GET', `search?q=${words}`)).items.map(({ id }) => id);

test('records technical metadata, and makes previews of images', async () => {
  const group = await groupWith('technical-metadata', 'previews', 'size=100');
  const files = {
    'photo.dat': await image(400, 200),
    'broken.png': (await image(400, 200)).subarray(0, 60),
    'table.csv': Buffer.from('Messwerte;;\r\nsite;Größe;note\r\na;1,5;x\r\nb;2,5;y\r\n', 'latin1'),
    'good.xml': '<?xml version="1.0"?><a>ä</a>',
    'bad.xml': '<a>\n<b></a>',
    'wide.txt': Buffer.from('\ufeffwide', 'utf16le'),
  };
  const done = await send(shared, makeTree(files), { group });
  const { object } = done;
  const attributes = async () =>
    Object.fromEntries(
      (await must(shared, 'GET', `objects/${object}/file-attributes`)).items.map((item) => [
        item.path,
        item.attributes,
      ]),
    );
  expect(await attributes()).toMatchObject({
    'photo.dat': { 'content.type': 'image/png', 'image.width': '400', 'image.height': '200' },
    'table.csv': { 'text.encoding': 'unknown 8-bit', 'table.columns': 'site, Größe, note', 'table.columnCount': '3' },
    'good.xml': { 'xml.wellFormed': 'true', 'text.encoding': 'UTF-8' },
    'bad.xml': { 'xml.wellFormed': 'false', 'xml.problem': expect.stringMatching(/^2:/), 'text.encoding': 'US-ASCII' },
    'wide.txt': { 'text.encoding': 'UTF-16LE', 'content.type': 'text/plain' },
  });
  expect(new Set(done.warnings.map(({ path }) => path))).toEqual(new Set(['broken.png']));
  const previews = await fetchTree(shared, object, { view: 'previews' });
  expect(readdirSync(previews)).toEqual(['photo.dat.jpg']);
  expect(await sharp(join(previews, 'photo.dat.jpg')).metadata()).toMatchObject({
    format: 'jpeg',
    width: 100,
    height: 50,
  });

  await send(shared, makeTree({ 'photo.dat': 'now text', 'other.png': await image(9, 9) }), { object });
  expect(readdirSync(await fetchTree(shared, object, { view: 'previews' }))).toEqual(['other.png.jpg']);
  expect((await attributes())['photo.dat']).toEqual({ 'content.type': 'text/plain', 'text.encoding': 'US-ASCII' });
});

test("runs a group's processors in order, and search finds what they say", async () => {
  const [first, second] = [uniqueName('w'), uniqueName('w')].map((word) => word.replace('-', ''));
  const names = [
    install(
      `export default async (d) => { await d.setAttributes({ order: 'first' }); await d.setAttributes({ word: '${first}' }, 'a.txt'); }`,
    ),
    install(
      `export default async (d) => { await d.setAttributes({ order: 'second' }); await d.setDocument('notes', '{"word":"${second}"}'); }`,
    ),
  ];
  const object = await newObject(shared, undefined, { group: await groupWith(...names) });
  expect((await must(shared, 'GET', `objects/${object}/attributes`)).attributes).toEqual({ order: 'second' });
  for (const word of [first, second]) await expect.poll(() => hitsFor(word)).toEqual([object]);
  expect((await must(shared, 'GET', `objects/${await newObject(shared)}/attributes`)).attributes).toEqual({});
});

test('lets the example processor veto a deposit, and makes its files a view', async () => {
  const name = install(readFileSync(join(PROJECT, 'examples/processors/require-readme.mjs')));
  const group = await groupWith(name);
  expect(await ingest(shared, { a: 'a' }, { group })).toMatchObject({
    phase: 'PROCESS',
    object: null,
    error: { code: 'vetoed', message: `The processor ${name} refuses the deposit: It has no README at its top.` },
  });
  const object = await newObject(shared, { README: 'r' }, { group });
  expect(await textsOf(shared, object, { view: name })).toEqual({ 'last-deposit.tsv': '1\t"README"\n' });
});

test('keeps the files when a processor breaks, so that a retry can finish', async () => {
  const group = await groupWith(install('export default async () => { throw new Error("out of ink"); }'));
  const failed = await ingest(shared, { a: 'a' }, { group });
  expect(failed.error).toEqual({ code: 'processor-failed', message: expect.stringContaining('out of ink') });
  await shared.wharf('processor', 'set', group);
  expect((await shared.wharf('retry', failed.id)).state).toBe('SUCCESSFUL');
  expect((await shared.attempt(['processor', 'set', group, 'no-such'])).error.message).toContain(
    'only technical-metadata, previews',
  );
});
