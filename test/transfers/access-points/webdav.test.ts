import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { describeTree, digest, makeTree, shared } from '../../support/fixtures.js';
import { needProgram, succeeds } from '../../support/outside.js';
import { ingest, must, newObject, newUser } from '../../support/people.js';
import { cleanEnvironment, newFolder } from '../../support/stack.js';
import { dav, davList, send } from '../../support/transfers.js';

const open = () => must(shared, 'POST', 'ingests');
const LOCK =
  '<lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype><owner>me</owner></lockinfo>';

test.for([
  ['basic', 16],
  ['copymove', 13],
  ['http', 4],
])('passes the litmus suite %s', async ([suite, count], context) => {
  needProgram(context, 'litmus', 'apt install litmus');
  const { accessPoints } = await open();
  const report = await succeeds(['litmus', accessPoints.webdav, 'anyone', shared.credentials.token], {
    cwd: newFolder(),
    env: { ...cleanEnvironment(), TESTS: suite },
  });
  expect(report).toContain(`of ${count} tests run: ${count} passed`);
});

test('rclone copies a tree in and out', async (context) => {
  needProgram(context, 'rclone', 'apt install rclone');
  const folder = makeTree({
    'a/b/100% #1?.txt': 'one',
    'a/größe ': 'two',
    empty: '',
    'hollow/': '',
    large: randomBytes(3_000_000).toString('hex'),
  });
  const env = {
    ...cleanEnvironment(),
    RCLONE_WEBDAV_URL: `${shared.credentials.url}/dav`,
    RCLONE_WEBDAV_USER: 'anyone',
    RCLONE_WEBDAV_PASS: (await succeeds(['rclone', 'obscure', shared.credentials.token])).trim(),
  };
  const copy = (from, to) => succeeds(['rclone', 'copy', '--create-empty-src-dirs', '--retries=1', from, to], { env });
  const { id } = await shared.wharf('upload', 'start');
  await copy(folder, `:webdav:ingests/${id}`);
  const { object } = await shared.wharf('upload', 'commit', id);
  const out = newFolder();
  await copy(`:webdav:objects/${object}`, out);
  const withoutTimes = (root) => describeTree(root).map(({ path, sha256 }) => [path, sha256]);
  expect(withoutTimes(out)).toEqual(withoutTimes(folder));
});

test('takes a file as Finder and Windows send it: empty, locked, in chunks, then dated', async () => {
  const { id } = await open();
  const call = (method, options) => dav(shared, method, `ingests/${id}/report.txt`, options);
  expect((await shared.fetch('/', { method: 'OPTIONS', token: null })).headers.get('dav')).toBe('1, 2');
  expect((await call('PUT', { body: '' })).status).toBe(201);
  const lockToken = (await call('LOCK', { body: LOCK })).headers.get('lock-token');
  const held = { if: `(${lockToken})` };
  for (const [method, body] of [['PUT', 'x'], ['DELETE'], ['LOCK', LOCK]])
    expect((await call(method, { body })).status, method).toBe(423);
  expect(await (await call('PROPFIND')).text()).toContain(lockToken.slice(1, -1));
  expect((await call('LOCK', { headers: held })).status).toBe(200);
  const chunked = (length) =>
    call('PUT', {
      body: Readable.from(['one ', 'two'].map((text) => Buffer.from(text))),
      duplex: 'half',
      headers: { ...held, 'x-expected-entity-length': length },
    });
  expect([(await chunked(8)).status, (await chunked(7)).status]).toEqual([422, 204]);
  const dated =
    '<propertyupdate xmlns="DAV:" xmlns:Z="urn:schemas-microsoft-com:"><set><prop><Z:Win32LastModifiedTime>Sat, 31 Jan 2026 12:00:00 GMT</Z:Win32LastModifiedTime><Z:Win32FileAttributes>00000020</Z:Win32FileAttributes></prop></set></propertyupdate>';
  expect(await (await call('PROPPATCH', { body: dated, headers: held })).text()).toContain('200 OK');
  expect((await call('UNLOCK', { headers: { 'lock-token': lockToken } })).status).toBe(204);
  expect((await call('MOVE', { headers: { destination: `/dav/ingests/${id}/final.txt` } })).status).toBe(201);

  const { object, warnings } = await shared.wharf('upload', 'commit', id);
  expect(warnings).toEqual([]);
  expect((await must(shared, 'GET', `objects/${object}/files`)).files).toMatchObject([
    { path: 'final.txt', sha256: digest('one two'), mtime: '2026-01-31T12:00:00.000000Z' },
  ]);
  expect((await call('PUT', { body: 'late' })).status).toBe(403);
});

test('shows objects read-only, by version and view, and only to those who may read them', async () => {
  const [owner, other] = [await newUser(shared), await newUser(shared)];
  const object = await newObject(shared, { a: '1' }, { token: owner.token });
  await ingest(shared, { a: '2' }, { object });
  await ingest(shared, { a: '3' }, { object, view: 'other' });
  const read = async (name) => (await dav(shared, 'GET', `objects/${name}/a`, { token: owner.token })).text();
  expect([await read(`${object}@1`), await read(object), await read(`${object}~other`)]).toEqual(['1', '2', '3']);
  for (const method of ['PUT', 'DELETE', 'MOVE', 'LOCK'])
    expect((await dav(shared, method, `objects/${object}/a`)).status).toBe(403);

  expect(await davList(shared, 'objects', { token: owner.token })).toContain(`objects/${object}/`);
  expect(await davList(shared, 'objects', { token: other.token })).not.toContain(`objects/${object}/`);
  for (const method of ['GET', 'PROPFIND'])
    expect((await dav(shared, method, `objects/${object}/a`, { token: other.token })).status).toBe(404);
  const { id } = await must(shared, 'POST', 'ingests', {}, { token: owner.token });
  const readOnly = (await must(shared, 'POST', 'tokens', { user: owner.name, readOnly: true })).token;
  const put = async (token) => (await dav(shared, 'PUT', `ingests/${id}/a`, { token, body: 'a' })).status;
  expect([await put(other.token), await put(readOnly), await put('wrong'), await put(owner.token)]).toEqual([
    404, 403, 401, 201,
  ]);
  const asPassword = { authorization: `Basic ${btoa(`anyone:${owner.token}`)}` };
  expect((await shared.api('GET', 'me', { token: null, headers: asPassword })).http).toBe(401);
});

test('lists a folder beside and above more files than fit a page', async () => {
  const many = (folder) => Array.from({ length: 1100 }, (_, n) => [`${folder}${n}`, '']);
  const { object } = await send(
    shared,
    makeTree(Object.fromEntries([...many('deep/'), ['deep.txt', ''], ...many('f'), ['z/z', '']])),
  );
  const listed = (await davList(shared, `objects/${object}`)).map((address) => address.split('/').slice(2).join('/'));
  expect(listed.sort()).toEqual(['deep.txt', 'deep/', ...many('f').map(([name]) => name), 'z/'].sort());
});
