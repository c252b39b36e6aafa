// Apart from storage.ts, so that the command need not load the schemas.
import type { Checked, Copies } from './storage.js';

export const NOTHING_CHECKED: Checked = { objects: 0, files: 0, bytes: 0, unchecked: 0, problems: 0, unrepaired: 0 };

export function describeCopyCount({ good, wanted, lagging, damaged, lost }: Copies): string {
  const remarks = [
    lagging > 0 && `${lagging} being copied`,
    damaged > 0 && `${damaged} damaged`,
    lost && 'some files have no good copy',
  ];
  return [good < wanted ? `${good} good of ${wanted} wanted` : `${good} good`, ...remarks.filter(Boolean)].join(', ');
}
