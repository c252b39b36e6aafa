import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  contentsOf,
  deposit,
  describeTree,
  digest,
  inArchive,
  inventoryOf,
  makeTree,
  restore,
  shared,
} from '../../support/fixtures.js';
import { closeGate, queryCatalog } from '../../support/gate.js';
import { needData } from '../../support/outside.js';

test('gives motion_dualtask back identical', async (context) => {
  const dataset = needData(context, 'datasets/motion_dualtask');
  const ingest = await shared.wharf('put', dataset);
  expect(ingest).toMatchObject({
    kind: 'ingest',
    phase: 'CLEANUP',
    state: 'SUCCESSFUL',
    done: true,
    version: 1,
    error: null,
  });
  expect(ingest.progress).toMatchObject({ files: 645, filesTotal: 645 });
  expect(ingest.timeline.map(({ phase }) => phase)).toEqual(['TRANSFER', 'VALIDATE', 'PROCESS', 'ARCHIVE', 'CLEANUP']);
  expect(describeTree(await restore(shared, ingest.object))).toEqual(describeTree(dataset));
  const { metadata } = await shared.wharf('show', ingest.object);
  expect(metadata).toEqual({ title: 'motion_dualtask', creators: [{ name: 'admin' }] });
  expect(shared.has('staging', ingest.id)).toBe(false);
});

test('keeps empty files and folders, execute bits, times and large files', async () => {
  const large = randomBytes(5_000_000);
  const tree = makeTree({
    empty: '',
    'void/deeper/': '',
    'bin/tool.sh': 'true',
    'large.bin': large,
    'large too.sh': large,
    'old.txt': 'x',
    README: 'Grüße',
  });
  utimesSync(join(tree, 'old.txt'), 1, '-86400');
  utimesSync(join(tree, 'void'), 1, 1_000_000_000.25);
  const { object } = await shared.wharf('put', tree);
  expect(describeTree(await restore(shared, object))).toEqual(describeTree(tree));
  const { files } = await shared.wharf('ls', object);
  expect(files.find(({ path }) => path === 'large.bin')).toMatchObject({ size: large.length, sha256: digest(large) });
  expect(Object.fromEntries(files.map(({ path, mediaType }) => [path, mediaType]))).toMatchObject({
    README: 'text/plain',
    'old.txt': 'text/plain',
    empty: 'application/octet-stream',
  });
  const stored = inventoryOf(shared, object).manifest[digest(large)];
  expect(stored).toHaveLength(1);
  expect(statSync(inArchive(shared, object, stored[0])).nlink).toBe(1);
});

test('keeps hard names exactly, through every way out', async () => {
  const pieces = [
    'é',
    'e\u0301',
    '%',
    '%2F',
    '#',
    '?',
    '"',
    "'",
    ' ',
    '\n',
    '\\',
    '-',
    'a',
    'A',
    '😀',
    ':',
    '*',
    '+',
    'con',
    '.x',
  ];
  const name = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 4 }).map((parts) => parts.join(''));
  const paths = fc
    .sample(fc.array(name, { minLength: 1, maxLength: 3 }), { seed: 3, numRuns: 60 })
    .map((names) => `${names.map((n, i) => (i < names.length - 1 ? `${n}_` : n)).join('/')}`);
  const long = `${'ü'.repeat(120)}/`.repeat(14);
  const files = Object.fromEntries(
    [...paths, 'n'.repeat(255), `${long}a`, `${long}b`, 'Case', 'case', ' lead', 'trail '].map((path) => [
      path,
      `in ${path}`,
    ]),
  );
  const tree = makeTree({ ...files, 'big \\ %41 #?\n.bin': randomBytes(1_100_000) });
  const { object } = await shared.wharf('put', tree);
  expect(describeTree(await restore(shared, object))).toEqual(describeTree(tree));
  for (const [path, content] of Object.entries(files)) {
    const response = await shared.fetch(
      `objects/${object}/content/${path.split('/').map(encodeURIComponent).join('/')}`,
    );
    expect(await response.text()).toBe(content);
  }
  const { manifest } = inventoryOf(shared, object);
  for (const path of ['Case', 'case', 'trail '])
    expect(manifest[digest(`in ${path}`)][0]).toMatch(/^v1\/content\/by-digest\//);
  expect(manifest[digest('in  lead')]).toEqual(['v1/content/data/ lead']);
});

test('pages through a tree that is larger than any batch', async () => {
  const tree = makeTree(
    Object.fromEntries(Array.from({ length: 4500 }, (_, n) => [`d${n % 3}/${n}.txt`, `${n % 2500}`])),
  );
  const { object } = await shared.wharf('put', tree);
  expect(describeTree(await restore(shared, object))).toEqual(describeTree(tree));
  const seen = [];
  for (let cursor = ''; cursor !== null; ) {
    const page = await shared.api('GET', `objects/${object}/files?folder=d1&limit=400&cursor=${cursor}`);
    seen.push(...page.files.map(({ path }) => path));
    cursor = page.next;
  }
  expect(seen).toEqual(
    readdirSync(join(tree, 'd1'))
      .map((name) => `d1/${name}`)
      .sort(),
  );
});

test('deposits one file under its name, and several paths under theirs', async () => {
  const tree = makeTree({ 'a.txt': 'a', 'sub/b.txt': 'b' });
  const single = await shared.wharf('put', join(tree, 'a.txt'));
  expect(await contentsOf(shared, single.object)).toEqual({ 'a.txt': 'a' });
  expect((await shared.wharf('show', single.object)).title).toBe('a.txt');
  const several = await shared.wharf(
    'put',
    join(tree, 'a.txt'),
    join(tree, 'sub'),
    '--creator',
    'Lab A',
    '--creator',
    'Lab B',
  );
  expect(await contentsOf(shared, several.object)).toEqual({ 'a.txt': 'a', 'sub/b.txt': 'b' });
  expect((await shared.wharf('show', several.object)).metadata.creators).toEqual([
    { name: 'Lab A' },
    { name: 'Lab B' },
  ]);
});

test('follows links, and names what it leaves out', async () => {
  const tree = makeTree({ real: 'x' });
  symlinkSync('real', join(tree, 'link'));
  symlinkSync('nowhere', join(tree, 'dangling'));
  symlinkSync('.', join(tree, 'loop'));
  execFileSync('mkfifo', [join(tree, 'pipe')]);
  const { object, warnings } = await shared.wharf('put', tree);
  expect(await contentsOf(shared, object)).toEqual({ real: 'x', link: 'x' });
  expect(warnings.map(({ path, code }) => `${path} ${code}`)).toEqual([
    'dangling dangling-link',
    'loop link-loop',
    'pipe special-file',
  ]);
});

test('makes the next version without sending bytes that the object has', async () => {
  const large = randomBytes(2_000_000);
  const first = makeTree({ 'kept.txt': 'kept', 'changed.txt': 'old', 'large.bin': large });
  const { object } = await shared.wharf('put', first);
  const gate = await closeGate(shared, 'with its version built but not recorded');
  const second = makeTree({ 'changed.txt': 'new', 'copy.txt': 'kept', 'moved/large.bin': large });
  const { id } = await shared.wharf('put', second, '--to', object, '--no-wait');
  await gate.reached();
  const sent = await queryCatalog(
    shared,
    'select path from staged_entries where operation_id = $1 and blob is not null',
    [id],
  );
  const staged = describeTree(join(shared.home, 'staging', id, 'data')).map(
    ({ path }) => statSync(join(shared.home, 'staging', id, 'data', path)).size,
  );
  await gate.open();
  expect(sent).toEqual([{ path: 'changed.txt' }]);
  expect(Math.max(...staged)).toBeLessThan(2000);

  expect(await shared.settled(id)).toMatchObject({ object, version: 2, state: 'SUCCESSFUL' });
  expect(await contentsOf(shared, object)).toMatchObject({
    'kept.txt': 'kept',
    'changed.txt': 'new',
    'copy.txt': 'kept',
  });
  expect(describeTree(await restore(shared, object, '--version', '1'))).toEqual(describeTree(first));
  expect(readdirSync(inArchive(shared, object, 'v2/content/data'))).toEqual(['changed.txt']);
  expect((await shared.wharf('show', object)).title).toBe(basename(first));
});

test('lands ingests into one object one after the other', async () => {
  const object = await deposit(shared, { 0: '0' });
  const ingests = await Promise.all(
    [1, 2, 3, 4].map((n) => shared.wharf('put', makeTree({ [n]: `${n}` }), '--to', object)),
  );
  expect(ingests.map(({ version }) => version).sort()).toEqual([2, 3, 4, 5]);
  expect(await contentsOf(shared, object)).toEqual({ 0: '0', 1: '1', 2: '2', 3: '3', 4: '4' });
});

test('adds no version to a damaged inventory, and does once that is mended', async () => {
  const object = await deposit(shared, { a: 'a' });
  const file = inArchive(shared, object, 'inventory.json');
  const sound = readFileSync(file, 'utf8');
  writeFileSync(file, sound.replace('"data/a"', '"data/b"'));
  const failed = await shared.attempt(['put', makeTree({ c: 'c' }), '--to', object]);
  writeFileSync(file, sound);
  expect(failed).toMatchObject({ code: 1, phase: 'ARCHIVE', state: 'FAILED', error: { code: 'archive-damaged' } });
  const retried = await shared.wharf('retry', failed.id);
  expect(retried).toMatchObject({ state: 'SUCCESSFUL', version: 2, attempt: 2 });
  expect(retried.timeline.map(({ phase }) => phase)).toEqual([
    'TRANSFER',
    'VALIDATE',
    'PROCESS',
    'ARCHIVE',
    'ARCHIVE',
    'CLEANUP',
  ]);
  expect(await contentsOf(shared, object)).toEqual({ a: 'a', c: 'c' });
});
