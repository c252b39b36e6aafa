import type { Logger } from '../../lib/processes/log.js';
import type { Catalog } from '../db/connection.js';
import type { Settings } from '../settings/settings.js';
import type { Dispatcher } from './dispatcher.js';

export interface OperationServices {
  settings: Settings;
  catalog: Catalog;
  dispatcher: Dispatcher;
  log: Logger;
}
