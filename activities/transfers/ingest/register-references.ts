import { sql } from 'drizzle-orm';
import { rows } from '../../../core/db/connection.js';
import { stageWithAttributes } from '../../../core/transfers/ingest/staged-annotations.js';
import { dropSupersededEntries, viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import { isAllowed, listAllowedHosts } from '../../../core/transfers/references/hosts.js';
import { WharfError } from '../../../lib/errors.js';
import { readStart } from '../../../lib/files/read-bytes.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import { formatBytes } from '../../../lib/quantities.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import { REFERENCE_FILE, readReferenceTree } from '../../../model/transfers/reference-tree.js';
import type { Step } from './step.js';

const AT_ONCE = 2000;

/** Makes a view from each <view>_view.json at the top. The file itself stays in the deposit. */
export async function registerReferences(step: Step): Promise<void> {
  const { tx, ingest } = step;
  const lists = await step.allFiles(
    sql`view = ${viewOf(ingest)} and strpos(path, '/') = 0 and path ~ ${REFERENCE_FILE.source}`,
  );
  if (lists.length === 0)
    throw new WharfError('invalid-request', 'There is no file named like VIEW_view.json at the top of the deposit.');
  const [views, allowed, unlisted] = [new Set<string>(), await listAllowedHosts(tx), new Set<string>()];
  for (const list of lists) {
    if (list.size > LIMITS.referenceTreeBytes) {
      throw new WharfError(
        'limit-exceeded',
        `${quote(list.path)} is over the limit of ${formatBytes(LIMITS.referenceTreeBytes)}.`,
      );
    }
    const { view, entries } = readReferenceTree(list.path, await readStart(list, list.size));
    if (views.has(view)) throw new WharfError('path-conflict', `Two files describe the view ${view}. Deposit one.`);
    views.add(view);
    if (view !== viewOf(ingest) && view !== DEFAULT_VIEW) step.replaceView(view);
    for (let start = 0; start < entries.length; start += AT_ONCE) {
      const some = entries.slice(start, start + AT_ONCE);
      const staged = some.map((entry) => ({ ...entry, type: entry.url ? 'file' : 'folder', view }) as const);
      await stageWithAttributes(step, staged);
    }
    for (const { url } of entries) if (url && !isAllowed(new URL(url), allowed)) unlisted.add(new URL(url).host);
  }
  for (const host of unlisted)
    step.warn('host-not-allowed', `Files on ${host} can be fetched only once an administrator has allowed that host.`);
  const clash = sql`select min(path) as path from staged_entries where operation_id = ${ingest.id} and type = 'file'
    group by view, key having count(*) > 1 limit 1`;
  const [twice] = await rows<{ path: string }>(tx, clash);
  if (twice) throw new WharfError('path-conflict', `${quote(twice.path)} is both a deposited file and a reference.`);
  await dropSupersededEntries(tx, ingest.id);
}
