import { existsSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import pMap from 'p-map';
import { expect, test } from 'vitest';
import {
  deposit,
  describeTree,
  digest,
  inventoryOf,
  makeTree,
  readTexts,
  restore,
  shared,
} from '../../support/fixtures.js';
import { needData, needProgram, python, succeeds } from '../../support/outside.js';
import { must } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { send, textsOf } from '../../support/transfers.js';

const REASONS = {
  'baginfo-missing-encoding': /line 2 of bagit.txt must be "Tag-File-Character-Encoding/,
  'bom-in-bagit.txt': /byte-order mark/,
  'corrupt-data-file': /md5 digest of "data\/bare-filename"/,
  'corrupt-tag-file': /digest of .* but tagmanifest-md5.txt says/,
  'extra-file-in-bag': /"data\/bar" is not listed/,
  'invalid-version-number': /BagIt-Version is ".97"/,
  'missing-baginfo': /"bag-info.txt" is listed in tagmanifest-md5.txt, but is missing/,
  'missing-bagit.txt': /no bagit.txt/,
  'same-filename-listed-twice-with-different-hashes': /twice, with different digests/,
  'same-filename-listed-twice-with-the-same-hash': /lists "data\/README" twice\./,
  'bagit-with-invalid-whitespace': /line 1 of bagit.txt/,
  notAllManifestsListAllFiles: /is not listed in manifest-/,
};

function bagsOf(context, kind) {
  const root = needData(context, 'bagit');
  const folders = readdirSync(root)
    .map((version) => join(root, version, kind))
    .filter(existsSync);
  return folders.flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
}

function bagOf(payload, manifest, others = {}) {
  return makeTree({
    'bagit.txt': 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n',
    'manifest-sha256.txt': manifest.map(([content, path]) => `${digest(content)}  ${path}\n`).join(''),
    ...Object.fromEntries(Object.entries(payload).map(([path, content]) => [`data/${path}`, content])),
    ...others,
  });
}

test('accepts each valid bag of the conformance suite, with its payload as the default view', async (context) => {
  const bags = bagsOf(context, 'valid');
  expect(bags).toHaveLength(27);
  async function check(bag) {
    const { error, object } = await send(shared, bag);
    expect(error, bag).toBeNull();
    const { files } = await must(shared, 'GET', `objects/${object}/files`);
    const payload = describeTree(join(bag, 'data')).filter(({ sha256 }) => sha256);
    const listed = (all) => all.map(({ path, sha256 }) => `${sha256} ${path}`).sort();
    expect(listed(files), bag).toEqual(listed(payload));
  }
  await pMap(bags, check, { concurrency: 4 });
});

test('refuses each invalid bag with its reason', async (context) => {
  const bags = bagsOf(context, 'invalid');
  expect(bags).toHaveLength(13);
  async function check(bag) {
    const { error } = await send(shared, bag, { bag: true });
    expect(error, bag).toEqual({ code: 'invalid-bag', message: expect.stringMatching(REASONS[basename(bag)]) });
  }
  await pMap(bags, check, { concurrency: 4 });
});

test('warns of irregular bags, and refuses those that lack a file', async (context) => {
  const outcomes = {};
  for (const bag of bagsOf(context, 'warning')) {
    const { error, warnings } = await send(shared, bag);
    outcomes[basename(bag)] = error?.message.match(/is missing/)?.[0] ?? warnings[0]?.code;
  }
  expect(outcomes).toEqual({
    'duplicate-file-with-different-case': 'is missing',
    'special-system-files': 'is missing',
    'made-with-md5sum-tools': 'irregular-bag',
    'relative-path': 'irregular-bag',
    'same-filename-listed-twice-with-different-normalization': 'irregular-bag',
    'same-filename-listed-twice-with-the-same-hash': 'irregular-bag',
  });
});

test('maps bag-info.txt to metadata, keeps the tag files as a view, and the digests as fixity', async () => {
  const info =
    'Contact-Name: Ö. Ünal\nExternal-Description: Two\n  lines\nBag-Count: 1 of 2\nNote: a\nNote: b\nTitle: From the bag\n';
  const bag = bagOf({ 'a.txt': 'a' }, [['a', 'data/a.txt']], {
    'bag-info.txt': info,
    'manifest-md5.txt': `${digest('a', 'md5')} data/a.txt`,
    'notes/n': 'n',
  });
  const outer = newFolder();
  renameSync(bag, join(outer, 'the-bag'));
  const { object } = await shared.wharf('put', outer, '--keyword', 'given');
  expect((await shared.wharf('show', object)).metadata).toEqual({
    title: 'From the bag',
    creators: [{ name: 'Ö. Ünal' }],
    description: 'Two lines',
    keywords: ['given'],
  });
  expect((await must(shared, 'GET', `objects/${object}/attributes`)).attributes).toMatchObject({
    'Bag-Count': '1 of 2',
    Note: 'a\nb',
  });
  expect(await textsOf(shared, object)).toEqual({ 'a.txt': 'a' });
  expect(await textsOf(shared, object, { view: 'bag' })).toMatchObject({ 'bag-info.txt': info, 'notes/n': 'n' });
  expect(inventoryOf(shared, object).fixity.md5).toEqual({ [digest('a', 'md5')]: ['v1/content/data/a.txt'] });
  const plain = await shared.wharf('put', outer, '--no-bag');
  expect(await textsOf(shared, plain.object)).toEqual(readTexts(outer));
});

test('decodes the paths of a 1.0 bag in one pass', async () => {
  const payload = { 'line\nbreak': 'a', '%0A': 'b', '100%': 'c', '%7E': 'd' };
  const { object } = await send(
    shared,
    bagOf(payload, [
      ['a', 'data/line%0Abreak'],
      ['b', 'data/%250A'],
      ['c', 'data/100%25'],
      ['d', 'data/%7E'],
    ]),
  );
  expect(await textsOf(shared, object)).toEqual(payload);
});

test.for([
  [
    'leads out of the bag',
    [
      ['a', 'data/a'],
      ['x', 'data/../../x'],
    ],
    {},
  ],
  [
    'leads out of the bag',
    [
      ['a', 'data/a'],
      ['x', '/x'],
    ],
    {},
  ],
  [
    'Nothing is fetched',
    [
      ['a', 'data/a'],
      ['b', 'data/b'],
    ],
    { 'fetch.txt': 'http://files.invalid/b - data/b\n' },
  ],
  ['Payload-Oxum is "2.1"', [['a', 'data/a']], { 'bag-info.txt': 'Payload-Oxum: 2.1\n' }],
  ['cannot be verified', [['a', 'data/a']], { 'manifest-crc32.txt': '00 data/a\n' }],
  ['but manifest-sha512.txt says', [['a', 'data/a']], { 'manifest-sha512.txt': `${digest('b', 'sha512')} data/a\n` }],
])('refuses a bag with the reason: %s', async ([reason, manifest, others]) => {
  expect((await send(shared, bagOf({ a: 'a' }, manifest, others))).error.message).toContain(reason);
});

test('exports bags that bagit.py validates, staged and streamed', async (context) => {
  needProgram(context, 'bagit.py', 'pip install bagit');
  const files = { 'a.txt': 'a', 'sub/ä ö#?.txt': 'b', 'sub/line\nbreak': 'c', empty: '', 'nothing/': '' };
  const object = await deposit(shared, files, '--title', 'Süß', '--description', 'One\ntwo', '--license', 'MIT');
  const staged = await restore(shared, object, '--format', 'bag');
  await succeeds(['bagit.py', '--validate', staged]);
  expect(readTexts(staged)['bag-info.txt']).toMatch(/Payload-Oxum: 3\.4\n.*Title: Süß\n.*One\n two\nLicense: MIT/s);
  const folder = newFolder();
  writeFileSync(
    join(folder, 'b.zip'),
    await buffer((await shared.fetch(`objects/${object}/content/sub?format=bag`)).body),
  );
  await python('import sys, zipfile; zipfile.ZipFile(sys.argv[1] + "/b.zip").extractall(sys.argv[1])', folder);
  await succeeds(['bagit.py', '--validate', join(folder, 'sub')]);
  expect(readTexts(join(folder, 'sub/data'))).toEqual({ 'ä ö#?.txt': 'b', 'line\nbreak': 'c' });
});
