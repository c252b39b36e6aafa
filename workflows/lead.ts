import { WorkflowExecutionAlreadyStartedError } from '@temporalio/common';
import { CancellationScope, type ChildWorkflowHandle, startChild, type Workflow } from '@temporalio/workflow';
import { type Follower, type Run, workflowIdOf } from '../model/operations/runs.js';
import { asMarkdownText } from '../model/operations/visibility.js';
import { attributesOfChild } from './visibility.js';

/** Undefined where it has been started before. */
function start(follower: Follower): Promise<ChildWorkflowHandle<Workflow> | undefined> {
  const run: Run = { id: follower.id, attempt: follower.attempt };
  // The catalog says when a follower is to stop. It outlives a leader that continues as new, or is replaced.
  return startChild(follower.kind, {
    workflowId: workflowIdOf(follower),
    workflowIdReusePolicy: 'REJECT_DUPLICATE',
    parentClosePolicy: 'ABANDON',
    cancellationType: 'ABANDON',
    args: [run],
    staticSummary: asMarkdownText(follower.summary),
    typedSearchAttributes: attributesOfChild({ kind: follower.kind, state: 'WAITING' }),
  }).catch((error) => (error instanceof WorkflowExecutionAlreadyStartedError ? undefined : Promise.reject(error)));
}

/** A leader's child workflows. */
export class Children {
  #met = new Set<string>();
  readonly #running = new Set<string>();

  constructor(private readonly onEnd: () => void) {}

  /** Starts those that it has not met. Returns whether it will hear of the end of all, which it does not of an earlier run's. */
  async follow(due: Follower[]): Promise<boolean> {
    const fresh = due.filter((follower) => !this.#met.has(workflowIdOf(follower)));
    this.#met = new Set(due.map(workflowIdOf));
    await CancellationScope.nonCancellable(() => Promise.all(fresh.map((follower) => this.#start(follower))));
    return [...this.#met].every((id) => this.#running.has(id));
  }

  async #start(follower: Follower): Promise<void> {
    const child = await start(follower);
    if (!child) return;
    const ended = (): void => {
      this.#running.delete(child.workflowId);
      this.onEnd();
    };
    this.#running.add(child.workflowId);
    child.result().then(ended, ended);
  }
}
