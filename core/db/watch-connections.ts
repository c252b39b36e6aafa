import type pg from 'pg';
import { isGivenUp, isWatched, track, tracked } from '../../lib/async/progress.js';
import { WharfError } from '../../lib/errors.js';
import type { Catalog } from './connection.js';

type Connected = (error: Error | undefined, client?: pg.PoolClient, release?: pg.PoolClient['release']) => void;

function lend(client: pg.PoolClient & { readyForQuery?: boolean }): pg.PoolClient {
  const giveBack = client.release;
  let [answers, seen, isBack] = [0, 0, false];
  const onAnswer = (): number => answers++;
  function isInUse(): boolean {
    const hasAnswered = answers > seen;
    seen = answers;
    return hasAnswered || client.readyForQuery === false;
  }
  // Ending the connection ends its transaction, and with that its locks.
  const untrack = track(isInUse, () => client.release(true));
  client.on('drain', onAnswer);
  client.release = (fault) => {
    if (isBack) return;
    isBack = true;
    client.off('drain', onAnswer);
    untrack();
    giveBack(fault);
  };
  return client;
}

/**
 * Has statements count as progress, for as long as each runs. Work that is given up loses its connections, and gets no
 * others, so it can change nothing in the catalog if it ever goes on.
 */
export function watchConnections({ $client: pool }: Catalog): void {
  const connect = pool.connect.bind(pool);
  async function borrow(): Promise<pg.PoolClient> {
    if (isGivenUp()) throw new WharfError('stalled', 'This work was given up, and may no longer use the catalog.');
    return lend(await tracked(connect()));
  }
  // The pool's own `query` comes here too, with a callback.
  pool.connect = ((connected?: Connected) => {
    if (!isWatched()) return connected ? connect(connected) : connect();
    if (!connected) return borrow();
    return void borrow().then((client) => connected(undefined, client, client.release), connected);
  }) as pg.Pool['connect'];
}
