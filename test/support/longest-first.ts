import { BaseSequencer } from 'vitest/node';
import { needsNoSharedStack } from './shared-stack.js';

/** Files that take long for their size. Vitest knows no times in a fresh clone, and starts with the largest. */
const LONGEST = [
  'web/pages.slow',
  'api/schemathesis.slow',
  'operations/cluster.slow',
  'operations/crashes.slow',
  'chaos/chaos.slow',
  'cli/installs.slow',
  'api/matrix.test',
];

/** So that no long file runs alone at the end, and a shared stack goes from one file to the next. */
export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rankOf = ({ moduleId }) => {
      if (LONGEST.some((name) => moduleId.endsWith(`/test/${name}.ts`))) return 0;
      return needsNoSharedStack(moduleId) ? 1 : 2;
    };
    return (await super.sort(files)).sort((one, other) => rankOf(one) - rankOf(other));
  }
}
