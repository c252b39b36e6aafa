// An erasure in words, for the command and the pages alike.

import { countOf, formatBytes } from '../../lib/quantities.js';
import type { ErasureNotice, ErasurePreview, Remains, SomePaths } from './erasures.js';

/** A sentence, and what it speaks of. `count` may be more than there are items. */
export interface Statement {
  text: string;
  items: { text: string; object?: string }[];
  count: number;
}

function ofPaths(text: string, { count, paths }: SomePaths = { count: 0, paths: [] }): Statement[] {
  return count > 0 ? [{ text, items: paths.map((path) => ({ text: path })), count }] : [];
}

function sentence(text: string): Statement {
  return { text, items: [], count: 0 };
}

/** What would go. */
export function describeLosses(preview: ErasurePreview): Statement[] {
  const { whole, files, bytes, versions, earlierNames, copies, snapshots, stopped, keptCount } = preview;
  const amount = `${countOf(files.count, 'file')}, ${formatBytes(bytes)}`;
  const what = whole
    ? `The whole object goes, with its description and ${countOf(versions.length, 'version')} (${amount})`
    : `These go from ${countOf(versions.length, 'version')}, with all that they have ever held (${amount})`;
  const ofSnapshots = snapshots.map(({ number, pid, published, files: lost }) => ({
    text: `Snapshot ${number}, ${pid}, ${published ? 'published' : 'private'}: ${countOf(lost, 'file')}`,
  }));
  return [
    ...(files.count > 0 ? ofPaths(`${what}:`, files) : [sentence(whole ? `${what}.` : 'Only empty folders go.')]),
    ...(bytes === 0 && keptCount > 0 ? [sentence('That destroys no content, since other files keep all of it.')] : []),
    ...ofPaths('That includes what was renamed, under these earlier names:', earlierNames),
    ...ofPaths('It includes these, wherever they have the same bytes:', copies),
    ...(snapshots.length > 0
      ? [
          {
            text: whole
              ? 'These snapshots go. A published one will say only that it was erased, with the reason:'
              : 'These snapshots lose files. Their pages will say so, with the reason:',
            items: ofSnapshots,
            count: snapshots.length,
          },
        ]
      : []),
    ...(stopped > 0
      ? [sentence(`It cancels the downloads and tasks that are using them: ${stopped} at present.`)]
      : []),
  ];
}

/** What stays, and is for people to look at. */
export function describeRemains(remains: Partial<Remains>): Statement[] {
  const { kept = [], keptCount = 0, related = [], hiddenObjects = 0, derivedViews = [] } = remains;
  const items = related.map(({ id, title, isDerived, hasSameBytes }) => {
    const reasons = [isDerived && 'computed from them', hasSameBytes && 'has the same bytes'].filter(Boolean);
    return { text: `${title} (${reasons.join('; ')})`, object: id };
  });
  const hidden = `${countOf(hiddenObjects, related.length > 0 ? 'more object' : 'object')} that you may not see`;
  return [
    ...ofPaths('These files have the same bytes as erased ones, and keep them:', { count: keptCount, paths: kept }),
    ...ofPaths(
      'These were renamed from what is named, and stay. To erase them, give these names:',
      remains.renamedAway,
    ),
    ...ofPaths(
      'These were removed before their name was used again. They count as other files, and stay in old versions:',
      remains.namesakes,
    ),
    ...ofPaths('Tasks made these views of the files. What they hold under other names stays:', {
      count: derivedViews.length,
      paths: derivedViews,
    }),
    ...(items.length > 0
      ? [
          {
            text: 'These objects are left as they are, and may need an erasure of their own:',
            items,
            count: items.length,
          },
        ]
      : []),
    ...(hiddenObjects > 0
      ? [sentence(`The same bytes, or results computed from them, are in ${hidden}. Ask an administrator.`)]
      : []),
  ];
}

export function describeErasure({ at, files, reason, member }: ErasureNotice): string {
  if (member) return `Its member ${member} was erased on ${at.slice(0, 10)}: ${reason}`;
  return `${files > 0 ? countOf(files, 'file') : 'Some empty folders'} ${files === 1 ? 'was' : 'were'} erased on ${at.slice(0, 10)}: ${reason}`;
}
