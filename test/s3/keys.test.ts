import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { shared } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { must, newObject, newUser } from '../support/people.js';
import { keyIn, newKey, outcomeOf, presigned, s3Of, textOf } from './support.js';

let owner;
let object;
let key;
let path;

const readWith = (one, options) => textOf(s3Of(shared, one, options), `${object}/a b.txt`);

beforeAll(async () => {
  owner = await newUser(shared);
  object = await newObject(shared, { 'a%20b.txt': 'private', other: 'other' }, { token: owner.token });
  key = await newKey(shared, owner);
  path = `/wharf/${object}/a%20b.txt`;
});

test('makes a key that only reads, lists it, and revokes it from the next request on', async () => {
  const made = await shared.attempt(['token', 'create', '--s3', '--label', 'notebook'], owner);
  expect(made).toMatchObject({ endpoint: shared.credentials.url, bucket: 'wharf', readOnly: true, code: 0 });
  expect(await readWith(made)).toBe('private');
  expect((await shared.api('GET', 'me', { token: made.secretAccessKey })).http).toBe(401);
  const { items } = await must(shared, 'GET', 'tokens', undefined, { token: owner.token });
  expect(items[0]).toMatchObject({ id: made.id, accessKeyId: made.accessKeyId, label: 'notebook' });
  expect(JSON.stringify(items)).not.toContain(made.secretAccessKey);

  // Readers that are under way share their look-ups, which must not let a later one through.
  let isReading = true;
  const readers = [1, 2, 3].map(async () => {
    while (isReading) await readWith(made);
  });
  await must(shared, 'DELETE', `tokens/${made.accessKeyId}`, undefined, { token: owner.token });
  const after = await readWith(made);
  isReading = false;
  await Promise.all(readers);
  expect(after).toBe('InvalidAccessKeyId');
});

test('prints a key as lines for a shell', async () => {
  const { stdout } = await shared.cli(['token', 'create', '--s3'], { token: owner.token });
  expect([await readWith(keyIn(stdout)), keyIn(stdout).endpoint]).toEqual(['private', shared.credentials.url]);
});

test('ends a key with its time and with its account, and takes no ordinary token for one', async () => {
  const [brief, user] = [await newKey(shared, owner), await newUser(shared, { maxRole: 'ADMINISTRATOR' })];
  const url = await presigned(s3Of(shared, brief), path);
  const ofClosed = await newKey(shared, user);
  expect([await outcomeOf(fetch(url)), await readWith(ofClosed)]).toEqual(['private', 'private']);
  await queryCatalog(shared, 'update tokens set expires_at = now() where id = $1', [brief.id]);
  await must(shared, 'PATCH', `users/${user.name}`, { maxRole: 'NO_ACCESS' });
  expect(await (await fetch(url)).text()).toMatch(/ExpiredToken.*expired at/);
  const plain = await must(shared, 'POST', 'tokens', {});
  const ofToken = { accessKeyId: `WHARF${plain.id.toUpperCase()}`, secretAccessKey: plain.token };
  for (const one of [ofClosed, ofToken, { ...key, accessKeyId: 'AKIAEXAMPLE' }])
    expect(await readWith(one)).toBe('InvalidAccessKeyId');
});

test('keeps nothing in the catalog from which a key could be had', async () => {
  const stored = JSON.stringify(await queryCatalog(shared, 'select * from tokens'));
  const { s3Secret } = JSON.parse(readFileSync(join(shared.home, 'secrets.json'), 'utf8'));
  expect(stored).toContain(key.id);
  for (const secret of [key.secretAccessKey.slice(6), s3Secret]) expect(stored).not.toContain(secret);
});

test('refuses a wrong secret, a wrong clock, and credentials of other kinds', async () => {
  expect(await readWith({ ...key, secretAccessKey: 'wrong' })).toBe('SignatureDoesNotMatch');
  for (const minutes of [-16, 16])
    expect(await readWith(key, { systemClockOffset: minutes * 60_000 })).toBe('RequestTimeTooSkewed');
  const withHeaders = (headers) => outcomeOf(shared.fetch(path, { token: null, headers }));
  expect(await withHeaders({ cookie: `wharf_session=${owner.token}` })).toBe('404 NoSuchKey');
  for (const authorization of [`Bearer ${owner.token}`, 'AWS key:signature', 'AWS4-HMAC-SHA256 Credential=x'])
    expect(await withHeaders({ authorization })).toBe('400 AuthorizationHeaderMalformed');
});

test('opens a presigned address for its file and its time alone', async () => {
  const s3 = s3Of(shared, key);
  const disposition = 'attachment; filename="mine.txt"';
  const url = await presigned(s3, path, { 'response-content-disposition': disposition });
  const { headers, status } = await fetch(url, { method: 'HEAD' });
  expect([status, headers.get('content-disposition'), headers.get('cache-control')]).toEqual([
    200,
    disposition,
    'private, no-cache',
  ]);
  expect(await outcomeOf(fetch(url, { headers: { range: 'bytes=0-2' } }))).toBe('pri');
  for (const changed of [url.replace('a%20b.txt', 'other'), url.replace('Expires=3600', 'Expires=3601'), `${url}&x=1`])
    expect(await outcomeOf(fetch(changed))).toBe('403 SignatureDoesNotMatch');
  const signedAgo = (seconds) => presigned(s3, path, {}, { signingDate: new Date(Date.now() - 1000 * seconds) });
  expect(await outcomeOf(fetch(await signedAgo(3000)))).toBe('private');
  expect(await outcomeOf(fetch(await signedAgo(3602)))).toBe('403 AccessDenied');
  expect(await outcomeOf(fetch(await signedAgo(-3600)))).toBe('403 RequestTimeTooSkewed');
  for (const malformed of [url.replace('Expires=3600', 'Expires=604801'), url.replace('=host', '=host%3Bhost')])
    expect(await outcomeOf(fetch(malformed))).toBe('400 AuthorizationQueryParametersError');
});

test("takes a signature for the server's public address when a proxy has replaced the host", async () => {
  const sent = request(await presigned(s3Of(shared, key), path), { headers: { host: 'upstream' } }).end();
  expect((await once(sent, 'response'))[0].resume().statusCode).toBe(200);
});

test('opens a file, for up to a week, to an address that is presigned with version 2', async () => {
  function ask(signedPath, seconds, askedPath = signedPath) {
    const Expires = Math.floor(Date.now() / 1000) + seconds;
    const Signature = createHmac('sha1', key.secretAccessKey)
      .update(`GET\n\n\n${Expires}\n${signedPath}`)
      .digest('base64');
    const query = new URLSearchParams({ AWSAccessKeyId: key.accessKeyId, Expires, Signature });
    return outcomeOf(shared.fetch(`${askedPath}?${query}`, { token: null }));
  }
  const malformed = '400 AuthorizationQueryParametersError';
  expect(
    await Promise.all([
      ask(path, 600),
      ask(path, -2),
      ask(path, 8 * 86_400),
      ask('/wharf/', 600),
      ask('/wharf/x', 600, path),
    ]),
  ).toEqual(['private', '403 AccessDenied', malformed, malformed, '403 SignatureDoesNotMatch']);
});
