import { Archive } from './archive/archive.js';
import { openCatalog } from './catalog/connection.js';
import { migrateCatalog } from './catalog/migrate.js';
import { checkDatabase } from './catalog/requirements.js';
import { homeAt } from './home.js';
import { WharfError } from './model/errors.js';
import type { ObjectServices } from './objects/services.js';
import type { OperationServices } from './operations/services.js';
import { followChange } from './preservation/follow-change.js';
import type { PreservationServices } from './preservation/services.js';
import { readSettings } from './settings.js';
import { reportDamage } from './storage/report-damage.js';
import type { StorageServices } from './storage/services.js';
import { checkHomeFormat, checkUnitRootFormats } from './storage/start-checks.js';
import { createLogger } from './system/log.js';
import { Dispatcher } from './temporal/dispatcher.js';

/** For the entry points of the API and the worker. It builds what the features declare, and wires up their hooks. */
export async function openServices(
  processName: string,
  connections: number,
): Promise<StorageServices & OperationServices & ObjectServices> {
  const settings = readSettings();
  if (!settings.databaseUrl) {
    throw new WharfError('cannot-start', 'WHARF_DATABASE_URL is not set. To run everything at once, use "wharf up".');
  }
  const home = homeAt();
  await checkHomeFormat(home, settings);
  const catalog = openCatalog(settings.databaseUrl, connections, `wharf ${processName}`);
  await checkDatabase(catalog);
  await migrateCatalog(catalog);
  await checkUnitRootFormats(catalog);
  const services: PreservationServices = {
    settings,
    home,
    catalog,
    archive: new Archive(home),
    dispatcher: new Dispatcher(),
    log: createLogger(processName),
    onObjectChange: followChange,
    onDamage: (object, store, path) => reportDamage(services, object, store, path),
  };
  return services;
}
