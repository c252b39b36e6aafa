import {
  GetBucketLocationCommand,
  HeadBucketCommand,
  ListBucketsCommand,
  ListObjectsCommand,
  ListObjectsV2Command,
  ListObjectVersionsCommand,
} from '@aws-sdk/client-s3';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { digest, makeTree, shared } from '../support/fixtures.js';
import { newObject, newUser, publish } from '../support/people.js';
import { send } from '../support/transfers.js';
import { Bucket, keysOf, newKey, outcomeOf, s3Of, textOf } from './support.js';

// Above 480 units the catalog's own order is not that of the paths.
const LONG = `${'l'.repeat(238)}/${'m'.repeat(239)}/`;
const AWKWARD = [
  ...['a', 'a-b', 'a.b', 'a0', 'a b/c d', 'a+b', 'a%20b', 'ab/c', 'ab/c.d/e', 'ab/c0/e', 'A', 'q?x=1&y#z', '<&">'],
  ...[
    'tab\there',
    'line\nbreak',
    'bell\x07',
    'back\\slash',
    "it's (1)*!",
    'k=1/part~0',
    'é',
    'e\u0301',
    '\uff5e',
    '😀/😀',
  ],
  ...['\uff5e', '😀', 'z', 'b/1', 'b/2', 'c', 'dd', 'de', 'df', 'dg', 'dh', 'd/1'].map((name) => LONG + name),
];
const PATHS = [...AWKWARD, ...Array.from({ length: 1100 }, (_, index) => `many/${index % 40}/${index}`)];
const inByteOrder = (keys) => keys.toSorted((one, other) => Buffer.compare(Buffer.from(one), Buffer.from(other)));

let s3;
let user;
let object;
let small;
let keys;

beforeAll(async () => {
  user = await newUser(shared);
  s3 = s3Of(shared, await newKey(shared, user));
  const files = {
    ...Object.fromEntries(PATHS.map((path) => [path, AWKWARD.includes(path) ? path : ''])),
    'empty/': '',
  };
  ({ object } = await send(shared, makeTree(files), { group: `~${user.name}` }));
  small = await newObject(shared, { 'x/y': '1' }, { token: user.token });
  await publish(shared, small, { token: user.token });
  keys = inByteOrder([...PATHS.map((path) => `${object}/${path}`), `${small}/x/y`]);
});

/** What S3 says of these keys. */
function modelled({ Prefix, Delimiter, after }) {
  const rolledUp = keys
    .filter((key) => key.startsWith(Prefix))
    .map((key) => {
      const found = Delimiter ? key.indexOf(Delimiter, Prefix.length) : -1;
      return found < 0 ? key : key.slice(0, found + Delimiter.length);
    });
  return [...new Set(rolledUp)].filter((key) => Buffer.compare(Buffer.from(key), Buffer.from(after)) > 0);
}

/** Up to three pages. */
async function listed({ isSecond, after, ...asked }) {
  const pages = [];
  const common = { Bucket, EncodingType: 'url', ...asked };
  for (let place = isSecond ? { StartAfter: after } : { Marker: after }; pages.length < 3; ) {
    const page = await s3.send(new (isSecond ? ListObjectsV2Command : ListObjectsCommand)({ ...common, ...place }));
    const lists = [
      (page.Contents ?? []).map(({ Key }) => Key),
      (page.CommonPrefixes ?? []).map(({ Prefix }) => Prefix),
    ];
    const decoded = lists.map((list) => list.map(decodeURIComponent));
    expect(decoded).toEqual(decoded.map(inByteOrder));
    pages.push({ keys: inByteOrder(decoded.flat()), isTruncated: page.IsTruncated });
    if (!page.IsTruncated) break;
    place = isSecond
      ? { ...place, ContinuationToken: page.NextContinuationToken }
      : { Marker: decodeURIComponent(page.NextMarker) };
  }
  return pages;
}

test('lists as S3 does, whatever the prefix, delimiter, start and size of a page', async () => {
  const places = [...AWKWARD, 'many/17/17', 'many/3/3'].map((path) => [...`${object}/${path}`]);
  const cut = fc
    .tuple(fc.constantFrom(...places), fc.nat(22), fc.boolean())
    .map(([key, count, isFromEnd]) => key.slice(0, isFromEnd ? key.length - (count % 5) : count).join(''));
  const asked = fc.record({
    Prefix: fc.oneof(fc.constantFrom('', `${object}/`, `${object}/${LONG}`), cut),
    Delimiter: fc.constantFrom('/', '/', '', '', 'b', '/1', '😀'),
    after: fc.oneof(fc.constant(''), cut),
    MaxKeys: fc.constantFrom(1, 2, 5, 30),
    isSecond: fc.boolean(),
  });
  for (const request of fc.sample(asked, { seed: 18, numRuns: 80 })) {
    const [all, size] = [modelled(request), request.MaxKeys];
    const expected = [0, 1, 2]
      .filter((page) => page === 0 || page * size < all.length)
      .map((page) => ({
        keys: all.slice(page * size, (page + 1) * size),
        isTruncated: all.length > (page + 1) * size,
      }));
    expect(await listed(request), JSON.stringify(request)).toEqual(expected);
  }
});

test('gives at most 1,000 keys a page, and no folder as a key', async () => {
  const pages = await listed({ isSecond: true, after: '', Prefix: '', MaxKeys: 5000 });
  expect(pages.map((page) => page.keys)).toEqual([keys.slice(0, 1000), keys.slice(1000)]);
  expect(await keysOf(s3, '', { MaxKeys: 0 })).toEqual([]);
  for (const after of ['~', 'Z', `${keys[0].slice(0, 3)}~`, `${keys[0].slice(0, 16)}0`]) {
    const asked = { Prefix: '', Delimiter: '/', after };
    expect((await listed(asked))[0].keys, after).toEqual(modelled(asked));
  }
  expect(await keysOf(s3, `${object}/\0`)).toEqual([]);
  expect(await keysOf(s3, `${object}/a`, { StartAfter: `${object}/ab/c\0`, MaxKeys: 1 })).toEqual([
    `${object}/ab/c.d/e`,
  ]);
  expect([await textOf(s3, `${object}/empty/`), await textOf(s3, `${object}/ab`)]).toEqual(['NoSuchKey', 'NoSuchKey']);
});

test('reads every awkward name, and writes it as text in a list that is not encoded', async () => {
  expect(await Promise.all(AWKWARD.map((path) => textOf(s3, `${object}/${path}`)))).toEqual(AWKWARD);
  for (const path of ['<&">', 'line\nbreak', 'a%20b']) {
    const { Contents } = await s3.send(new ListObjectsCommand({ Bucket, Prefix: `${object}/${path}` }));
    expect(Contents).toMatchObject([{ Key: `${object}/${path}`, Size: path.length, ETag: `"${digest(path)}-1"` }]);
  }
});

test("lists an object's versions, snapshots and views for a prefix that starts one", async () => {
  const names = (prefix, client = s3) => keysOf(client, small + prefix, { Delimiter: '/' });
  expect(await Promise.all(['', '@', ':v', ':v1~', '~', '@3', '!'].map((prefix) => names(prefix)))).toEqual(
    [['/'], ['@1/', '@2/'], [':v1/'], [':v1~default/'], ['~default/'], [], []].map((all) =>
      all.map((name) => small + name),
    ),
  );
  // The licence has made a second version, and only that is published.
  expect(await names('@', s3Of(shared))).toEqual([`${small}@2/`]);
  expect(await keysOf(s3Of(shared), `${small}:v1`)).toEqual([`${small}:v1/x/y`]);
  expect(await keysOf(s3Of(shared), '', { Delimiter: '/' })).toEqual([`${small}/`]);
});

test('has one bucket, for signed and anonymous clients, and leaves the front page to others', async () => {
  for (const client of [s3, s3Of(shared)]) {
    expect((await client.send(new ListBucketsCommand())).Buckets).toMatchObject([{ Name: Bucket }]);
    expect(await client.send(new HeadBucketCommand({ Bucket }))).toMatchObject({ BucketRegion: 'us-east-1' });
    expect((await client.send(new GetBucketLocationCommand({ Bucket }))).$metadata.httpStatusCode).toBe(200);
    await expect(client.send(new ListObjectsV2Command({ Bucket: small }))).rejects.toMatchObject({
      name: 'NoSuchBucket',
      message: expect.stringContaining('s3://wharf/OBJECT/PATH'),
    });
  }
  await expect(s3.send(new ListObjectVersionsCommand({ Bucket }))).rejects.toMatchObject({ name: 'NotImplemented' });
  expect((await shared.fetch('/', { token: null })).headers.get('content-type')).toMatch(/^text\/html/);
});

test.for([
  'max-keys=-1',
  'max-keys=many',
  'encoding-type=gzip',
  'prefix=ark:99999/fk4x.v1/',
  'prefix=hdl:20.500.1/x/',
  'list-type=2&continuation-token=%3C',
])('refuses %s', async (query) => {
  expect(await outcomeOf(shared.fetch(`/wharf/?${query}`, { token: null }))).toBe('400 InvalidArgument');
});
