// What can be checked on this machine alone, whether or not anything runs.
import { constants } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { roomAt } from '../../core/monitoring/figures.js';
import { temporalSettings } from '../../core/operations/dispatcher.js';
import { readSignInSettings } from '../../core/people/sign-in/settings.js';
import { readExtractionLimits } from '../../core/search/settings.js';
import type { Home } from '../../core/settings/home.js';
import { readRequestLimits } from '../../core/settings/request-limits.js';
import { readDrain } from '../../core/settings/service.js';
import { readSettings, type Settings } from '../../core/settings/settings.js';
import { objectsIn, openStore } from '../../core/storage/open-store.js';
import { exists, readTextIfPresent, unlessMissing } from '../../lib/files/files.js';
import { formatBytes } from '../../lib/quantities.js';
import { packageFolder } from '../up/postgres-programs.js';
import { temporalAtHand } from '../up/temporal-binary.js';
import { examine, type Finding, failed, hasFailed, ok, type Verdict, warning } from './finding.js';

const LEAST_ROOM = 256 * 1024 ** 2;
const AMPLE_ROOM = 100 * 1024 ** 3;

export function checkNodeJs(): Promise<Finding[]> {
  const remedy = 'Install Node.js 20.19 or newer.';
  return examine('node.js', remedy, async () => {
    const { node } = process.versions;
    return node.localeCompare('20.19', 'en', { numeric: true }) >= 0 ? ok(node) : failed(`This is ${node}.`, remedy);
  });
}

export function checkSettings(): Promise<Finding[]> {
  return examine('settings', 'Correct that variable, or unset it.', async () => {
    const { databaseUrl, publicUrl } = readSettings();
    for (const read of [readSignInSettings, readDrain, readExtractionLimits, readRequestLimits, temporalSettings])
      read();
    if (!databaseUrl || publicUrl) return ok('They are valid.');
    return warning(
      'WHARF_PUBLIC_URL is not set, so each API puts its own address into links and citations.',
      'Set it, for all APIs and workers, to the address that users know.',
    );
  });
}

export async function judgeRoom(folder: string, reserve = LEAST_ROOM): Promise<Verdict> {
  const { free, total } = await roomAt(folder);
  const message = `${formatBytes(free)} of ${formatBytes(total)} are free at ${folder}.`;
  const remedy = 'Make room, or enlarge the disk. "wharf cancel" removes the staged copies of a failed operation.';
  if (free < reserve) return failed(message, remedy);
  return free < Math.min(total / 20, AMPLE_ROOM) ? warning(message, remedy) : ok(message);
}

async function checkFolder(folder: string): Promise<void> {
  if (!(await stat(folder)).isDirectory()) throw new Error(`${folder} is not a folder.`);
  await access(folder, constants.R_OK | constants.W_OK | constants.X_OK);
}

export async function checkHome(home: Home, settings: Settings): Promise<Finding[]> {
  const remedy = "Mount it, and make it a folder that the server's user may write to. Run this command as that user.";
  const found = await examine('home', remedy, async () => {
    if (!(await exists(home.root))) {
      const advice = settings.databaseUrl
        ? 'Mount the shared home, or make it with "wharf setup"'
        : '"wharf up" makes one';
      return failed(`There is no home at ${home.root}.`, `${advice}. --home or WHARF_HOME names another.`);
    }
    await checkFolder(home.root);
    for (const folder of [home.staging, home.pending, home.tasks, home.drop]) await unlessMissing(checkFolder(folder));
    for (const file of [home.secrets, home.credentials]) {
      if (((await unlessMissing(stat(file)))?.mode ?? 0) & 0o077)
        return warning(`Others may read ${file}.`, `chmod 600 ${file}`);
    }
    return ok(home.root);
  });
  if (hasFailed(found)) return found;
  const room = await examine('room', remedy, async () =>
    judgeRoom((await exists(home.staging)) ? home.staging : home.root, settings.stagingReserve),
  );
  return [...found, ...room];
}

/** Whether `wharf up` would find its two servers. It starts and fetches nothing. */
export async function checkEmbeddedServers(home: Home): Promise<Finding[]> {
  const postgres = await examine('postgresql', 'Install Datawharf again.', async () => {
    const { version } = JSON.parse((await readTextIfPresent(join(packageFolder(), 'package.json'))) ?? '{}');
    const [major] = String(version).split('.');
    const stored = (await readTextIfPresent(join(home.postgres, 'data', 'PG_VERSION')))?.trim();
    if (!stored && (await holdsObjects(home)))
      return failed('The archive has objects, but there is no catalog.', 'Use "wharf restore" or "wharf rebuild".');
    if (stored && stored !== major) {
      return failed(
        `The catalog is of PostgreSQL ${stored}, and this release has ${major}.`,
        'Use the release that wrote it, or move postgres/ away and run "wharf rebuild".',
      );
    }
    if (stored && !(await exists(home.secrets)))
      return failed(`${home.secrets}, with the catalog's password, is missing.`, 'Restore that file from a backup.');
    return ok(`The embedded PostgreSQL ${major} is installed.`);
  });
  const temporal = await examine('temporal', 'Correct WHARF_TEMPORAL_BIN, or unset it.', async () => {
    const found = await temporalAtHand();
    if (found) return ok(`The Temporal CLI ${found.version} is at ${found.path}.`);
    return warning(
      'The Temporal CLI is not here yet.',
      '"wharf up" fetches it. Without a network, set WHARF_TEMPORAL_BIN.',
    );
  });
  return [...postgres, ...temporal];
}

async function holdsObjects(home: Home): Promise<boolean> {
  const store = await openStore(home.archive);
  return (await store.probe()) === 'root' && !(await objectsIn(store).next()).done;
}
