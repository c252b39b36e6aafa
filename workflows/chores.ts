// What the workflows that drive no operation have in common.
import {
  ActivityFailure,
  type ActivityOptions,
  isCancellation,
  proxyActivities,
  proxyLocalActivities,
} from '@temporalio/workflow';
import type { ChoreActivities } from '../activities/chores.js';
import { PRESETS, type Preset } from './proxies.js';

/** Quick looks at what the catalog says is owed. */
export const debts = proxyLocalActivities<Pick<ChoreActivities, 'listSmallCopies' | 'putCopyLast' | 'putPidLast'>>({
  startToCloseTimeout: '30s',
  retry: { maximumInterval: '5s' },
});

export function chores(heartbeatTimeoutMs: number, preset: Preset, options: ActivityOptions): ChoreActivities {
  return proxyActivities<ChoreActivities>({
    ...PRESETS[preset]({ heartbeatTimeoutMs }),
    ...options,
  });
}

export function isGivenUp(error: unknown): error is ActivityFailure {
  return error instanceof ActivityFailure && !isCancellation(error);
}
