import { randomBytes } from 'node:crypto';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inArchive, makeTree, shared } from '../../support/fixtures.js';
import { needProgram, python, succeeds } from '../../support/outside.js';
import { newGroup, newObject, newUnit } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { fetchTree, send, textsOf, warningsOf } from '../../support/transfers.js';

/** Python writes the package to `out`. `raw` stores a name's bytes without the UTF-8 flag. */
async function packed(name, script) {
  const file = join(newFolder(), name);
  await python(
    `import io, sys, tarfile, zipfile
out = sys.argv[1]
class raw(zipfile.ZipInfo):
    def __init__(self, name, system=0):
        super().__init__('x'); self.stored = name; self.create_system = system
    def _encodeFilenameFlags(self): return self.stored, self.flag_bits
def add(tar, name, data=b'', **fields):
    info = tarfile.TarInfo(name); info.size = len(data)
    for key, value in fields.items(): setattr(info, key, value)
    tar.addfile(info, io.BytesIO(data))
${script}`,
    file,
  );
  return file;
}

const zip = (...lines) =>
  packed('p.zip', `with zipfile.ZipFile(out, 'w', zipfile.ZIP_DEFLATED) as z:\n  ${lines.join('\n  ')}`);
const tar = (options, ...lines) =>
  packed('p.tar', `with tarfile.open(out, 'w', ${options}) as t:\n  ${lines.join('\n  ')}`);
const unpack = (file, request) => send(shared, file, { unpack: true, ...request });

async function unpackedTexts(file, request) {
  const { object, error } = await unpack(file, request);
  expect(error).toBeNull();
  return textsOf(shared, object);
}

test('unpacks only when asked, and names the object after the package', async () => {
  const file = await zip(`z.writestr('a.txt', 'a')`);
  expect(Object.keys(await textsOf(shared, (await shared.wharf('put', file)).object))).toEqual(['p.zip']);
  const { object } = await shared.wharf('put', file, '--unpack');
  expect(await textsOf(shared, object)).toEqual({ 'a.txt': 'a' });
  expect((await shared.wharf('show', object)).title).toBe('p');
});

test('reads ZIP64 and Deflate64', async (context) => {
  needProgram(context, '7z', 'apt install p7zip-full');
  expect(await unpackedTexts(await zip(`with z.open('a', 'w', force_zip64=True) as f: f.write(b'a')`))).toEqual({
    a: 'a',
  });
  // The repeat lies further back than plain Deflate can reach.
  const files = { far: randomBytes(25_000).toString('hex').repeat(40) };
  const file = join(newFolder(), 'p.zip');
  await succeeds(['7z', 'a', '-mm=Deflate64', file, 'far'], { cwd: makeTree(files) });
  expect(readFileSync(file).readUInt16LE(8)).toBe(9);
  expect(await unpackedTexts(file)).toEqual(files);
});

test('takes backslashes as slashes only in entries made on Windows', async () => {
  const file = await zip(
    String.raw`z.writestr(raw(b'dir\\a.txt'), 'a')`,
    String.raw`z.writestr(raw(b'odd\\name', 3), 'b')`,
  );
  expect(await unpackedTexts(file)).toEqual({ 'dir/a.txt': 'a', 'odd\\name': 'b' });
});

test('reads UTF-8 names without the flag, and says when it has to guess a code page', async () => {
  expect(await unpackedTexts(await zip(`z.writestr(raw('größe.txt'.encode()), 'a')`))).toEqual({ 'größe.txt': 'a' });
  expect(warningsOf(await unpack(await zip(`z.writestr(raw('größe'.encode('cp437')), 'a')`)))).toEqual([
    ['name-encoding', 'größe'],
  ]);
  // The second byte of 表 is a backslash.
  const japanese = await zip(`z.writestr(raw('表.txt'.encode('shift_jis')), 'a')`);
  const { object, warnings } = await shared.wharf('put', japanese, '--unpack', '--name-encoding', 'shift_jis');
  expect([await textsOf(shared, object), warnings]).toEqual([{ '表.txt': 'a' }, []]);
  expect((await shared.attempt(['put', japanese, '--unpack', '--name-encoding', 'klingon'])).error.message).toContain(
    'no encoding "klingon"',
  );
});

test('needs to be told the code page of a tar', async () => {
  const file = await tar(`format=tarfile.GNU_FORMAT, encoding='latin1'`, `add(t, 'größe', b'a')`);
  expect((await unpack(file)).error.message).toMatch(/"p.tar" has the name .* --name-encoding/);
  expect(await unpackedTexts(file, { nameEncoding: 'latin1' })).toEqual({ größe: 'a' });
});

test('lets a named code page win over bytes that happen to be UTF-8, but not over the flag', async () => {
  const file = await zip(`z.writestr(raw('目录'.encode('gbk')), 'a')`, `z.writestr('größe', 'b')`);
  expect(await unpackedTexts(file, { nameEncoding: 'gbk' })).toEqual({ 目录: 'a', größe: 'b' });
});

test('takes a tar for a tar, though its first name starts like a ZIP and it holds one', async () => {
  const inner = await zip(`z.writestr('inner', 'i')`);
  const file = await tar('', `add(t, 'PK/a', b'a')`, `t.add('${inner}', 'PK/p.zip')`);
  expect(Object.keys(await unpackedTexts(file))).toEqual(['PK/a', 'PK/p.zip']);
});

test('skips __MACOSX alone, and says so', async () => {
  const done = await unpack(
    await zip(
      ...['__MACOSX/._a', '.DS_Store', '._a', 'Thumbs.db', 'sub/__MACOSX/b'].map(
        (name) => `z.writestr('${name}', 'x')`,
      ),
    ),
  );
  expect(warningsOf(done)).toEqual([['macosx-skipped', '__MACOSX']]);
  expect(Object.keys(await textsOf(shared, done.object))).toEqual(['.DS_Store', '._a', 'Thumbs.db', 'sub/__MACOSX/b']);
});

test('follows links within a package, and lists the others', async () => {
  const outside = join(makeTree({ secret: 'not for the archive' }), 'secret');
  const links = {
    near: 'd/f',
    'd/up': '../near',
    dir: 'd',
    through: 'dir/f',
    absolute: outside,
    above: '../x',
    nothing: 'gone',
    loop: 'loop',
  };
  const symbolic = Object.entries(links).map(
    ([name, target]) => `add(t, '${name}', type=tarfile.SYMTYPE, linkname='${target}')`,
  );
  const done = await unpack(
    await tar(
      '',
      `add(t, './d/f', b'f')`,
      ...symbolic,
      `add(t, 'd/hard', type=tarfile.LNKTYPE, linkname='./d/f')`,
      `add(t, 'pipe', type=tarfile.FIFOTYPE)`,
    ),
  );
  expect(await textsOf(shared, done.object)).toEqual({
    'd/f': 'f',
    'd/hard': 'f',
    'd/up': 'f',
    near: 'f',
    through: 'f',
  });
  expect(warningsOf(done)).toEqual([
    ['dangling-link', 'nothing'],
    ['link-loop', 'loop'],
    ['link-outside', 'above'],
    ['link-outside', 'absolute'],
    ['link-to-folder', 'dir'],
    ['special-file', 'pipe'],
  ]);
  const zipped = await unpack(
    await zip(
      `z.writestr('a', 'a')`,
      `i = raw(b'link', 3); i.external_attr = 0o120777 << 16; z.writestr(i, '${outside}')`,
    ),
  );
  expect(warningsOf(zipped)).toEqual([['link-outside', 'link']]);
});

describe('refuses by name', () => {
  const refusal = async (file, request) => (await unpack(file, request)).error?.message;
  const twoFiles = () => tar('format=tarfile.USTAR_FORMAT', `add(t, 'a', b'a' * 1024)`, `add(t, 'b', b'b' * 1024)`);

  test('an encrypted ZIP', async (context) => {
    needProgram(context, '7z', 'apt install p7zip-full');
    const file = join(newFolder(), 'locked.zip');
    await succeeds(['7z', 'a', '-pword', file, 'a'], { cwd: makeTree({ a: 'a' }) });
    expect(await refusal(file)).toMatch(/^"locked.zip" is encrypted, at "a"/);
  });

  test('a ZIP that is cut short or damaged', async () => {
    const file = await zip(`z.writestr('a', 'sound bytes', zipfile.ZIP_STORED)`);
    const whole = readFileSync(file, 'latin1');
    writeFileSync(file, whole.slice(0, -30), 'latin1');
    expect(await refusal(file)).toMatch(/^"p.zip" is cut short/);
    writeFileSync(file, whole.replace('sound', 'wrong'), 'latin1');
    expect(await refusal(file)).toMatch(/^"p.zip" cannot be unpacked at "a"/);
  });

  test.for([700, 1536, 1800, 3072])('a tar that is cut at byte %i', async (length) => {
    const file = await twoFiles();
    truncateSync(file, length);
    expect(await refusal(file)).toMatch(/^"p.tar" is cut short/);
  });

  test('what is left of a ZIP that holds another', async () => {
    const inner = await zip(`z.writestr('inner', 'i')`);
    const file = await zip(
      `z.write('${inner}', 'p.zip', zipfile.ZIP_STORED)`,
      `z.writestr('b', bytes(20000), zipfile.ZIP_STORED)`,
    );
    truncateSync(file, 10_000);
    expect(await refusal(file)).toMatch(/^"p.zip" is cut short/);
  });

  test('a tar whose end was never copied over the zeros', async () => {
    const file = await tar('', `for name in 'abcde': add(t, name, b'x' * 3000)`);
    writeFileSync(file, readFileSync(file).fill(0, 5000));
    expect(await refusal(file)).toMatch(/^"p.tar" is cut short: it ends in more zeros/);
  });

  test('a tgz without its last bytes', async () => {
    const file = join(newFolder(), 'p.tgz');
    writeFileSync(file, gzipSync(readFileSync(await twoFiles())).subarray(0, -4));
    expect(await refusal(file)).toMatch(/^"p.tgz" is cut short/);
  });

  test('a path that leads out, or is there twice', async () => {
    expect(await refusal(await zip(`z.writestr('../up', 'a')`))).toMatch(/^"p.zip" has the path "..\/up"/);
    expect(await refusal(await tar('', `add(t, '/abs', b'a')`))).toMatch(/^"p.tar" has the path "\/abs"/);
    expect(await refusal(await tar('', `add(t, 'a', b'1')`, `add(t, 'a', b'2')`))).toMatch(/"a" is there twice/);
  });

  test('content beyond the quota, before it is unpacked', async () => {
    const group = await newGroup(shared, [], { unit: (await newUnit(shared, { quota: 1_000_000 })).address });
    const file = await zip(`z.writestr('zeros', bytes(50_000_000))`);
    expect((await unpack(file, { group: group.name })).error).toMatchObject({
      code: 'quota-exceeded',
      message: expect.stringContaining('47.7 MiB'),
    });
  });
});

test('keeps names that differ only in case or Unicode form, with a warning, also across versions', async () => {
  const files = { é: '1', 'e\u0301': '2', Readme: '3' };
  const first = await send(shared, makeTree(files));
  expect(warningsOf(first)).toEqual([['lookalike-names', 'é']]);
  const second = await send(shared, makeTree({ README: '4' }), { object: first.object });
  expect(warningsOf(second)).toEqual([['lookalike-names', 'Readme']]);
  expect(await textsOf(shared, first.object)).toEqual({ ...files, README: '4' });
});

test.for(['zip', 'tar', 'bag'])('breaks off a %s download that meets a damaged file', async (format) => {
  const object = await newObject(shared, { a: 'a'.repeat(300_000), b: 'sound' });
  const stored = inArchive(shared, object, 'v1/content/data/b');
  writeFileSync(stored, 'wrong');
  onTestFinished(() => writeFileSync(stored, 'sound'));
  await expect((await shared.fetch(`objects/${object}/content?format=${format}`)).arrayBuffer()).rejects.toThrow();
  await expect(fetchTree(shared, object, { format }, join(newFolder(), 'out'))).rejects.toThrow(
    /"(data\/)?b".* does not match its digest/,
  );
});
