import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { outcomeOf } from '../../s3/support.js';
import { linesOf } from '../../support/daemon.js';
import { makeTree } from '../../support/fixtures.js';
import { beginRequest } from '../../support/monitoring.js';
import { must } from '../../support/people.js';

export function describeLimits(cluster) {
  describe('limits', () => {
    const limited = {
      WHARF_RATE_LIMIT_USER: '3',
      WHARF_RATE_LIMIT_ADDRESS: '2',
      WHARF_CLIENT_ADDRESS_HEADER: 'X-Forwarded-For',
    };

    test('hold each user and each address apart, and spare nodes and probes', async () => {
      const api = await cluster.startApi(0, { ...limited, WHARF_RATE_LIMIT_WINDOW: '1h' });
      const ask = (token, from, path = '/api/v1/objects') =>
        cluster.fetch(api.url + path, { token, headers: { 'x-forwarded-for': from } });
      async function statuses(...request) {
        const found = [];
        for (let count = 0; count < 4; count++) found.push((await ask(...request)).status);
        return found;
      }
      expect(await statuses(null, '192.0.2.1')).toEqual([200, 200, 429, 429]);
      expect(await statuses('made-up', '192.0.2.1, 192.0.2.2')).toEqual([401, 401, 429, 429]);
      expect(await statuses(cluster.credentials.token, '192.0.2.1')).toEqual([200, 200, 200, 429]);
      expect((await ask((await must(cluster, 'POST', 'tokens', {})).token, '192.0.2.3')).status).toBe(429);
      expect((await ask(await cluster.addUser('other'), '192.0.2.1')).status).toBe(200);
      const nodeToken = readFileSync(join(cluster.home, 'node-token'), 'utf8').trim();
      expect(await statuses(nodeToken, '192.0.2.1', '/api/v1/node')).toEqual([200, 200, 200, 200]);
      expect(await statuses(null, '192.0.2.1', '/readyz')).toEqual([200, 200, 200, 200]);
      expect(await statuses(null, '192.0.2.4', '/wharf?list-type=2')).toEqual([200, 200, 503, 503]);
      for (let count = 0; count < 5; count++)
        expect(await statuses(null, '192.0.2.5', '/wharf/absent/chunk')).toEqual([404, 404, 404, 404]);
      expect(await outcomeOf(ask(null, '192.0.2.5', '/wharf/absent/chunk'))).toBe('503 SlowDown');

      const refusal = await ask(null, '192.0.2.1');
      expect(Number(refusal.headers.get('retry-after'))).toBeGreaterThan(3000);
      expect(refusal.headers.get('access-control-allow-origin')).toBe('*');
      expect(await refusal.json()).toMatchObject({ code: 'too-many-requests' });
      const impatient = await cluster.attempt(['list'], {
        env: { WHARF_URL: api.url, WHARF_TOKEN: cluster.credentials.token },
      });
      expect(impatient).toMatchObject({ code: 1, error: { code: 'too-many-requests' } });
      await api.stop();
    });

    test('are waited out by the client, and hang up on a slow one', async () => {
      const api = await cluster.startApi(0, {
        WHARF_RATE_LIMIT_USER: '1',
        WHARF_RATE_LIMIT_WINDOW: '2s',
        WHARF_REQUEST_TIMEOUT: '3s',
      });
      const env = { WHARF_URL: api.url, WHARF_TOKEN: cluster.credentials.token };
      expect(await cluster.attempt(['put', makeTree({ a: 'patient' })], { env })).toMatchObject({
        code: 0,
        state: 'SUCCESSFUL',
      });
      expect(linesOf(api).map(({ status }) => status)).toContain(429);

      const slow = [
        beginRequest(api.url, ['GET /', 'x-unfinished: '], ''),
        beginRequest(api.url, ['POST /oai', 'content-length: 10']),
      ];
      await Promise.all(slow.map(({ closed }) => closed));
      for (const { answer } of slow) expect(answer).toMatch(/^HTTP\/1.1 408.*did not arrive within 3 s/s);
      await api.stop();
    });
  });
}
