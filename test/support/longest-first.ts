import { BaseSequencer } from 'vitest/node';

/** Files that take long for their size. Vitest knows no times in a fresh clone, and starts with the largest. */
const LONGEST = [
  'web/pages.slow',
  'api/schemathesis.slow',
  'cluster/cluster.slow',
  'recovery/crashes.slow',
  'chaos/chaos.slow',
  'up/installs.slow',
  'api/matrix.test',
  'archive/many-files.test',
];

/** So that no long file runs alone at the end. */
export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => LONGEST.some((name) => moduleId.endsWith(`/test/${name}.ts`));
    return (await super.sort(files)).sort((one, other) => isLong(other) - isLong(one));
  }
}
