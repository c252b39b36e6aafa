import { tracked, untilGivenUp } from '../lib/async/progress.js';
import { systemCode, WharfError } from '../lib/errors.js';
import type { Run } from '../model/operations/runs.js';
import { asActivities, type Work } from './harness.js';
import { progressOnNode } from './node-progress.js';
import { inputCacheOf } from './tasks/cache/input-cache.js';
import { keepTending } from './tasks/cache/tend.js';
import { runToSuccess } from './tasks/execute.js';
import { carryItems } from './tasks/items/carry-items.js';
import { type NodeContext, type TaskContext, takeTask } from './tasks/node-context.js';
import { prepareWorkspace } from './tasks/prepare-workspace.js';
import { removeWorkspace } from './tasks/remove-workspace.js';
import { returnOutput } from './tasks/return-output.js';
import { stageInputs } from './tasks/stage-inputs.js';

/** The node's activities, and a way to remove a workspace that none of them is in. Its cache is tended from now on. */
export function createNodeWork(node: NodeContext) {
  const busy = new Map<string, Promise<unknown>>();
  const cache = inputCacheOf(node);
  keepTending(node, cache);

  /** A retry can arrive while an activity that Temporal has given up is still in the same workspace. */
  async function alone(id: string, work: () => Promise<unknown>): Promise<void> {
    const turn = tracked(Promise.allSettled([busy.get(id)])).then(() => untilGivenUp(work()));
    busy.set(id, turn);
    await turn.finally(() => busy.get(id) === turn && busy.delete(id));
  }

  function remove(id: string): Promise<void> {
    return alone(id, () => removeWorkspace(node, { id }).then(() => cache.files.seals.tighten()));
  }

  function onTask(work: (task: TaskContext) => Promise<unknown>): Work<NodeContext> {
    return (_, run, signal) =>
      alone(run.id, async () => work(await takeTask(node, run, signal))).catch((cause) => {
        if (systemCode(cause) !== 'unauthenticated') throw cause;
        // The job goes on, and a node with a new token finds it again.
        throw new WharfError('unavailable', "The node's token is no longer valid.", { cause });
      });
  }

  const activities = asActivities(
    node,
    ({ id, attempt }: Run, fault) => node.client.reportTask(id, { attempt, fault }),
    {
      prepareWorkspace: onTask(prepareWorkspace),
      stageInputs: onTask(stageInputs),
      execute: onTask(runToSuccess),
      carryItems: onTask(carryItems),
      returnOutput: onTask(returnOutput),
      removeWorkspace: (_, run) => remove(run.id),
    },
    (run, activity) => progressOnNode(node, run, activity),
  );
  return { activities, discard: async (id: string) => busy.has(id) || remove(id) };
}
