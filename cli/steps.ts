import type { Operation, StepStatus } from '../model/operations/operations.js';
import { describeCounts } from '../model/tasks/step-text.js';

// How a pipeline's steps stand, in words.

export function describeResult({ object, version, view, reused, state, error, waitingFor }: Operation): string {
  if (state === 'SUCCESSFUL')
    return view ? `${object}@${version}~${view}` : `${object}${reused ? `@${version} (reused)` : ''}`;
  return [state, error?.message, waitingFor && `for ${waitingFor}`].filter(Boolean).join(' ');
}

function standingOf({ task }: StepStatus): string {
  if (task.done) return task.state === 'SUCCESSFUL' ? describeResult(task) : task.state;
  if (task.error) return `tries again after: ${task.error.message}`;
  if (task.waitingFor?.startsWith('task ')) return 'waits for its input';
  return task.waitingFor ? `waits for ${task.waitingFor}` : task.phase;
}

/** A row for each: its name, its task, how it stands, and its items. */
export function rowsOfSteps(steps: StepStatus[]): string[][] {
  return steps.map((step) => {
    const { name, task, items } = step;
    return [name, task.id, standingOf(step), ...(task.items && items.total > 0 ? [describeCounts(items)] : [])];
  });
}
