import { allEnded } from '../lib/async/batches.js';
import { chores } from './chores.js';
import { visibly } from './visibility.js';

/** Started by a schedule. Its parts run side by side, so that one that fails or hangs keeps no other from its work. */
export async function sweep(heartbeatTimeoutMs: number): Promise<void> {
  const part = (summary: string) => chores(heartbeatTimeoutMs, 'work', { summary });
  await visibly({}, () =>
    allEnded([
      part('End the embargoes that have lost their timer').liftOverdueEmbargoes(),
      part('Remove abandoned and expired folders').removeAbandonedFolders(),
      part('Forget the idempotency keys of over a week ago').forgetOldKeys(),
    ]),
  );
}
