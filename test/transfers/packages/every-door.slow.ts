import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import pMap from 'p-map';
import { expect, test } from 'vitest';
import { addAncestors, encodePath } from '../../../lib/paths.js';
import { describeTree, makeTree, readTexts, restore, shared } from '../../support/fixtures.js';
import { madeOnce } from '../../support/matrix.js';
import { python } from '../../support/outside.js';
import { ingest, must, newGroup, newObject } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { dav, davList, dropFolder, fetchTree, send, textsOf } from '../../support/transfers.js';

// Random trees with hard names go in through each door, and out through each.

import fc from 'fast-check';
import { Upload } from 'tus-js-client';

const PIECES = [
  'é',
  'e\u0301',
  '%',
  '%0A',
  '%25',
  '#',
  '?',
  '=',
  '"',
  "'",
  '-',
  ' ',
  '\n',
  '\r',
  '\t',
  '\\',
  '&',
  '<',
  '+',
  '*',
  '.',
  'a',
  'A',
  '表',
  '😀',
  '\ufeff',
];
const EDGES = ['-rf', 'trailing ', ' leading', `${'é'.repeat(127)}x`, 'dot.', '...', 'con', '~', 'C:'];

const name = fc
  .array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 5 })
  .map((pieces) => pieces.join(''))
  .filter((text) => !/^\.\.?$/.test(text));
const randomFiles = fc.array(
  fc.tuple(fc.array(fc.oneof(name, fc.constantFrom(...EDGES)), { minLength: 1, maxLength: 3 }), fc.string()),
  { minLength: 25, maxLength: 25 },
);

/** Without the paths that would be both a file and a folder. */
function treeOf(seed) {
  const paths = [
    ...EDGES.map((edge) => [['edges', edge], edge]),
    ...fc.sample(randomFiles, { seed, numRuns: 1 })[0],
  ].map(([names, text]) => [names.join('/'), text]);
  const files = Object.fromEntries(paths.filter(([path]) => !paths.some(([other]) => other.startsWith(`${path}/`))));
  return { files, folder: makeTree(files) };
}

const PACK = `import os, sys, tarfile, zipfile
form, root, out = sys.argv[1:]
if form == 'zip':
    with zipfile.ZipFile(out, 'w') as z:
        for folder, _, names in os.walk(root):
            for name in names: z.write(f'{folder}/{name}', f'{folder}/{name}'[len(root) + 1:])
else:
    with tarfile.open(out, 'w:gz' if form == 'tgz' else 'w', format=tarfile.GNU_FORMAT if form == 'tgz' else tarfile.PAX_FORMAT) as t: t.add(root, '.')`;

async function inPackage(form, folder) {
  const file = join(newFolder(), `tree.${form}`);
  await python(PACK, form, folder, file);
  return send(shared, file, { unpack: true });
}

async function staged(request, fill) {
  const ingest = await must(shared, 'POST', 'ingests', request);
  await fill(ingest);
  await must(shared, 'POST', `ingests/${ingest.id}/commit`);
  return shared.settled(ingest.id);
}

const each = (files, work) => pMap(Object.entries(files), work, { concurrency: 4 });

const WAYS_IN = {
  put: ({ folder }) => shared.wharf('put', folder),
  HTTP: ({ files }) =>
    ingest(shared, Object.fromEntries(Object.entries(files).map(([path, text]) => [encodePath(path), text]))),
  tus: ({ files }) =>
    staged({}, ({ accessPoints }) =>
      each(
        files,
        ([path, text]) =>
          new Promise((onSuccess, onError) => {
            const headers = { authorization: `Bearer ${shared.credentials.token}` };
            new Upload(Buffer.from(text), {
              endpoint: accessPoints.tus,
              metadata: { path },
              headers,
              onSuccess,
              onError,
            }).start();
          }),
      ),
    ),
  WebDAV: ({ files }) =>
    staged({}, async ({ id }) => {
      const folders = new Set();
      for (const path of Object.keys(files)) addAncestors(path, folders);
      for (const path of [...folders].sort()) await dav(shared, 'MKCOL', `ingests/${id}/${encodePath(path)}`);
      await each(files, ([path, body]) => dav(shared, 'PUT', `ingests/${id}/${encodePath(path)}`, { body }));
    }),
  'the shared folder': ({ files }) =>
    staged({ sharedFolder: true }, ({ accessPoints }) => makeTree(files, accessPoints.sharedFolder)),
  async 'the drop folder'({ files }) {
    const group = await newGroup(shared);
    makeTree(files, dropFolder(shared, group, 'incoming', 'tree'));
    return shared.wharf('drop', group.name, 'tree');
  },
  ZIP: ({ folder }) => inPackage('zip', folder),
  tar: ({ folder }) => inPackage('tar', folder),
  tgz: ({ folder }) => inPackage('tgz', folder),
  async BagIt({ folder }) {
    return send(shared, await fetchTree(shared, (await send(shared, folder)).object, { format: 'bag' }), { bag: true });
  },
};

async function extracted(form, file) {
  const folder = newFolder();
  const opener = form === 'tar' ? 'tarfile.open' : 'zipfile.ZipFile';
  await python(`import sys, tarfile, zipfile; ${opener}(sys.argv[1]).extractall(sys.argv[2])`, file, folder);
  return folder;
}

async function stagedPackage(object, format) {
  const file = join(newFolder(), 'out');
  await shared.wharf('get', object, file, '--format', format);
  return extracted(format, file);
}

async function streamed(object, format) {
  const file = join(newFolder(), 'out');
  writeFileSync(file, await buffer((await shared.fetch(`objects/${object}/content?format=${format}`)).body));
  return extracted(format, file);
}

async function copyOverDav(address, folder) {
  for (const child of await davList(shared, encodePath(address))) {
    const target = join(folder, child.slice(address.length));
    if (child.endsWith('/')) await copyOverDav(child, makeTree({}, mkdirSync(target, { recursive: true })));
    else writeFileSync(target, await (await dav(shared, 'GET', encodePath(child))).text());
  }
  return folder;
}

const WAYS_OUT = {
  get: (object) => restore(shared, object),
  'a staged ZIP': (object) => stagedPackage(object, 'zip'),
  'a staged tar': (object) => stagedPackage(object, 'tar'),
  'a staged bag': async (object) => join(await restore(shared, object, '--format', 'bag'), 'data'),
  'a streamed ZIP': (object) => streamed(object, 'zip'),
  'a streamed tar': (object) => streamed(object, 'tar'),
  'a streamed bag': async (object) => join(await streamed(object, 'bag'), `${object}-1`, 'data'),
  WebDAV: (object) => copyOverDav(`objects/${object}/`, newFolder()),
  'the shared folder': async (object) =>
    (await shared.wharf('deliver', object, '--shared-folder')).accessPoints.sharedFolder,
  async 'the drop folder'(object) {
    const { delivered } = await shared.wharf('deliver', object, '--group', (await newGroup(shared)).name);
    return join(shared.home, 'drop', delivered);
  },
};

const SEEDS = [20_261_221, 5];

test.for(Object.keys(WAYS_IN))('keeps every name on the way in through %s', async (way) => {
  for (const seed of SEEDS) {
    const tree = treeOf(seed);
    const { object, error } = await WAYS_IN[way](tree);
    expect(error).toBeNull();
    expect(await textsOf(shared, object), `seed ${seed}`).toEqual(tree.files);
  }
});

const deposited = madeOnce(() =>
  Promise.all(SEEDS.map(treeOf).map(async (tree) => ({ ...tree, object: (await send(shared, tree.folder)).object }))),
);

test.for(Object.keys(WAYS_OUT))('keeps every name on the way out through %s', async (way) => {
  for (const { object, files } of await deposited()) expect(readTexts(await WAYS_OUT[way](object))).toEqual(files);
});

test('keeps times, execute bits and empty folders through a tar, out and in again', async () => {
  const folder = makeTree({ 'bin/go.sh': 'true', 'empty/': '', old: 'o' });
  utimesSync(join(folder, 'old'), '-1000.25', '-1000.25');
  const file = await fetchTree(
    shared,
    (await send(shared, folder)).object,
    { format: 'tar' },
    join(newFolder(), 'p.tar'),
  );
  const again = await fetchTree(shared, (await send(shared, file, { unpack: true })).object);
  expect(describeTree(again)).toEqual(describeTree(folder));
});

test('packs a folder of a view of an earlier version', async () => {
  const object = await newObject(shared, { 'a/b/c': '1', 'a/d': '2', ab: '3' }, { view: 'other' });
  await ingest(shared, { 'a/d': 'later' }, { object, view: 'other' });
  const file = join(newFolder(), 'out.zip');
  await shared.wharf('get', `${object}@1`, file, '--format', 'zip', '--view', 'other', '--folder', 'a/');
  expect(readTexts(await extracted('zip', file))).toEqual({ 'b/c': '1', d: '2' });
});
