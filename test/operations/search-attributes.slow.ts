import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { findTemporal } from '../../cli/up/temporal-binary.js';
import { SEARCH_ATTRIBUTES } from '../../model/operations/visibility.js';
import { findingsOf } from '../support/monitoring.js';
import { succeeds } from '../support/outside.js';
import { ingest, must } from '../support/people.js';
import { cleanEnvironment, PROJECT, run, Stack } from '../support/stack.js';
import { detailsOfWorkflow, findWorkflows, loseTemporal, temporalAddress, withTemporal } from '../support/temporal.js';

const stack = new Stack();
const OURS = Object.values(SEARCH_ATTRIBUTES);
const { path: temporal } = await findTemporal();
const stateOf = (id) =>
  expect.poll(async () => (await findWorkflows(stack, `WorkflowId = "ingest-${id}"`).catch(() => []))[0]?.WharfState);
const attributesInDoctor = async () => findingsOf(await stack.attempt(['doctor']), 'search attributes');

beforeAll(() => stack.up());
afterAll(() => stack.down());

test("up prints Temporal's gRPC address", () => {
  expect(stack.output).toMatch(new RegExp(`^Temporal gRPC +${temporalAddress(stack)}$`, 'm'));
});

test("the attributes are registered again when Temporal's database is lost while the server runs", async () => {
  const open = await must(stack, 'POST', 'ingests');
  await stateOf(open.id).toBe('WAITING');
  loseTemporal(stack);
  await stateOf((await ingest(stack)).id).toBe('SUCCESSFUL');
  await stateOf(open.id).toBe('WAITING');
});

test('work goes on where they cannot be registered, and the command that doctor gives mends that', async () => {
  const open = await must(stack, 'POST', 'ingests');
  await must(stack, 'PUT', `ingests/${open.id}/files/a`, undefined, { body: 'a' });
  await stateOf(open.id).toBe('WAITING');
  // A namespace on SQL has room for ten Keywords.
  const others = Array.from({ length: 10 - OURS.length + 1 }, (_, index) => `Other${index}`);
  const remove = (searchAttributes) =>
    withTemporal(stack, ({ connection }) =>
      connection.operatorService.removeSearchAttributes({ namespace: 'default', searchAttributes }),
    );
  const keywords = others.flatMap((name) => ['--name', name, '--type', 'Keyword']);
  const servers = [stack.pidOf('api'), stack.pidOf('worker')];
  for (const pid of servers) process.kill(pid, 'SIGSTOP');
  try {
    await remove(['WharfState']);
    await succeeds([
      temporal,
      'operator',
      'search-attribute',
      'create',
      ...keywords,
      '--address',
      temporalAddress(stack),
    ]);
  } finally {
    for (const pid of servers) process.kill(pid, 'SIGCONT');
  }
  await must(stack, 'POST', `ingests/${open.id}/commit`);
  expect((await stack.settled(open.id)).state).toBe('SUCCESSFUL');
  const { id, state } = await ingest(stack);
  expect(state).toBe('SUCCESSFUL');
  await expect.poll(() => detailsOfWorkflow(stack, `ingest-${id}`)).toContain('SUCCESSFUL');
  const [finding] = await attributesInDoctor();
  expect(finding).toMatchObject({ status: 'warning', message: expect.stringContaining('lacks WharfState.') });

  await remove(others);
  const command = /temporal (operator .*)/.exec(finding.remedy)[1].split(' ');
  await succeeds([temporal, ...command, '--address', temporalAddress(stack)]);
  expect(await attributesInDoctor()).toMatchObject([{ status: 'ok' }]);
  await expect
    .poll(async () => (await findWorkflows(stack, `WorkflowId = "ingest-${(await ingest(stack)).id}"`))[0], {
      interval: 1000,
    })
    .toHaveProperty('WharfState');
});

test("the deployment's script makes a namespace with the attributes, and may run twice", async () => {
  const env = cleanEnvironment();
  const settings = { TEMPORAL_ADDRESS: temporalAddress(stack), TEMPORAL_NAMESPACE: 'deployed' };
  const options = { env: { ...env, ...settings, PATH: `${dirname(temporal)}:${env.PATH}` } };
  for (const _ of [1, 2])
    expect((await run(['sh', join(PROJECT, 'deploy/temporal/create-namespace.sh')], options)).code).toBe(0);
  const { customAttributes } = await withTemporal(stack, ({ connection }) =>
    connection.operatorService.listSearchAttributes({ namespace: 'deployed' }),
  );
  expect(Object.keys(customAttributes).sort()).toEqual([...OURS].sort());
});
