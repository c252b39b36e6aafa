import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';

export function temporalAddress(stack) {
  const args = readFileSync(`/proc/${stack.pidOf('temporal')}/cmdline`, 'utf8').split('\0');
  return `127.0.0.1:${args[args.indexOf('--port') + 1]}`;
}

export async function withTemporal(stack, use) {
  const connection = await Connection.connect({ address: temporalAddress(stack) });
  return use(new Client({ connection })).finally(() => connection.close());
}

export async function whileTemporalStalls(stack, work) {
  const pid = stack.pidOf('temporal');
  process.kill(pid, 'SIGSTOP');
  return work().finally(() => process.kill(pid, 'SIGCONT'));
}

export function loseTemporal(stack) {
  // Stopped first, so that it is not started again before its files have gone.
  const pid = stack.pidOf('temporal');
  process.kill(pid, 'SIGSTOP');
  rmSync(join(stack.home, 'temporal'), { recursive: true });
  process.kill(pid, 'SIGKILL');
}

/** The Wharf attributes of the workflows that a search finds, oldest first. */
export function findWorkflows(stack, query) {
  return withTemporal(stack, async (client) => {
    const found = [];
    for await (const { workflowId, typedSearchAttributes } of client.workflow.list({ query })) {
      const ours = typedSearchAttributes.getAll().filter(({ key }) => key.name.startsWith('Wharf'));
      found.unshift({ workflowId, ...Object.fromEntries(ours.map(({ key, value }) => [key.name, value])) });
    }
    return found;
  });
}

/** The current details, asked for as Temporal's UI does. */
export function detailsOfWorkflow(stack, workflowId) {
  return withTemporal(
    stack,
    async (client) =>
      (await client.workflow.getHandle(workflowId).query('__temporal_workflow_metadata')).currentDetails,
  );
}

export function eventsOfWorkflow(stack, workflowId) {
  return withTemporal(stack, async (client) => (await client.workflow.getHandle(workflowId).fetchHistory()).events);
}

export function textOfPayload(payload) {
  return payload?.data && JSON.parse(Buffer.from(payload.data).toString());
}
