import type { Unit } from '../../model/people/users.js';
import type { Catalog, Db } from '../db/connection.js';

export interface PeopleServices {
  catalog: Catalog;
  /** Checks and sets up the storage root that a unit is to have, or refuses it. Returns the root as it is stored. */
  onUnitRootChange(tx: Db, unit: Pick<Unit, 'id' | 'storageRoot'>, wanted: string | null): Promise<string | null>;
}
