import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { type Catalog, openCatalog } from '../../core/db/connection.js';
import { dumpCatalog } from '../../core/preservation/backup/dump.js';
import { type Backup, type Manifest, withBackupFile, writeBackupFile } from '../../core/preservation/backup/file.js';
import { type Restored, restoreCatalog, sourcesOf } from '../../core/preservation/backup/restore.js';
import { type Home, homeAt } from '../../core/settings/home.js';
import { saveSecrets, storedSecrets } from '../../core/settings/home-secrets.js';
import { readSettings } from '../../core/settings/settings.js';
import { checkHomeFormat, noteSchemaVersion } from '../../core/storage/start-checks.js';
import { WharfError } from '../../lib/errors.js';
import { exists, removeTree, unlessMissing } from '../../lib/files/files.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import { interruptibly } from '../interruption.js';
import { print, say, withResult } from '../output.js';
import { addressesOfRunningHome } from '../up/addresses.js';
import { withStoppedHome } from '../up/stopped-home.js';
import { sayFindings } from './rebuild.js';

export interface RestoreOptions {
  home?: string;
  from?: string;
  replace?: boolean;
  check?: boolean;
}

function summaryOf(file: string, { createdAt, release, schema, tables }: Manifest) {
  return { file, createdAt, release, schema, rows: tables.reduce((sum, { rows }) => sum + rows, 0) };
}

async function restoreHome(home: Home, backup: Backup, options: RestoreOptions): Promise<Restored> {
  const settings = readSettings();
  const { secrets } = backup.manifest;
  const from = options.from && (options.from.startsWith('s3://') ? options.from : resolve(options.from));
  await checkHomeFormat(home, settings);
  await sourcesOf(home, from);
  // A PostgreSQL that has outlived secrets.json opens only with the password from there.
  if (!(await exists(home.secrets)) && (await exists(home.postgres))) await saveSecrets(home, secrets);
  async function work(catalog: Catalog): Promise<Restored> {
    const { databasePassword = secrets.databasePassword } = await storedSecrets(home);
    async function adoptHome(): Promise<void> {
      if (Object.keys(secrets).length > 0) await saveSecrets(home, { ...secrets, databasePassword });
      if (!settings.databaseUrl) await noteSchemaVersion(home);
      // Its workflows are ahead of the restored rows. The reconciler starts those that are wanted anew.
      await removeTree(home.temporal);
    }
    const restoring = { from, replace: options.replace, onLoaded: adoptHome };
    return restoreCatalog({ catalog, home }, backup, restoring, new AbortController().signal);
  }
  return withStoppedHome(home, work, { migrate: false });
}

export function restore(given: string, options: RestoreOptions): Promise<void> {
  const file = resolve(given);
  return withBackupFile(file, async (backup) => {
    const summary = summaryOf(file, backup.manifest);
    const about = `the backup of ${summary.createdAt}, with ${countOf(summary.rows, 'row')} from Datawharf ${summary.release}`;
    if (options.check) return print(summary, [`${file} is whole: ${about}.`]);
    const restored = await restoreHome(homeAt(options.home), backup, options);
    const { operations, problems } = restored;
    sayFindings(restored);
    const lines = [
      `Restored ${about}.`,
      `${countOf(restored.restored, 'object')} of ${restored.objects.toLocaleString('en')} caught up with the archive.`,
      `Unfinished operations: ${operations.succeeded} had succeeded since, ${operations.resumed} will carry on, ${operations.failed} failed.`,
      'Start the server, and run "wharf verify".',
    ];
    if (problems.length === 0) return print({ ...summary, ...restored }, lines);
    say(lines.join('\n'));
    const message = `The restore met ${countOf(problems.length, 'problem')}. The rest is restored.`;
    throw withResult(new WharfError('archive-damaged', message), { ...summary, ...restored });
  });
}

async function withCatalogOf<T>(home: Home, work: (catalog: Catalog) => Promise<T>): Promise<T> {
  const url = (await addressesOfRunningHome(home))?.databaseUrl ?? readSettings().databaseUrl;
  if (url) {
    const catalog = openCatalog(url, 1);
    return work(catalog).finally(() => catalog.$client.end());
  }
  // Not migrated, so that the release which wrote the home can still restore it.
  if (await exists(join(home.postgres, 'data'))) return withStoppedHome(home, work, { migrate: false });
  throw new WharfError('not-found', `There is no catalog in ${home.root}. Give --home, or set WHARF_DATABASE_URL.`);
}

export async function backup(given: string | undefined, options: { home?: string }): Promise<void> {
  const [home, target] = [homeAt(options.home), resolve(given ?? '.')];
  const isFolder = given?.endsWith('/') || (await unlessMissing(stat(target)))?.isDirectory();
  const file = isFolder
    ? join(target, `datawharf-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}.backup`)
    : target;
  const manifest = await interruptibly(
    () => new WharfError('interrupted', 'Interrupted. No backup was written.'),
    (signal) =>
      withCatalogOf(home, (catalog) =>
        writeBackupFile(file, async (append) => ({
          ...(await dumpCatalog(catalog, append, signal)),
          secrets: await storedSecrets(home),
        })),
      ),
  );
  const summary = { ...summaryOf(file, manifest), bytes: (await stat(file)).size };
  print(summary, [
    `Wrote ${file}: ${countOf(summary.rows, 'row')} in ${formatBytes(summary.bytes)}.`,
    'It holds secrets, and none of the files in the archive.',
  ]);
}
