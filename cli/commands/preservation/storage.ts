import type { Command } from 'commander';
import { countOf } from '../../../lib/quantities.js';
import { describeBehind } from '../../../model/operations/warnings.js';
import { describeCopyCount } from '../../../model/storage/copies.js';
import type { StorageStatus } from '../../../model/storage/storage.js';
import { connect } from '../../connect.js';
import { print, say, table } from '../../output.js';
import { printList } from '../../printing.js';
import { conclude, NO_WAIT, type Waiting } from '../../waiting.js';

function printStatus(storage: StorageStatus): void {
  const stores = storage.stores.map((store) => [
    store.kind,
    store.address,
    store.objects,
    store.lagging,
    store.damaged,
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

export function declare(wharf: Command): void {
  wharf
    .command('verify [object]')
    .description('re-read every copy of an object, or of all, and repair what can be')
    .option(...NO_WAIT)
    .action(async (object: string | undefined, options: Waiting) => {
      const client = connect();
      await conclude(client, await client.storage.verify({ object }), options);
    });

  const storage = wharf.command('storage').description('look after the online roots and the replicas');
  storage
    .command('status')
    .description('show each store, and how far it is')
    .action(async () => printStatus(await connect().storage.getStatus()));
  storage
    .command('flagged')
    .description('list the objects that have too few good copies')
    .action(() =>
      printList(
        (client, cursor) => client.storage.listFlagged({ cursor, limit: 1000 }),
        ({ id, copies, title }) => [id, describeCopyCount(copies), title],
      ),
    );
  storage
    .command('init <store>')
    .description("say that a store's disk is a new, empty one; STORE is its address, or online")
    .action(async (store: string) => {
      printStatus(await connect().storage.initialise(store));
      say('A replica now fills by itself. To fill an online root from the replicas, run "wharf verify".');
    });
}
