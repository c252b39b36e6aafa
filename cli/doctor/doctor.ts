import { join } from 'node:path';
import { openCatalog } from '../../core/db/connection.js';
import { temporalSettings } from '../../core/operations/dispatcher.js';
import { type Home, homeAt } from '../../core/settings/home.js';
import { readSettings, type Settings } from '../../core/settings/settings.js';
import { readNodeToken } from '../../core/tasks/node-settings.js';
import { WharfError } from '../../lib/errors.js';
import { exists, readTextIfPresent } from '../../lib/files/files.js';
import { createRedactor } from '../../lib/processes/redact.js';
import { printOutcome, table } from '../output.js';
import { addressesOfRunningHome } from '../up/addresses.js';
import { checkCatalog, checkNodes } from './catalog.js';
import { checkDropFolders } from './drop-folders.js';
import { type Finding, failed, hasFailed, warning } from './finding.js';
import { checkEmbeddedServers, checkHome, checkNodeJs, checkSettings } from './machine.js';
import { checkSandbox } from './sandbox.js';
import { checkApi, checkAsNode, checkOutsideServices, checkTemporal, REACH_TEMPORAL } from './servers.js';
import { checkCopies, checkOnlineRoots, checkReplicas } from './storage.js';

/** Where the parts of a running installation are, and what to do about each if it is away. */
interface Parts {
  databaseUrl: string;
  temporal: ReturnType<typeof temporalSettings>;
  apiUrl?: string;
  isEmbedded?: boolean;
  remedies: Record<'postgres' | 'temporal' | 'worker' | 'api', string>;
}

/** Undefined for a home of `wharf up` that is not running. */
async function findParts(home: Home, { databaseUrl, publicUrl }: Settings): Promise<Parts | undefined> {
  const embedded = await addressesOfRunningHome(home).catch(() => undefined);
  if (embedded) {
    const see = (name: string): string =>
      `"wharf up" starts it again by itself. See ${join(home.logs, `${name}.log`)}.`;
    return {
      isEmbedded: true,
      databaseUrl: embedded.databaseUrl,
      temporal: { connectionOptions: { address: embedded.temporalAddress }, namespace: 'default' },
      apiUrl: JSON.parse((await readTextIfPresent(home.credentials)) ?? '{}').url,
      remedies: { postgres: see('postgres'), temporal: see('temporal'), worker: see('worker'), api: see('api') },
    };
  }
  if (!databaseUrl) return undefined;
  const remedies = {
    postgres: 'Check WHARF_DATABASE_URL, and that PostgreSQL runs and admits this machine.',
    temporal: REACH_TEMPORAL,
    worker: 'Start "wharf worker" with these settings, or read its log.',
    api: 'Start "wharf api", and check the proxy in front of it.',
  };
  return { databaseUrl, temporal: temporalSettings(), apiUrl: process.env.WHARF_URL || publicUrl, remedies };
}

async function together(...checks: (Promise<Finding[]> | undefined)[]): Promise<Finding[]> {
  return (await Promise.all(checks)).flatMap((findings) => findings ?? []);
}

async function checkRunning(home: Home, settings: Settings, { remedies, ...parts }: Parts): Promise<Finding[]> {
  const opened = openCatalog(parts.databaseUrl, 4);
  const servers = together(
    checkTemporal(parts.temporal, remedies.temporal, remedies.worker),
    checkApi(parts.apiUrl, remedies.api),
  );
  const database = await checkCatalog(opened, remedies.postgres);
  const catalog = hasFailed(database) ? undefined : opened;
  const rest = await together(
    servers,
    catalog && checkNodes(catalog, settings),
    catalog && checkSandbox({ catalog, settings, isEmbedded: parts.isEmbedded }),
    checkOnlineRoots(home, settings, catalog),
    checkReplicas(home, settings, catalog),
    catalog && checkCopies(catalog, settings),
    catalog && checkDropFolders(home, settings, catalog),
  );
  return [...database, ...rest];
}

async function checkStopped(home: Home, settings: Settings): Promise<Finding[]> {
  const start = `Start it: wharf up --home ${home.root}`;
  // A stop in good order takes this file away.
  const server = (await exists(join(home.run, 'addresses.json')))
    ? failed('It is not running, and was not stopped in order.', start)
    : warning('It is not running.', start);
  const rest = together(
    checkEmbeddedServers(home),
    checkSandbox(),
    checkOnlineRoots(home, settings, undefined),
    checkReplicas(home, settings, undefined),
  );
  return [{ check: 'server', ...server }, ...(await rest)];
}

async function checkInstallation(home: Home): Promise<Finding[]> {
  const settings = readSettings();
  const parts = await findParts(home, settings);
  const url = process.env.WHARF_URL;
  // A client's machine, or a node's.
  if (url && !parts && !(await exists(home.secrets).catch(() => false))) {
    const api = await checkApi(url, 'Check WHARF_URL, and that the server runs.');
    const token = await readNodeToken();
    return [...api, ...(token && !hasFailed(api) ? await checkAsNode(url, token) : [])];
  }
  const folders = await checkHome(home, settings);
  const hasHome = !hasFailed(folders.filter(({ check }) => check === 'home'));
  const rest = parts ? checkRunning(home, settings, parts) : hasHome ? checkStopped(home, settings) : undefined;
  return [...folders, ...(await together(rest, checkOutsideServices(settings)))];
}

/** It only reads, and so may run at any time. */
export async function doctor(options: { home?: string }): Promise<void> {
  const [runtime, settings] = await Promise.all([checkNodeJs(), checkSettings()]);
  const installation = hasFailed(settings) ? [] : await checkInstallation(homeAt(options.home));
  const found = [...runtime, ...settings, ...installation];
  const redact = createRedactor(process.env);
  const checks = found.map((finding) => ({ ...finding, message: redact(finding.message) }));
  const failures = [...new Set(checks.filter(({ status }) => status === 'failed').map(({ check }) => check))];
  const lines = checks.flatMap(({ check, status, message, remedy }) => [
    [status === 'failed' ? 'FAILED' : status, check, message],
    ...(remedy ? [['', '', `→ ${remedy}`]] : []),
  ]);
  const failure = failures.length > 0 ? new WharfError('unavailable', `Failed: ${failures.join(', ')}.`) : undefined;
  printOutcome({ ok: !failure, checks }, table(lines), failure);
}
