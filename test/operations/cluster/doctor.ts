import { describe, expect, test } from 'vitest';
import { freePort } from '../../../lib/processes/ports.js';
import { findingsOf } from '../../support/monitoring.js';
import { newFolder } from '../../support/stack.js';

export function describeDoctor(cluster) {
  describe('doctor', () => {
    test('passes the server and a node', async () => {
      const report = await cluster.administer(['doctor']);
      expect(report, JSON.stringify(report.checks)).toMatchObject({ code: 0, ok: true });
      expect(findingsOf(report, 'postgresql')[0].message).toContain('15');
      expect(findingsOf(report, 'nodes')).toMatchObject([{ message: expect.stringContaining('2 live nodes') }]);
      const onNode = await cluster.attempt(['doctor'], { env: { ...cluster.nodeSettings, WHARF_HOME: newFolder() } });
      expect(findingsOf(onNode, 'this node')).toMatchObject([{ status: 'ok' }]);
    });

    test('names each dependency that is set wrongly, without its secret', async () => {
      const { url: nowhere } = await freePort();
      const report = await cluster.administer(['doctor'], {
        WHARF_DATABASE_URL: cluster.postgres.urlOf('wharf', 'a-wrong-password'),
        TEMPORAL_API_KEY: 'a-wrong-key',
        WHARF_URL: nowhere,
        WHARF_OIDC_ISSUER: nowhere,
        WHARF_OIDC_CLIENT_ID: 'wharf',
        WHARF_DATACITE_URL: nowhere,
        WHARF_DATACITE_PREFIX: '10.5072',
        WHARF_DATACITE_USER: 'user',
        WHARF_DATACITE_PASSWORD: 'a-wrong-secret',
      });
      expect(report).toMatchObject({
        code: 1,
        error: { message: 'Failed: postgresql, temporal, api, registrar, openid provider.' },
      });
      expect(findingsOf(report, 'postgresql')[0].message).toContain('password authentication failed');
      expect(JSON.stringify(report)).not.toContain('a-wrong-');
    });

    test('tells a namespace without workers from one that is missing, on which a worker does not start', async () => {
      const idle = await cluster.administer(['doctor'], { TEMPORAL_NAMESPACE: 'default' });
      expect(findingsOf(idle, 'workers')).toMatchObject([
        { status: 'failed', remedy: expect.stringContaining('wharf worker') },
      ]);
      const advice = expect.stringContaining('namespace create --namespace other');
      const missing = await cluster.administer(['doctor'], { TEMPORAL_NAMESPACE: 'other' });
      expect(findingsOf(missing, 'temporal')).toMatchObject([{ status: 'failed', remedy: advice }]);
      const env = { ...cluster.settings, TEMPORAL_NAMESPACE: 'other' };
      expect(await cluster.cli(['worker'], { env })).toMatchObject({ code: 1, stderr: advice });
    });

    test.for([
      ['latin', "owner wharf encoding 'LATIN1'", 'has the encoding LATIN1'],
      ['ascii', "owner wharf encoding 'UTF8' locale 'C'", 'lower case'],
      ['foreign_owned', "encoding 'UTF8' locale 'C.UTF-8'", 'may not create tables'],
    ])('and the servers refuse the database %s', async ([name, options, reason]) => {
      await cluster.postgres.administer(`create database ${name} template template0 ${options}`);
      const env = { WHARF_DATABASE_URL: cluster.postgres.urlOf(name) };
      for (const command of [['setup'], ['doctor'], ['api', '--port', '0']])
        expect(JSON.stringify(await cluster.administer(command, env))).toContain(reason);
    });
  });
}
