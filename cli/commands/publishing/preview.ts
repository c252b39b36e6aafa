// What `wharf publish` shows before it publishes: the dry run, and the question about views that are out of date.

import type { WharfClient } from '../../../client/client.js';
import { isErrorCode, WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { countOf, formatBytes } from '../../../lib/quantities.js';
import type { PublicationPreview, PublicationRequest } from '../../../model/publishing/publications.js';
import { describeLimits } from '../../../model/publishing/terms.js';
import { ask, canAsk } from '../../asking.js';
import { printOutcome, say } from '../../output.js';
import { sayWarnings } from '../../waiting.js';

type Released = PublicationPreview['objects'][number];

/** With the changes that making the view anew brings, as far as the preview lists them. */
async function pathsOf(
  client: WharfClient,
  { object, version, staleViews }: Released,
  view: string,
): Promise<string[]> {
  const paths = new Set<string>();
  for await (const page of client.listFiles(object, { version, view }))
    for (const { path } of page.files) paths.add(path);
  for (const { path, change } of staleViews.find((stale) => stale.view === view && stale.isRefreshed)?.files ?? []) {
    if (change === 'removed') paths.delete(path);
    else paths.add(path);
  }
  return [...paths];
}

export async function dryRun(client: WharfClient, request: PublicationRequest): Promise<void> {
  const preview = await client.publishing.preview(request);
  const lines: string[] = [];
  const objects: object[] = [];
  for (const item of preview.objects) {
    const { object, title, snapshot, isPublic, privateViews, terms } = item;
    lines.push(`${object}:v${snapshot}  ${title}${isPublic ? '  (published already)' : ''}`);
    const said = [terms?.license, terms && describeLimits(terms)].filter(Boolean);
    if (said.length > 0) lines.push(`  terms: ${said.join(', ')}`);
    const views: object[] = [];
    for (const released of item.views) {
      const paths = await pathsOf(client, item, released.view);
      lines.push(
        `  the view ${released.view}, to ${released.audience}: ${countOf(released.files, 'file')}, ${formatBytes(released.bytes)}`,
      );
      for (const path of paths) lines.push(`    ${path}`);
      views.push({ ...released, paths });
    }
    if (privateViews.length > 0) lines.push(`  private: ${privateViews.join(', ')}`);
    objects.push({ ...item, views });
  }
  const { problems, warnings, reviewedBy } = preview;
  if (preview.embargo) lines.push(`The files stay under embargo until ${preview.embargo}.`);
  if (reviewedBy.length > 0) lines.push(`A curator of ${reviewedBy.join(' and one of ')} has to approve.`);
  sayWarnings({ warnings });
  if (preview.objects.some(({ staleViews }) => staleViews.some((stale) => stale.canRefresh && !stale.isRefreshed)))
    lines.push('--refresh-views makes a view that is out of date anew, by its rule.');
  const [first] = problems;
  const reasons = problems.map(({ message }) => message).join('\n');
  const refusal = first && new WharfError(isErrorCode(first.code) ? first.code : 'wrong-state', reasons);
  printOutcome({ ...preview, objects }, [...lines, 'Nothing was changed.'], refusal);
}

/** Returns the request as the person at the terminal wants it. A script is never asked. */
export async function askAboutStaleViews(
  client: WharfClient,
  request: PublicationRequest,
): Promise<PublicationRequest> {
  if (request.refreshViews || !canAsk()) return request;
  const { objects, problems } = await client.publishing.preview(request);
  const stale = objects.flatMap(({ object, staleViews }) => staleViews.map((found) => ({ object, ...found })));
  if (stale.length === 0 || problems.length > 0) return request;
  for (const { object, view, count, files } of stale) {
    say(`The view ${view} of object ${object} is out of date. Since it was made:`);
    for (const { path, change } of files) say(`  ${change.padEnd(7)}  ${quote(path)}`);
    if (count > files.length) say(`  and ${countOf(count - files.length, 'other file')}`);
  }
  const canRefresh = stale.every((found) => found.canRefresh);
  const answer = await ask(
    `A snapshot never changes. Go on with the older files? [y]es, ${canRefresh ? '[r]efresh by the rule first, ' : ''}[N]o`,
  );
  if (['y', 'yes'].includes(answer)) return request;
  if (canRefresh && ['r', 'refresh'].includes(answer)) return { ...request, refreshViews: true };
  const advice = canRefresh ? '--refresh-views makes it anew by its rule' : '"wharf view add" makes it anew';
  throw new WharfError(
    'interrupted',
    `No snapshot was made, since a view is out of date. ${advice}, and --yes goes on as it is.`,
  );
}
