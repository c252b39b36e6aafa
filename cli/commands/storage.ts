import { allPages } from '../../core/client/client.js';
import { describeCopyCount } from '../../core/model/copies.js';
import type { StorageStatus } from '../../core/model/storage.js';
import { countOf } from '../../core/model/units.js';
import { describeBehind } from '../../core/model/warnings.js';
import { connect } from '../connect.js';
import { print, say, table } from '../output.js';
import type { Waiting } from './operations.js';
import { conclude } from './operations.js';

export async function verify(object: string | undefined, options: Waiting): Promise<void> {
  const client = await connect();
  await conclude(client, await client.storage.verify({ object }), options);
}

function printStatus(storage: StorageStatus): void {
  const stores = storage.stores.map(({ kind, address, objects, lagging, damaged }) => [
    kind,
    address,
    `${objects}`,
    `${lagging}`,
    `${damaged}`,
  ]);
  print(storage, [
    ...table([['Kind', 'Store', 'Good', 'Lagging', 'Damaged'], ...stores]),
    ...storage.stores.flatMap(({ problem }) => (problem ? [problem] : [])),
    ...(storage.behind > 0 ? [describeBehind(storage.behind)] : []),
    ...(storage.lost > 0
      ? [`Files of ${countOf(storage.lost, 'object')} have no good copy. "wharf storage flagged" lists them.`]
      : []),
  ]);
}

export async function status(): Promise<void> {
  printStatus(await (await connect()).storage.getStatus());
}

export async function flagged(): Promise<void> {
  const client = await connect();
  const items = await allPages((cursor) => client.storage.listFlagged({ cursor, limit: 1000 }));
  print({ items, next: null }, table(items.map(({ id, copies, title }) => [id, describeCopyCount(copies), title])));
}

export async function initialise(store: string): Promise<void> {
  printStatus(await (await connect()).storage.initialise(store));
  say('A replica now fills by itself. To fill an online root from the replicas, run "wharf verify".');
}
