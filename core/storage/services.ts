import type { Archive } from '../archive/archive.js';
import type { Catalog } from '../catalog/connection.js';
import type { Home } from '../home.js';
import type { Settings } from '../settings.js';

export interface StorageServices {
  settings: Settings;
  home: Home;
  catalog: Catalog;
  archive: Archive;
  /** Hears that a read has found a stored file missing or altered. It never throws. */
  onDamage(object: string, store: string, path: string): Promise<void>;
}
