import type { OperationKind, Phase } from './phases.js';
import type { Shown } from './visibility.js';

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
  /** Temporal repeats a workflow's last steps if a signal arrives just as it ends. */
  hasSucceeded?: boolean;
  cancelRequested: boolean;
  /** The catalog holds it back until it has what it needs. */
  held: boolean;
  environment: string | null;
  node: string | null;
  heartbeatTimeoutMs: number;
  forVisitor?: boolean;
  /** Of a task that runs for each item, or that carries some of such a task's items. */
  role?: 'fan-out' | 'carrier';
  /** It is held for the node that has its workspace. */
  isNodeAway?: boolean;
  shown?: Shown;
}

/** `remainingMs` is null while a task has no other node to go to. */
export type NodeAbsence = { hasLeft: true } | { hasLeft: false; remainingMs: number | null };

/** An operation whose workflow is a child of its leader's. */
export interface Follower extends Run {
  kind: OperationKind;
  summary: string;
}

/** What a leader has under way, and whether it has any more to do. */
export interface Followers {
  due: Follower[];
  finished: boolean;
  shown?: Shown;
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
