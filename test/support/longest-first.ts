import { BaseSequencer } from 'vitest/node';

/** Files that take long for their size. Vitest knows no times in a fresh clone, and starts with the largest. */
const LONGEST = [
  'web/pages.slow',
  'api/schemathesis.slow',
  'operations/cluster.slow',
  'operations/crashes.slow',
  'chaos/chaos.slow',
  'cli/installs.slow',
  'storage/many-files.slow',
  'api/matrix.test',
];

/** So that no long file runs alone at the end. */
export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => LONGEST.some((name) => moduleId.endsWith(`/test/${name}.ts`));
    return (await super.sort(files)).sort((one, other) => isLong(other) - isLong(one));
  }
}
