import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import {
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  PutObjectCommand,
} from '@aws-sdk/client-s3';
import { beforeAll, expect, test } from 'vitest';
import { erase } from '../support/erasures.js';
import { digest, inArchive, inventoryOf, shared } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { must, newGroup, newObject, publish } from '../support/people.js';
import { referenceInput } from '../support/references.js';
import { clientOf } from '../support/transfers.js';
import { Bucket, keysOf, newKey, outcomeOf, s3Of, textOf } from './support.js';

const DIGITS = '0123456789';
let s3;
let open;

const get = (key, headers, method) => shared.fetch(`/wharf/${key}`, { token: null, headers, method });
const cachingOf = async (answer) => (await answer).headers.get('cache-control');

beforeAll(async () => {
  s3 = s3Of(shared, await newKey(shared));
  open = await newObject(shared, { 'digits.txt': DIGITS, 'page.html': '<script>1</script>', nothing: '' });
  await publish(shared, open);
});

test('answers HEAD and GET with what S3 clients look for, and with nothing that a browser would run', async () => {
  const Key = `${open}:v1/digits.txt`;
  const described = { ContentLength: 10, ETag: `"${digest(DIGITS)}-1"`, AcceptRanges: 'bytes' };
  const head = await s3.send(new HeadObjectCommand({ Bucket, Key }));
  expect(head).toMatchObject({ ...described, ContentType: 'text/plain', Metadata: { sha256: digest(DIGITS) } });
  const { versions } = await must(shared, 'GET', `objects/${open}`);
  expect(head.LastModified.toUTCString()).toBe(new Date(versions[0].createdAt).toUTCString());
  const whole = await s3.send(new GetObjectCommand({ Bucket, Key }));
  expect(whole).toMatchObject({ ...described, ChecksumSHA256: digest(DIGITS, 'sha256', 'base64') });
  expect([await whole.Body.transformToString(), await textOf(s3, `${open}/nothing`)]).toEqual([DIGITS, '']);
  expect(
    Object.fromEntries((await get(`${open}/page.html?response-content-disposition=inline`)).headers),
  ).toMatchObject({
    'content-security-policy': "default-src 'none'; sandbox",
    'content-disposition': 'attachment',
  });
});

test('keeps to ranges and conditions', async () => {
  const key = `${open}/digits.txt`;
  const { etag, 'last-modified': time } = Object.fromEntries((await get(key, {}, 'HEAD')).headers);
  const earlier = new Date(Date.parse(time) - 1000).toUTCString();
  const [changed, unchanged] = ['412 PreconditionFailed', '304 undefined'];
  for (const [headers, expected] of [
    [{ range: 'bytes=2-4' }, '234'],
    [{ range: 'bytes=8-' }, '89'],
    [{ range: 'bytes=8-99' }, '89'],
    [{ range: 'bytes=-3' }, '789'],
    [{ range: 'bytes=-99' }, DIGITS],
    [{ range: 'bytes=10-' }, '416 InvalidRange'],
    [{ range: 'bytes=2-4', 'if-match': etag }, '234'],
    [{ range: 'bytes=2-4', 'if-match': etag.slice(1, -1) }, '234'],
    [{ range: 'bytes=2-4', 'if-match': '"other"' }, changed],
    [{ range: 'bytes=2-4', 'if-range': '"other"' }, DIGITS],
    [{ 'if-none-match': etag }, unchanged],
    [{ 'if-modified-since': time }, unchanged],
    [{ 'if-modified-since': earlier }, DIGITS],
    [{ 'if-modified-since': time, 'if-none-match': '"other"' }, DIGITS],
    [{ 'if-unmodified-since': time }, DIGITS],
    [{ 'if-unmodified-since': earlier }, changed],
    [{ 'if-unmodified-since': earlier, 'if-match': etag }, DIGITS],
    [{ 'if-unmodified-since': 'whenever' }, DIGITS],
  ])
    expect(await outcomeOf(get(key, headers)), JSON.stringify(headers)).toBe(expected);
});

test("refuses in S3's XML, and sends a writer to wharf put", async () => {
  for (const [key, expected] of [
    [`${open}/absent`, '404 NoSuchKey'],
    [`${open}:v2/digits.txt`, '404 NoSuchKey'],
    [`${open}@9999999999/digits.txt`, '404 NoSuchKey'],
    [`${open}~.meta/metadata.json`, '404 NoSuchKey'],
    [`${open}//digits.txt`, '404 NoSuchKey'],
    [open, '404 NoSuchKey'],
    [`${open}/%ff`, '400 InvalidURI'],
    [`${open}/digits.txt?versionId=2`, '400 InvalidArgument'],
    [`${open}/digits.txt?partNumber=2`, '416 InvalidRange'],
    [`${open}/digits.txt?acl`, '501 NotImplemented'],
  ])
    expect(await outcomeOf(get(key)), key).toBe(expected);
  for (const Command of [PutObjectCommand, DeleteObjectCommand, CreateMultipartUploadCommand]) {
    await expect(s3.send(new Command({ Bucket, Key: `${open}/digits.txt`, Body: 'new' }))).rejects.toMatchObject({
      name: 'AccessDenied',
      message: expect.stringContaining('"wharf put"'),
    });
  }
});

test('lets shared caches keep only open files, and those that cannot change for five minutes', async () => {
  const bounded = 'public, max-age=300, must-revalidate';
  const etag = `"${digest(DIGITS)}-1"`;
  expect(await cachingOf(get(`${open}:v1/digits.txt`))).toBe(bounded);
  expect(await cachingOf(get(`${open}@2/digits.txt`, { 'if-none-match': etag }))).toBe(bounded);
  expect(await cachingOf(get(`${open}/digits.txt`))).toBe('public, no-cache');
  expect([await cachingOf(get(`${open}:v2/digits.txt`)), await cachingOf(get(''))]).toEqual(['no-store', 'no-store']);
  const signed = await s3.send(new HeadObjectCommand({ Bucket, Key: `${open}:v1/digits.txt` }));
  expect(signed.CacheControl).toBe('private, no-cache');
});

test('gives the same bytes or none for a version or snapshot, whoever asks and whatever happens', async () => {
  const visitor = s3Of(shared);
  const object = await newObject(shared, { a: 'raw', b: 'cleaned' });
  const view = { name: 'public', tree: [{ path: 'a', source: 'b' }] };
  await clientOf(shared).finish((await must(shared, 'POST', `objects/${object}/views`, view)).id);
  expect(await publish(shared, object)).toMatchObject({ version: 3 });
  const names = ['', '@1', '@3', ':v1', '@3~public', ':v1~default'];
  const texts = (client) => Promise.all(names.map((name) => textOf(client, `${object}${name}/a`)));
  const none = 'NoSuchKey';
  expect(await texts(s3)).toEqual(['raw', 'raw', 'raw', 'cleaned', 'cleaned', 'raw']);
  expect(await texts(visitor)).toEqual(['cleaned', none, none, 'cleaned', 'cleaned', none]);

  const { ETag } = await s3.send(new HeadObjectCommand({ Bucket, Key: `${object}/a` }));
  await must(shared, 'POST', `objects/${object}/reopen`);
  await newObject(shared, { a: 'new' }, { object });
  expect(await texts(s3)).toEqual(['new', 'raw', 'raw', 'cleaned', 'cleaned', 'raw']);
  expect(await textOf(s3, `${object}/a`, { IfMatch: ETag, Range: 'bytes=1-' })).toBe('PreconditionFailed');

  await must(shared, 'POST', `objects/${object}/snapshots/1/withdraw`, { reason: 'Wrong' });
  expect(await texts(visitor)).toEqual(names.map(() => none));
  await erase(shared, object, ['b']);
  expect(await texts(s3)).toEqual(['new', 'raw', 'raw', none, none, 'raw']);
  expect(await keysOf(s3, `${object}@1/`)).toEqual([`${object}@1/a`]);
});

test('dates a file later when a withdrawal puts an older one in its place', async () => {
  const object = await newObject(shared, { a: 'right' });
  await publish(shared, object);
  await must(shared, 'POST', `objects/${object}/reopen`);
  await newObject(shared, { a: 'wrong' }, { object });
  await publish(shared, object);
  const time = (await get(`${object}/a`, {}, 'HEAD')).headers.get('last-modified');
  // HTTP's times are in whole seconds.
  await expect.poll(() => Date.now() - Date.parse(time)).toBeGreaterThan(1000);
  await must(shared, 'POST', `objects/${object}/snapshots/2/withdraw`, { reason: 'Wrong' });
  expect(await outcomeOf(get(`${object}/a`, { 'if-modified-since': time }))).toBe('right');
});

test('leaves out a file that lives elsewhere, and says where', async () => {
  const { object } = await referenceInput(shared, 'http://files.invalid/f');
  expect(await keysOf(s3, `${object}~far/`)).toEqual([]);
  await expect(s3.send(new GetObjectCommand({ Bucket, Key: `${object}~far/f` }))).rejects.toMatchObject({
    name: 'NoSuchKey',
    message: expect.stringContaining('http://files.invalid/f'),
  });
});

test('counts many reads as one download and no event, and gives nothing that is damaged', async () => {
  const group = await newGroup(shared);
  const object = await newObject(shared, { a: DIGITS }, { group: group.name });
  const counted = async () =>
    (
      await queryCatalog(
        shared,
        `select (select sum(downloads)::int from download_counts where group_id = $1) as downloads,
          (select count(*)::int from events) as events`,
        [group.id],
      )
    )[0];
  const { events } = await counted();
  const read = (index) => textOf(s3, `${object}/a`, { Range: `bytes=${index}-${index}` });
  for (const _ of [1, 2]) expect((await Promise.all([...DIGITS].map(read))).join('')).toBe(DIGITS);
  await expect.poll(counted).toEqual({ downloads: 1, events });

  const stored = inArchive(shared, object, inventoryOf(shared, object).manifest[digest(DIGITS)][0]);
  writeFileSync(stored, readFileSync(stored).reverse());
  expect(await textOf(s3, `${object}/a`)).toBe('InternalError');
});

test('checks a large file while it sends it, also after a reader has left, and breaks a damaged one off', async () => {
  const bytes = randomBytes(64 * 2 ** 20 + 3);
  const [object, sha256] = [await newObject(shared, { large: bytes }), digest(bytes)];
  const begin = async () => (await s3.send(new GetObjectCommand({ Bucket, Key: `${object}/large` }))).Body;
  const read = async () => digest(await (await begin()).transformToByteArray());
  (await begin()).destroy();
  expect(await Promise.all([read(), read()])).toEqual([sha256, sha256]);
  expect(await read()).toBe(sha256);
  bytes[1000] ^= 1;
  writeFileSync(inArchive(shared, object, inventoryOf(shared, object).manifest[sha256][0]), bytes);
  await expect(read()).rejects.toMatchObject({ code: 'ECONNRESET' });
});
