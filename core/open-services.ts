import { WharfError } from '../lib/errors.js';
import { createLogger } from '../lib/processes/log.js';
import { openCatalog } from './db/connection.js';
import { migrateCatalog } from './db/migrate.js';
import { checkDatabase } from './db/requirements.js';
import type { ObjectServices } from './objects/services.js';
import { Dispatcher } from './operations/dispatcher.js';
import { factsOf } from './operations/facts.js';
import { findOperation } from './operations/operations.js';
import type { OperationServices } from './operations/services.js';
import type { PeopleServices } from './people/services.js';
import { followChange } from './preservation/follow-change.js';
import { reportDamage } from './preservation/replication/report-damage.js';
import { changeStorageRoot } from './preservation/replication/set-up-stores.js';
import type { PreservationServices } from './preservation/services.js';
import { homeAt } from './settings/home.js';
import { readSettings } from './settings/settings.js';
import { Archive } from './storage/archive/archive.js';
import type { StorageServices } from './storage/services.js';
import { checkHomeFormat, checkUnitRootFormats } from './storage/start-checks.js';

/** For the entry points of the API and the worker. It builds what the features declare, and wires up their hooks. */
export async function openServices(
  processName: string,
  connections: number,
): Promise<StorageServices & PeopleServices & OperationServices & ObjectServices> {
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
  const services: PreservationServices & PeopleServices = {
    settings,
    home,
    catalog,
    archive: new Archive(home),
    dispatcher: new Dispatcher({ find: (id) => findOperation(catalog, id), factsOf: (row) => factsOf(catalog, row) }),
    log: createLogger(processName),
    onObjectChange: followChange,
    onUnitRootChange: (tx, unit, wanted) => changeStorageRoot(services, tx, unit, wanted),
    onDamage: (object, store, path) => reportDamage(services, object, store, path),
  };
  return services;
}
