import type { Run } from '../model/operations/runs.js';
import { begin, type Driver } from './operation.js';
import { bookkeeping, onNode } from './proxies.js';

async function runOnce(run: Run, { phase, worker }: Driver<'task'>): Promise<void> {
  await phase('SCHEDULED', () => worker.scheduleTask(run));
  await phase('PREPARING', (status) => onNode(status).prepareWorkspace(run));
  await phase('STAGING', (status) => onNode(status).stageInputs(run));
  await phase('PROCESSING', (status) => onNode(status, 'watch').execute(run));
  await phase('INGEST', (status) => onNode(status).returnOutput(run));
  await phase('CLEANUP', async (status) => status.node && onNode(status).removeWorkspace(run));
}

/** It has no node. Its children carry its items, and a last one stores all their outputs as one object. */
async function fanOut(run: Run, { phase, lead, worker }: Driver<'task'>): Promise<void> {
  await phase('SCHEDULED', () => worker.scheduleTask(run));
  await phase('PROCESSING', () => lead(() => bookkeeping.advanceItems(run)));
  await phase('INGEST', () => lead(() => bookkeeping.advanceGathering(run)));
  await phase('CLEANUP', () => worker.removeStagingArea(run));
}

async function carry(run: Run, { phase }: Driver<'task'>): Promise<void> {
  await phase('PROCESSING', (status) => onNode(status, 'watch').carryItems(run));
  await phase('CLEANUP', async (status) => status.node && onNode(status).removeWorkspace(run));
}

export async function task(run: Run): Promise<void> {
  const driver = await begin<'task'>(run);
  await { once: runOnce, 'fan-out': fanOut, carrier: carry }[driver.role ?? 'once'](run, driver);
}
