import { resolve } from 'node:path';
import { type Finding, type RebuildOptions, rebuildCatalog } from '../../core/preservation/rebuild/rebuild.js';
import { homeAt } from '../../core/settings/home.js';
import { readSettings } from '../../core/settings/settings.js';
import { WharfError } from '../../lib/errors.js';
import { exists } from '../../lib/files/files.js';
import { countOf } from '../../lib/quantities.js';
import { print, say, table, withResult } from '../output.js';
import { forgetTokens } from '../up/secrets.js';
import { withStoppedHome } from '../up/stopped-home.js';

const REPORT_EVERY_MS = 5000;

export interface RebuildRequest {
  home?: string;
  from?: string;
  update?: boolean;
  replace?: boolean;
  withoutRegistry?: boolean;
}

function progressReporter(): RebuildOptions['onProgress'] {
  let saidAt = Date.now();
  return (step, objects) => {
    if (Date.now() - saidAt < REPORT_EVERY_MS) return;
    saidAt = Date.now();
    say(`${countOf(objects, 'object')} ${step} so far.`);
  };
}

export function sayFindings({ warnings, problems }: Record<'warnings' | 'problems', Finding[]>): void {
  for (const [label, findings] of Object.entries({ Warning: warnings, Problem: problems }))
    for (const { object, message } of findings) say(`${label}: ${object ? `${object}: ` : ''}${message}`);
}

export async function rebuild({ home: folder, from, update, replace, withoutRegistry }: RebuildRequest): Promise<void> {
  const home = homeAt(folder);
  // A mistyped name must not become a home.
  if (!from && readSettings().replicas.length === 0 && !(await exists(home.archive)))
    throw new WharfError(
      'cannot-start',
      `There is no archive at ${home.archive}. Check --home, or name a replica with --from.`,
    );
  const options: RebuildOptions = {
    existing: update ? 'update' : replace ? 'replace' : undefined,
    from: from && (from.startsWith('s3://') ? from : resolve(from)),
    withoutRegistry,
    onNewCatalog: () => forgetTokens(home),
    onProgress: progressReporter(),
  };
  // Every step can be repeated, so Ctrl-C simply ends the process.
  const report = await withStoppedHome(home, (catalog) =>
    rebuildCatalog({ catalog, home }, options, new AbortController().signal),
  );

  const { problems, warnings, ...counts } = report;
  sayFindings(report);
  const lines = table(Object.entries(counts).map(([name, count]) => [name, count.toLocaleString('en')]));
  if (problems.length === 0)
    return print(report, [...lines, 'The catalog is rebuilt. Run "wharf up", and then "wharf verify".']);
  say(lines.join('\n'));
  const advice =
    'The rest is rebuilt, and the server can start. Once the cause is mended, run "wharf rebuild --update".';
  throw withResult(
    new WharfError('archive-damaged', `The rebuild met ${countOf(problems.length, 'problem')}. ${advice}`),
    report,
  );
}
