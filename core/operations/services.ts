import type { Catalog } from '../catalog/connection.js';
import type { Settings } from '../settings.js';
import type { Logger } from '../system/log.js';
import type { Dispatcher } from '../temporal/dispatcher.js';

export interface OperationServices {
  settings: Settings;
  catalog: Catalog;
  dispatcher: Dispatcher;
  log: Logger;
}
