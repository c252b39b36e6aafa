export const PHASES = {
  ingest: ['SCHEDULED', 'TRANSFER', 'VALIDATE', 'PROCESS', 'ARCHIVE', 'CLEANUP'],
  download: ['SCHEDULED', 'PREPARING', 'READY', 'CLEANUP'],
  task: ['SCHEDULED', 'PREPARING', 'STAGING', 'PROCESSING', 'INGEST', 'CLEANUP'],
  pipeline: ['SCHEDULED', 'RUN'],
  publication: ['SCHEDULED', 'CHECK', 'IDENTIFY', 'FREEZE', 'RELEASE'],
  verification: ['SCHEDULED', 'VERIFY', 'REPAIR'],
  erasure: ['SCHEDULED', 'ERASE', 'RECALL', 'REPLICATE', 'CLEANUP'],
} as const;

export const STATES = ['WAITING', 'RUNNING', 'SUCCESSFUL', 'FAILED', 'CANCELLED'] as const;

export type OperationKind = keyof typeof PHASES;
export type Phase<Kind extends OperationKind = OperationKind> = (typeof PHASES)[Kind][number];
export type State = (typeof STATES)[number];

export const OPERATION_KINDS = Object.keys(PHASES) as OperationKind[];

export function comesBefore(kind: OperationKind, phase: Phase, other: Phase): boolean {
  const order: readonly Phase[] = PHASES[kind];
  return order.indexOf(phase) < order.indexOf(other);
}

export function isLastPhase(kind: OperationKind, phase: Phase): boolean {
  return PHASES[kind].at(-1) === phase;
}

/** Phases in which it is the client's turn. */
export function waitsForClient(phase: Phase): boolean {
  return phase === 'TRANSFER' || phase === 'READY';
}

/** Whether waiting for an operation is over: it is done, can be fetched, or waits days for a curator, an embargo or a replica. */
export function isAtRest(operation: {
  kind: OperationKind;
  done: boolean;
  phase: Phase;
  state: State;
  waitingFor: unknown;
}): boolean {
  const { kind, done, phase, state, waitingFor } = operation;
  const isHeldForLong = (kind === 'publication' || kind === 'erasure') && waitingFor !== null;
  return done || (phase === 'READY' && state === 'WAITING') || isHeldForLong;
}
