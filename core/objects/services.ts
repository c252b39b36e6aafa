import type { Archive } from '../archive/archive.js';
import type { Catalog, Db } from '../catalog/connection.js';

export interface ObjectServices {
  catalog: Catalog;
  archive: Archive;
  /** Hears of each change to an object, in the transaction that completes it and under the object's lock. */
  onObjectChange(tx: Db, object: string): Promise<void>;
}
