import type { Catalog, Db } from '../db/connection.js';
import type { Archive } from '../storage/archive/archive.js';

export interface ObjectServices {
  catalog: Catalog;
  archive: Archive;
  /** Hears of each change to an object, in the transaction that completes it and under the object's lock. */
  onObjectChange(tx: Db, object: string): Promise<void>;
}
