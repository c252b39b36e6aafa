import { countOf, formatBytes } from '../../lib/quantities.js';
import type { OperationKind } from './phases.js';

/** Why an operation is held back. The catalog keeps this, and `describeWait` words it for people. */
export type Wait =
  | { code: 'room'; bytes: number }
  | { code: 'review'; groups: string[] }
  | { code: 'embargo'; until: string }
  /** The scheduler has yet to say which. */
  | { code: 'predecessors' }
  | { code: 'predecessor'; task: string; ended?: 'FAILED' | 'CANCELLED' }
  /** The scheduler has yet to say what is lacking. */
  | { code: 'node' | 'other-node' }
  | { code: 'place'; environment: string; parallel: number }
  | { code: 'live-node'; environment: string; unfit?: { name: string; problem: string } }
  /** `until` is when the task is to leave the node, in seconds since 1970. */
  | { code: 'own-node'; node: string; until?: number | null }
  | { code: 'replicas'; count: number }
  | { code: 'clean-up'; kind: OperationKind }
  /** From a release that kept only the words. */
  | { code: 'worded'; text: string };

const ENDINGS = { FAILED: ', which has failed, to be retried', CANCELLED: ', which was cancelled, to be retried' };

/** What follows "It waits for". */
export function describeWait(wait: Wait): string {
  switch (wait.code) {
    case 'room':
      return `room on the server's staging disk${wait.bytes ? ` for ${formatBytes(wait.bytes)}` : ''}`;
    case 'review':
      return `a curator of ${wait.groups.join(' and one of ')}`;
    case 'embargo':
      return `the end of the embargo, at ${wait.until}`;
    case 'predecessors':
      return 'its predecessors';
    case 'predecessor':
      return `task ${wait.task}${wait.ended ? ENDINGS[wait.ended] : ''}`;
    case 'node':
      return 'a node';
    case 'other-node':
      return 'another node';
    case 'place':
      return `a place in the environment ${wait.environment}, which runs ${countOf(wait.parallel, 'task')} at a time`;
    case 'live-node': {
      const { environment, unfit } = wait;
      const remark = unfit ? `. The node ${unfit.name} says: ${unfit.problem.replace(/\.$/, '')}` : '';
      return `a node of the environment ${environment}${remark}`;
    }
    case 'own-node':
      return `its node ${wait.node} to come back`;
    case 'replicas':
      return `${countOf(wait.count, 'replica')}, away or behind, which may still have the files`;
    case 'clean-up':
      return `the clean-up of a ${wait.kind === 'ingest' ? 'deposit' : wait.kind} that has the files`;
    case 'worded':
      return wait.text;
  }
}
