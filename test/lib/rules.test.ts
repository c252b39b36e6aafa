import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { substitute } from '../../activities/tasks/substitution.js';
import { BatchReader, batchHeader } from '../../client/batch.js';
import { keyOfPath } from '../../core/objects/files/trees.js';
import { inventoryText } from '../../core/storage/archive/inventory.js';
import { isPortable, objectRootOf } from '../../core/storage/archive/layout.js';
import { parseArk } from '../../lib/ark.js';
import { Backlog } from '../../lib/async/backlog.js';
import { formatMtime } from '../../lib/files/file-times.js';
import { pathProblem } from '../../lib/paths.js';
import { formatProperties } from '../../lib/text/java-properties.js';
import { digest } from '../support/fixtures.js';
import { newFolder } from '../support/stack.js';

fc.configureGlobal({ seed: 2026, numRuns: 200 });

const anyText = fc.string({
  unit: fc.oneof(fc.constantFrom(...'\n\r\t "\\=:#!{},'), fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })),
});
const validPath = fc
  .array(anyText, { minLength: 1, maxLength: 3 })
  .map((names) => names.join('/'))
  .filter((path) => !pathProblem(path));

test('lays out object roots as the examples of extension 0003 do', () => {
  expect(objectRootOf('object-01')).toBe('3c0/ff4/240/object-01');
  expect(objectRootOf('..hor/rib:le-$id')).toBe('487/326/d8c/%2e%2ehor%2frib%3ale-%24id');
});

test('counts the limits of names and paths in bytes', () => {
  expect([`${'ü'.repeat(127)}a`, 'ü'.repeat(128)].map((name) => pathProblem(name) === undefined)).toEqual([
    true,
    false,
  ]);
  expect([`${'a/'.repeat(1999)}bb`, `${'a/'.repeat(1999)}büb`].map((path) => pathProblem(path) === undefined)).toEqual([
    true,
    false,
  ]);
});

test('mirrors only names that every common file system takes', () => {
  expect(['data/a b/é.txt', 'data/console', 'data/.hidden'].filter((path) => !isPortable(path))).toEqual([]);
  expect(
    ['data/a:b', 'data/a./b', 'data/NUL.txt', 'data/e\u0301', 'data/a\n', `data/${'x/'.repeat(400)}x`].filter(
      isPortable,
    ),
  ).toEqual([]);
});

test('gives different paths different keys, short enough for an index', () => {
  const long = fc
    .tuple(fc.constantFrom('a', '語', '😀'), fc.integer({ min: 230, max: 900 }), anyText)
    .map(([unit, count, end]) => unit.repeat(count) + end);
  fc.assert(
    fc.property(long, anyText, (path, more) => {
      expect(keyOfPath(path).isWellFormed() && Buffer.byteLength(keyOfPath(path)) < 2000).toBe(true);
      expect(keyOfPath(path + more) === keyOfPath(path)).toBe(more === '');
    }),
  );
});

test('reads a batch the same however it is cut', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(validPath, fc.uint8Array())), fc.integer({ min: 1, max: 200 }), (files, cut) => {
      const header = (path, bytes) =>
        Buffer.from(batchHeader({ type: 'file', path, size: bytes.length, sha256: digest(bytes) }));
      const batch = Buffer.concat(files.flatMap(([path, bytes]) => [header(path, bytes), bytes]));
      const found = [];
      const reader = new BatchReader((entry) => entry, {
        begin: ({ path, size }, start) => found.push([path, new Uint8Array(batch.subarray(start, start + size))]),
      });
      for (let offset = 0; offset < batch.length; offset += cut) reader.push(batch.subarray(offset, offset + cut));
      reader.finish();
      expect(found).toEqual(files);
    }),
  );
});

test('carries every earlier version into the next inventory, whatever the paths say', async () => {
  const file = join(newFolder(), 'inventory.json');
  const paths = fc.array(fc.oneof(validPath, fc.constant('\n},\n"versions":{'), fc.constant('😀'.repeat(300_000))), {
    minLength: 1,
    maxLength: 3,
  });
  const property = fc.asyncProperty(fc.array(paths, { minLength: 1, maxLength: 4 }), async (versions) => {
    const expected = { manifest: {}, versions: {} };
    let previous;
    for (const [index, names] of versions.entries()) {
      const entries = names.map((name, position) => [digest(`${index}-${position}`), [name]]);
      const facts = { created: new Date(0), message: names[0], user: { name: names[0], address: 'urn:x' } };
      const listed = [entries.map(([digest, [name]]) => ({ digest, json: JSON.stringify(name) }))];
      const next = { ...facts, id: 'urn:x', number: index + 1, manifest: listed, state: listed, fixity: [] };
      const written = await text(inventoryText(next, previous));
      Object.assign(expected.manifest, Object.fromEntries(entries));
      expected.versions[`v${index + 1}`] = {
        ...facts,
        created: '1970-01-01T00:00:00.000Z',
        state: Object.fromEntries(entries),
      };
      expect(JSON.parse(written)).toMatchObject({ ...expected, head: `v${index + 1}` });
      writeFileSync(file, written);
      previous = { file, digest: digest(written) };
    }
  });
  await fc.assert(property, { numRuns: 15 });
});

test('substitutes variables and leaves every other byte', () => {
  const folders = { input: '/in/$&', output: '/out', working: '/work', temp: '/temp' };
  fc.assert(
    fc.property(fc.uint8Array(), fc.uint8Array(), (before, after) => {
      const around = (middle) => Buffer.concat([before, Buffer.from(middle), after]);
      expect(substitute(around(`$${'{data.input.dir}'}`), folders)).toEqual(around('/in/$&'));
    }),
  );
});

test("writes properties that Java's rules read back", () => {
  const unescaped = (raw) =>
    raw.replace(/\\(u....|.)/g, (_, code) =>
      code.length > 1
        ? String.fromCharCode(Number.parseInt(code.slice(1), 16))
        : ({ t: '\t', n: '\n', r: '\r', f: '\f' }[code] ?? code),
    );
  fc.assert(
    fc.property(anyText.filter(Boolean), anyText, (key, value) => {
      const line = formatProperties({ [key]: value });
      expect(line).toMatch(/^[^#! ][ -~]*\n$/);
      expect(/^((?:\\.|[^\\=: ])*) *[=:]? *(.*)\n$/.exec(line).slice(1).map(unescaped)).toEqual([key, value]);
    }),
  );
});

test('reads the equivalent forms of an ARK as one', () => {
  for (const form of ['ark:99999/fk4b.v1', 'ark:/99999/fk4b.v1', 'ARK:99999/fk4-b.v1/', 'ark:99999/fk4b.v1.']) {
    expect(parseArk(form)).toEqual({ pid: 'ark:99999/fk4b.v1', path: '' });
  }
  expect(parseArk('ark:99999/fk4b/My-Dir/a.txt').path).toBe('My-Dir/a.txt');
});

test('refuses a short ASCII path just if it has a NUL, or a name that is empty or only leads elsewhere', () => {
  const paths = fc.string({ unit: fc.constantFrom(...'a-0 ~../\0\n'), maxLength: 7 });
  const isFit = (name) => !['', '.', '..'].includes(name) && !name.includes('\0');
  fc.assert(
    fc.property(paths, (path) => (pathProblem(path) === undefined) === path.split('/').every(isFit)),
    { numRuns: 5000 },
  );
  expect([255, 256].map((length) => pathProblem('a'.repeat(length)) === undefined)).toEqual([true, false]);
});

test('writes each time for itself, whatever came before', () => {
  const times = [1_000_001_000n, 1_999_999_999n, 2_000_000_000n, -1000n, 10n ** 21n, 10n ** 21n, 0n];
  expect(times.map(formatMtime)).toEqual([
    '1970-01-01T00:00:01.000001Z',
    '1970-01-01T00:00:01.999999Z',
    '1970-01-01T00:00:02.000000Z',
    '1969-12-31T23:59:59.999999Z',
    undefined,
    undefined,
    '1970-01-01T00:00:00.000000Z',
  ]);
});

test('a backlog runs all its jobs or reports the failure, and leaves none running', async () => {
  const property = fc.asyncProperty(fc.scheduler(), fc.nat(12), fc.nat(20), async (scheduler, count, failing) => {
    const backlog = new Backlog(2, 5);
    const seen = { running: 0, most: 0, ended: 0 };
    async function job(index) {
      seen.most = Math.max(seen.most, ++seen.running);
      await scheduler.schedule(Promise.resolve());
      seen.running--;
      if (index === failing) throw new Error('Failed');
      seen.ended++;
    }
    async function workThrough() {
      for (let index = 0; index < count; index++) await backlog.add(() => job(index));
      await backlog.finished();
    }
    const outcome = workThrough().finally(() => backlog.abandon());
    const error = await scheduler.waitFor(outcome.catch(({ message }) => message));
    expect([error, seen.running]).toEqual([failing < count ? 'Failed' : undefined, 0]);
    expect(seen.most).toBeLessThanOrEqual(2);
    if (!error) expect(seen.ended).toBe(count);
  });
  await fc.assert(property);
});
