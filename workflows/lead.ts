import { WorkflowExecutionAlreadyStartedError } from '@temporalio/common';
import { CancellationScope, startChild } from '@temporalio/workflow';
import { type Follower, type Run, workflowIdOf } from '../model/operations/runs.js';
import { asMarkdownText } from '../model/operations/visibility.js';
import { attributesOfChild } from './visibility.js';

async function start(follower: Follower): Promise<void> {
  const run: Run = { id: follower.id, attempt: follower.attempt };
  // The catalog says when a follower is to stop. It outlives a leader that continues as new, or is replaced.
  await startChild(follower.kind, {
    workflowId: workflowIdOf(follower),
    workflowIdReusePolicy: 'REJECT_DUPLICATE',
    parentClosePolicy: 'ABANDON',
    cancellationType: 'ABANDON',
    args: [run],
    staticSummary: asMarkdownText(follower.summary),
    typedSearchAttributes: attributesOfChild({ kind: follower.kind, state: 'WAITING' }),
  }).catch((error) => {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
  });
}

/** Gives a function that starts a child workflow for each follower that it has not met before. */
export function childStarter(): (due: Follower[]) => Promise<void> {
  let met = new Set<string>();
  return async (due) => {
    const fresh = due.filter((follower) => !met.has(workflowIdOf(follower)));
    met = new Set(due.map(workflowIdOf));
    await CancellationScope.nonCancellable(() => Promise.all(fresh.map(start)));
  };
}
