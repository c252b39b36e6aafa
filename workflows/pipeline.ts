import type { Run } from '../model/operations/runs.js';
import { begin } from './operation.js';
import { bookkeeping } from './proxies.js';

/** Each step's task is a child workflow, which starts once the steps before it have succeeded. */
export async function pipeline(run: Run): Promise<void> {
  const { phase, lead } = await begin<'pipeline'>(run);
  await phase('RUN', () => lead(() => bookkeeping.advanceSteps(run)));
}
