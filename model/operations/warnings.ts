// Apart from operations.ts, so that the command need not load the schemas.

import { countOf } from '../../lib/quantities.js';
import type { Checked } from '../storage/storage.js';
import type { Outcome, Warning } from './operations.js';

/** Carries the code of a warning about a request that has succeeded. */
export const WARNING_HEADER = 'wharf-warning';

export const ARCHIVE_BEHIND: Warning = {
  code: 'archive-behind',
  message:
    'The change is in force, but the archive is behind: it cannot be written to, perhaps because its disk is full. It catches up by itself once that is mended. Tell an administrator.',
};

export function describeBehind(objects: number): string {
  return `The archive is behind: changes to ${countOf(objects, 'object')} are in the catalog alone. Is its disk full, or away?`;
}

/** A document with one more warning, unless it has that. */
export function withWarning(document: { warnings?: unknown }, warning: Warning): object {
  const known: Warning[] = Array.isArray(document.warnings) ? document.warnings : [];
  return { ...document, warnings: known.some(({ code }) => code === warning.code) ? known : [...known, warning] };
}

/** Those that last only as long as the outcome does, and so are not stored. */
export function warningsOfOutcome({ handedBack }: Outcome): Warning[] {
  if (!handedBack?.paths.length) return [];
  const { folder, paths, more, until } = handedBack;
  const named = more ? ` Only the first ${paths.length} files are named here.` : '';
  const expiry = until ? ` It is removed at ${until}, unless you move it away or discard it before.` : '';
  return [
    { code: 'handed-back', message: `What is not archived is in ${folder}.${expiry}${named}` },
    ...paths.map((path) => ({ code: 'not-archived', message: 'It is not archived as it is now.', path })),
  ];
}

/** Why a verification that has run to its end is no success. */
export function describeUnrepaired(checked: Checked | undefined): string | undefined {
  return checked?.unrepaired ? `${countOf(checked.unrepaired, 'problem')} not repaired` : undefined;
}
