import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { type Finding, type RebuildOptions, rebuildCatalog } from '../../../core/preservation/rebuild/rebuild.js';
import { homeAt } from '../../../core/settings/home.js';
import { readSettings } from '../../../core/settings/settings.js';
import { WharfError } from '../../../lib/errors.js';
import { exists } from '../../../lib/files/files.js';
import { countOf } from '../../../lib/quantities.js';
import { HOME } from '../../options.js';
import { print, say, table } from '../../output.js';
import { forgetTokens } from '../../up/secrets.js';
import { withStoppedHome } from '../../up/stopped-home.js';

const REPORT_EVERY_MS = 5000;

interface Options {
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

function describe({ object, message }: Finding): string {
  return object ? `${object}: ${message}` : message;
}

async function rebuild({ home: folder, from, update, replace, withoutRegistry }: Options): Promise<void> {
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
  for (const warning of warnings) say(`Warning: ${describe(warning)}`);
  for (const problem of problems) say(`Problem: ${describe(problem)}`);
  const lines = table(Object.entries(counts).map(([name, count]) => [name, count.toLocaleString('en')]));
  if (problems.length === 0)
    return print(report, [...lines, 'The catalog is rebuilt. Run "wharf up", and then "wharf verify".']);
  say(lines.join('\n'));
  const advice =
    'The rest is rebuilt, and the server can start. Once the cause is mended, run "wharf rebuild --update".';
  throw Object.assign(
    new WharfError('archive-damaged', `The rebuild met ${countOf(problems.length, 'problem')}. ${advice}`),
    {
      operation: report,
    },
  );
}

export function declare(wharf: Command): void {
  wharf
    .command('rebuild')
    .description('restore the catalog of a stopped home from its archive, or from a replica')
    .option(...HOME)
    .option('--from <replica>', 'first copy back this replica, a folder or s3://BUCKET/PREFIX')
    .option('--update', 'bring an existing catalog up to the archive, and keep its tokens, passwords and operations')
    .addOption(new Option('--replace', 'throw an existing catalog away first').conflicts('update'))
    .option('--without-registry', 'restore the objects even if no sound list of users and groups is left')
    .action(rebuild);
}
