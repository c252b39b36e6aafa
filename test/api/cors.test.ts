import { expect, test } from 'vitest';
import { digest, shared } from '../support/fixtures.js';
import { newObject, publish } from '../support/people.js';

const object = await newObject(shared, { 'a.txt': 'abc' });
const { pid } = await publish(shared, object);
const FILE = `objects/${object}/content/a.txt`;
const KEY = `/wharf/${object}:v1/a.txt`;

async function ask(path, headers = {}, method = 'GET') {
  const response = await shared.fetch(path, { token: null, redirect: 'manual', method, headers });
  await response.arrayBuffer();
  expect(response.headers.has('access-control-allow-credentials')).toBe(false);
  return response;
}

async function verdictOn(...request) {
  const { status, headers } = await ask(...request);
  return [status, headers.get('access-control-allow-origin')];
}

const preflight = (method, names = '') => ({
  origin: 'http://viewer.invalid',
  'access-control-request-method': method,
  'access-control-request-headers': names,
});

test('every answer of a reading door is open to other sites, whether or not they name their origin', async () => {
  const requests = [
    [200, FILE],
    [200, FILE, {}, 'HEAD'],
    [200, FILE, { cookie: 'theme=dark' }],
    [206, FILE, { range: 'bytes=-1' }],
    [304, FILE, { 'if-none-match': `"${digest('abc')}"` }],
    [416, FILE, { range: 'bytes=9-' }],
    [404, `${FILE}.absent`],
    [400, `${FILE}%ff`],
    ...['', '/files', '/content', '/datacite', '/citation', '/linkset', '/croissant'].map((route) => [
      200,
      `objects/${object}${route}`,
    ]),
    [200, 'search?q=review%20signature'],
    [200, `pids/${pid}`],
    [302, `/${pid}/a.txt`],
    [200, `/objects/${object}`, { accept: 'application/x-bibtex' }],
    [200, `/objects/${object}`, {}, 'HEAD'],
    [200, '/oai?verb=Identify'],
    [200, '/sitemap.xml'],
    [200, KEY],
    [404, `${KEY}.absent`],
    [200, `/wharf?list-type=2&prefix=${object}:v1/`],
  ];
  for (const [status, ...request] of requests) expect(await verdictOn(...request), request[0]).toEqual([status, '*']);
});

test('no answer to a request with a credential is open, nor its preflight', async () => {
  const requests = [
    [FILE, { authorization: `Bearer ${shared.credentials.token}` }],
    [FILE, { cookie: `theme=dark; wharf_session=${shared.credentials.token}` }],
    ...['review', '%72eview', 'X-Amz-Signature', 'Signature'].map((name) => [`${FILE}?version=1&${name}=x`]),
    [`${FILE}?review=x`, preflight('GET'), 'OPTIONS'],
  ];
  for (const request of requests) expect((await verdictOn(...request))[1], JSON.stringify(request)).toBeNull();
});

test('a cache does not give other sites the closed answer that a signed-in browser got', async () => {
  const { headers } = await ask(KEY, { cookie: 'wharf_session=any' });
  expect(Object.fromEntries(headers)).toMatchObject({ vary: expect.stringContaining('cookie') });
  expect((await ask(KEY)).headers.has('vary')).toBe(false);
});

test('the other doors, and all changes, stay closed', async () => {
  const paths = ['/', '/sign-in', '/metrics', '/dav/', 'me', 'sign-in/oidc', `/objects/${object}/access`, '/wharfage'];
  const requests = [
    ...paths.flatMap((path) => [[path], [path, preflight('GET'), 'OPTIONS']]),
    ...['POST', 'PUT', 'DELETE'].flatMap((method) => [
      [`objects/${object}`, {}, method],
      [`objects/${object}`, preflight(method), 'OPTIONS'],
    ]),
  ];
  for (const request of requests) expect((await verdictOn(...request))[1], JSON.stringify(request)).toBeNull();
});

test('a preflight allows ranges, conditions and the headers of S3 clients, but no credential', async () => {
  const harmless = 'range, if-match, if-none-match, if-range, accept, x-amz-user-agent, amz-sdk-request';
  for (const path of [FILE, KEY]) {
    const { status, headers } = await ask(path, preflight('GET', `Authorization,${harmless}`), 'OPTIONS');
    expect([status, Object.fromEntries(headers)]).toMatchObject([
      204,
      { 'access-control-allow-methods': 'GET, HEAD', 'access-control-allow-headers': harmless },
    ]);
  }
});
