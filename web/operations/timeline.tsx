import ms from 'ms';
import type { Operation } from '../../model/operations/operations.js';
import { comesBefore, type OperationKind, type Phase } from '../../model/operations/phases.js';
import { asWords } from '../kit/words.js';

const MEANINGS: { [Kind in OperationKind]: Record<Phase<Kind>, string> } = {
  ingest: {
    SCHEDULED: 'Getting ready',
    TRANSFER: 'Receiving the files',
    VALIDATE: 'Checking them',
    PROCESS: "Running the group's processors",
    ARCHIVE: 'Writing the version',
    CLEANUP: 'Tidying up',
  },
  download: {
    SCHEDULED: 'Getting ready',
    PREPARING: 'Copying and checking the files',
    READY: 'Ready to be fetched',
    CLEANUP: 'Tidying up',
  },
  task: {
    SCHEDULED: 'Finding a node',
    PREPARING: 'Unpacking the app',
    STAGING: 'Fetching the inputs',
    PROCESSING: 'Running the app',
    INGEST: 'Storing the output',
    CLEANUP: 'Tidying up',
  },
  pipeline: { SCHEDULED: 'Queued', RUN: 'Running its steps' },
  publication: {
    SCHEDULED: 'Getting ready',
    CHECK: 'Checks, and any review',
    IDENTIFY: 'Reserving the identifiers',
    FREEZE: 'Freezing the snapshot',
    RELEASE: 'Opening access',
  },
  verification: { SCHEDULED: 'Getting ready', VERIFY: 'Reading every copy', REPAIR: 'Repairing what can be' },
  erasure: {
    SCHEDULED: 'Getting ready',
    ERASE: 'Erasing from the archive and the index',
    RECALL: 'Erasing from downloads and tasks',
    REPLICATE: 'Erasing from the replicas',
    CLEANUP: 'Tidying up',
  },
};

export function Timeline({ operation }: { operation: Operation }) {
  const { kind, phase: present, state, timeline, createdAt } = operation;
  const entries = [{ phase: 'SCHEDULED', startedAt: createdAt }, ...timeline];
  const steps = Object.entries(MEANINGS[kind]).map(([name, meaning]) => {
    const phase = name as Phase;
    const at = entries.findLastIndex((entry) => entry.phase === phase);
    const [began, ended] = [entries[at]?.startedAt, entries[at + 1]?.startedAt];
    const isPast = comesBefore(kind, phase, present) || state === 'SUCCESSFUL';
    const standing = isPast ? 'done' : phase === present ? state.toLowerCase() : 'ahead';
    const took = isPast && began && ended && ms(Math.max(0, Date.parse(ended) - Date.parse(began)));
    return (
      <li class={standing} aria-current={!isPast && phase === present ? 'step' : undefined}>
        <strong>{asWords(phase)}</strong> <span>{meaning}</span>
        <span class="faint">{isPast && at < 0 ? 'skipped' : took || (standing !== 'ahead' && standing)}</span>
      </li>
    );
  });
  return (
    <ol class="timeline" aria-label="Phases">
      {steps}
    </ol>
  );
}
