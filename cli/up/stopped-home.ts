import { closeSync } from 'node:fs';
import { sql } from 'drizzle-orm';
import { type Catalog, openCatalog, rows } from '../../core/db/connection.js';
import { migrateCatalog, schemaVersionOf } from '../../core/db/migrate.js';
import { checkDatabase } from '../../core/db/requirements.js';
import type { Home } from '../../core/settings/home.js';
import { readSettings } from '../../core/settings/settings.js';
import { checkHomeFormat, checkUnitRootFormats, noteSchemaVersion } from '../../core/storage/start-checks.js';
import { systemCode, WharfError } from '../../lib/errors.js';
import { freePort } from '../../lib/processes/ports.js';
import { Child, stopChild } from './child.js';
import { lockHome, STOP_TIERS } from './home-lock.js';
import { databaseUrl, postgresChild } from './postgres.js';
import { loadSecrets } from './secrets.js';

async function withEmbeddedPostgres<T>(home: Home, work: (url: string) => Promise<T>): Promise<T> {
  const [{ databasePassword }, { port }] = await Promise.all([loadSecrets(home), freePort()]);
  const stopping = new AbortController();
  const postgres = new Child(home, await postgresChild(home, port, databasePassword), stopping.signal);
  const stop = (): Promise<void> => {
    stopping.abort();
    return postgres.stop();
  };
  // The server has a process group of its own, and would outlive a Ctrl-C.
  const interrupt = (): void => void stop().finally(() => process.exit(130));
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    await postgres.start();
    return await work(databaseUrl(port, databasePassword));
  } catch (error) {
    if (systemCode(error) !== '28P01') throw error;
    throw new WharfError(
      'cannot-start',
      `PostgreSQL refuses the password in ${home.secrets}. Put the right file back, or move ${home.postgres} away to start with an empty catalog.`,
    );
  } finally {
    await stop();
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}

/** An API or worker on another machine holds no lock in this home, but its connections carry the program's name. */
async function checkExternal(url: string): Promise<void> {
  const catalog = openCatalog(url, 1);
  try {
    await checkDatabase(catalog);
    await schemaVersionOf(catalog);
    const servers = sql`select from pg_stat_activity
      where datname = current_database() and application_name in ('wharf api', 'wharf worker')`;
    if ((await rows(catalog, servers)).length === 0) return;
    throw new WharfError(
      'cannot-start',
      'An API or a worker is connected to the database of WHARF_DATABASE_URL. Stop all of them first.',
    );
  } finally {
    await catalog.$client.end();
  }
}

/**
 * Hands `work` the catalog of a home that does not run, and keeps it from starting meanwhile. The catalog is the one
 * of WHARF_DATABASE_URL, or else the home's own, which is made if it is missing.
 */
export async function withStoppedHome<T>(
  home: Home,
  work: (catalog: Catalog) => Promise<T>,
  { migrate = true } = {},
): Promise<T> {
  const settings = readSettings();
  const external = settings.databaseUrl;
  async function use(url: string): Promise<T> {
    const catalog = openCatalog(url);
    try {
      if (migrate) {
        if (!external) await noteSchemaVersion(home);
        await migrateCatalog(catalog);
        await checkUnitRootFormats(catalog);
      }
      return await work(catalog);
    } finally {
      await catalog.$client.end();
    }
  }
  await checkHomeFormat(home, settings);
  if (external) await checkExternal(external);
  const lock = await lockHome(home);
  try {
    for (const name of STOP_TIERS.flat()) await stopChild(home, name);
    return await (external ? use(external) : withEmbeddedPostgres(home, use));
  } finally {
    closeSync(lock);
  }
}
