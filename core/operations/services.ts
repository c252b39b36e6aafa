import type { Logger } from '../../lib/processes/log.js';
import type { Catalog } from '../db/connection.js';
import type { Settings } from '../settings/settings.js';
import type { Dispatcher } from './dispatcher.js';
import type { OperationRow } from './operations.js';

export interface OperationServices {
  settings: Settings;
  catalog: Catalog;
  dispatcher: Dispatcher;
  log: Logger;
}

/** The row is what counts. If Temporal cannot be told now, the reconciler tells it later, so no request waits for it. */
export function tellTemporal(
  { dispatcher, log }: OperationServices,
  action: 'start' | 'wake' | 'wakeLeaderOf' | 'cancel' | 'discard',
  row: OperationRow,
): void {
  dispatcher[action](row).catch((error) =>
    log.warn({ operation: row.id, err: error }, `Could not ${action} a workflow`),
  );
}
