import type { Catalog } from '../db/connection.js';
import type { Home } from '../settings/home.js';
import type { Settings } from '../settings/settings.js';
import type { Archive } from './archive/archive.js';

export interface StorageServices {
  settings: Settings;
  home: Home;
  catalog: Catalog;
  archive: Archive;
  /** Hears that a read has found a stored file missing or altered. It never throws. */
  onDamage(object: string, store: string, path: string): Promise<void>;
}
