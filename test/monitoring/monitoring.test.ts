import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { networkOf } from '../../api/client-address.js';
import { createRedactor } from '../../lib/processes/redact.js';
import { deposit, makeTree, shared } from '../support/fixtures.js';
import { beginRequest, findingsOf, scrape } from '../support/monitoring.js';
import { Stack } from '../support/stack.js';

test('is ready, and its metrics count without naming anything', async () => {
  const { url } = shared.credentials;
  const checks = { catalog: true, temporal: true, archive: true };
  await expect.poll(async () => (await fetch(`${url}/readyz`)).json()).toEqual({ status: 'ok', checks });
  const object = await deposit(shared, { 'private-name.txt': 'x' });
  for (const path of [`objects/${object}/content/private-name.txt`, '/private-name', '/dav/private-name'])
    await (await shared.fetch(path)).text();

  await expect
    .poll(async () => (await scrape(url))['wharf_operations{kind="ingest",state="SUCCESSFUL"}'])
    .toBeGreaterThan(0);
  const metrics = await scrape(url);
  const read = 'wharf_http_requests_total{method="GET",route="/api/v1/objects/:id/content/:path",status="200"}';
  expect(metrics[read]).toBeGreaterThan(0);
  expect(metrics['wharf_http_requests_total{method="GET",route="other",status="404"}']).toBeGreaterThan(0);
  expect(metrics['wharf_disk_free_bytes{disk="archive"}']).toBeGreaterThan(0);
  expect(Object.keys(metrics).join()).not.toMatch(new RegExp(`${object}|private-name`));
});

test.for([
  ['JSON', () => ['POST /api/v1/ingests', 'content-length: 5000000'], 413],
  ['JSON that asks first', () => ['POST /api/v1/ingests', 'content-length: 5000000', 'expect: 100-continue'], 413],
  ['an upload', (id) => [`PUT /api/v1/ingests/${id}/files/a`, `content-length: ${10 ** 18}`], 413],
  ['headers', () => ['GET /api/v1/objects', `x-filler: ${'x'.repeat(70_000)}`], 431],
])('refuses too much before it is sent: %s', async ([, linesFor, status]) => {
  const { url, token } = shared.credentials;
  const { id } = await shared.api('POST', 'ingests');
  const exchange = beginRequest(url, [...linesFor(id), `authorization: Bearer ${token}`]);
  onTestFinished(() => void exchange.socket.destroy());
  await expect.poll(() => exchange.answer).toMatch(new RegExp(`^HTTP/1.1 ${status}.*"code":"limit-exceeded"`, 's'));
  await shared.api('POST', `operations/${id}/cancel`);
  await shared.settled(id);
});

test('answers pipelined requests in turn, and starts none of those that a client leaves behind', async () => {
  const { url, token } = shared.credentials;
  const object = await deposit(shared, { large: Buffer.alloc(32 * 2 ** 20), small: 'small!' });
  const read = (path) => [`GET /api/v1/objects/${object}/content/${path}`, `authorization: Bearer ${token}`];
  const pipeline = (first, ...more) => {
    const rest = more.map(([line, ...headers]) => [`${line} HTTP/1.1`, 'host: localhost', ...headers].join('\r\n'));
    return beginRequest(url, first, ['', ...rest, ''].join('\r\n\r\n'));
  };
  const patient = pipeline(read('small'), read('absent'), read('small'));
  await expect.poll(() => patient.answer).toMatch(/small!HTTP\/1.1 404.*HTTP\/1.1 200.*small!$/s);
  patient.socket.destroy();

  const tokens = async () => (await shared.api('GET', 'tokens')).items.length;
  const before = await tokens();
  const hasty = pipeline(read('large'), ['POST /api/v1/tokens', `authorization: Bearer ${token}`]);
  await once(hasty.socket, 'data');
  hasty.socket.destroy();
  await pipeline(...Array(150).fill(read('small'))).closed;
  expect(await tokens()).toBe(before);
});

test('doctor finds the parts of a running home', async () => {
  const report = await shared.attempt(['doctor']);
  for (const check of ['node.js', 'settings', 'home', 'postgresql', 'temporal', 'workers', 'api'])
    expect(findingsOf(report, check)[0], check).toMatchObject({ status: 'ok' });
  expect(findingsOf(report, 'replica')).toMatchObject([
    { status: 'warning', remedy: expect.stringContaining('WHARF_REPLICA') },
  ]);
});

test('doctor says what is wrong with a stopped home, and how to mend it', async () => {
  const home = makeTree({ 'postgres/data/PG_VERSION': '12\n', 'archive/': '', 'replica/other.txt': '' });
  const report = await new Stack(home).attempt(['doctor'], {
    env: { WHARF_REPLICA: 'replica', WHARF_TEMPORAL_BIN: '/bin/false' },
  });
  expect(report).toMatchObject({ code: 1, ok: false });
  const failures = report.checks.filter(({ status }) => status === 'failed');
  expect(Object.fromEntries(failures.map(({ check, remedy }) => [check, remedy]))).toEqual({
    postgresql: expect.stringContaining('wharf rebuild'),
    temporal: expect.stringContaining('WHARF_TEMPORAL_BIN'),
    archive: expect.stringContaining('Mount its disk'),
    replica: expect.stringContaining('Mount the right disk'),
  });
});

test('doctor names a wrong setting', async () => {
  const { code, stdout } = await shared.cli(['doctor'], { env: { WHARF_RATE_LIMIT_WINDOW: 'soon' } });
  expect([code, stdout]).toEqual([1, expect.stringMatching(/FAILED +settings .*WHARF_RATE_LIMIT_WINDOW/)]);
});

test.for([
  [`token wharf_${'a-_'.repeat(15)}.`, 'token wharf_[hidden].'],
  [`/x/review_${'b'.repeat(43)}/y`, '/x/review_[hidden]/y'],
  ['at amqp://me:p@ss@host/vhost', 'at amqp://[hidden]@host/vhost'],
  ['/callback?code=abc&view=v&state=def', '/callback?code=[hidden]&view=v&state=[hidden]'],
  ['https://s3.test/a?X-Amz-Signature=00ff', 'https://s3.test/a?X-Amz-Signature=[hidden]'],
  ['sent Basic dXNlcjpwYXNzd29yZA==', 'sent Basic [hidden]'],
  ['refused "a (quoted) secret"', 'refused "[hidden]"'],
  ['wharf_operations at https://host/a@b', 'wharf_operations at https://host/a@b'],
])('hides the secret in %s', ([text, shown]) => {
  expect(createRedactor({ WHARF_OIDC_CLIENT_SECRET: 'a (quoted) secret', WHARF_HOME: 'wharf_operations' })(text)).toBe(
    shown,
  );
});

test('an IPv6 client is its /64, however that is written', () => {
  const same = ['2001:db8::1', '2001:0DB8:0:0:ffff::', '2001:db8::1.2.3.4'];
  expect(new Set(same.map(networkOf)).size).toBe(1);
  expect(networkOf('2001:db8:0:1::1')).not.toBe(networkOf(same[0]));
});
