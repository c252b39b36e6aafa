import type { OperationKind, Phase } from './phases.js';

/** One attempt at an operation, driven by one workflow. `retry` begins the next attempt. */
export interface Run {
  id: string;
  attempt: number;
}

/** What a workflow may know of its operation. */
export interface RunStatus {
  kind: OperationKind;
  phase: Phase;
  /** False once a later attempt has taken over. */
  current: boolean;
  done: boolean;
  cancelRequested: boolean;
  /** The catalog holds it back until it has what it needs. */
  held: boolean;
  environment: string | null;
  node: string | null;
  heartbeatTimeoutMs: number;
  forVisitor?: boolean;
}

export const WORKER_QUEUE = 'datawharf';
/** Visitors' downloads are prepared in places of their own, so that users' work never waits for them. */
export const VISITORS_QUEUE = 'datawharf-visitors';
export const WAKE_SIGNAL = 'wake';
export const LOCAL_ENVIRONMENT = 'local';

export function nodeQueue(environment: string, node: string): string {
  return `datawharf-node/${environment}/${node}`;
}

export function workflowIdOf({ kind, id, attempt }: Run & { kind: OperationKind }): string {
  return attempt === 1 ? `${kind}-${id}` : `${kind}-${id}-attempt-${attempt}`;
}
