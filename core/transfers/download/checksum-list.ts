import type { TreeRef } from '../../../model/objects/trees.js';
import { transaction } from '../../db/connection.js';
import { checksumLines } from '../../objects/snapshots.js';
import type { StorageServices } from '../../storage/services.js';
import { Scratch } from './scratch.js';

/** A tree's sha256sum list. It goes by way of a file, so that a slow reader holds no connection to the catalog. */
export async function* checksumList({ catalog, home }: StorageServices, tree: TreeRef): AsyncGenerator<Uint8Array> {
  const scratch = new Scratch(home);
  try {
    await transaction(catalog, async (tx) => {
      for await (const lines of checksumLines(tx, tree)) await scratch.append('list', lines);
    });
    yield* scratch.read('list');
  } finally {
    await scratch.remove();
  }
}
