import { sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { TreeChoice } from '../../model/objects/objects.js';
import { DEFAULT_VIEW, type TreeRef } from '../../model/objects/trees.js';
import { type Principal, WORLD } from '../../model/people/roles.js';
import type { Db } from '../db/connection.js';
import { prepared } from '../db/prepared.js';
import { type Access, accessTo } from '../people/access.js';
import { findSnapshot, snapshotsOf } from './snapshots.js';

// Which version and view a reader means.

function noSuch({ object, newestVersion }: Access, choice: TreeChoice): WharfError {
  const wanted = choice.snapshot ? `snapshot ${choice.snapshot}` : `version ${choice.version ?? newestVersion}`;
  const part = choice.view ? `view ${quote(choice.view)} in ${wanted}` : wanted;
  return new WharfError('not-found', `Object ${object.id} has no ${part} that you may read.`);
}

/**
 * The tree that a choice means, if its metadata may be seen. Without a view, that is the released one for an outsider
 * and for a snapshot, and else the default one.
 */
export async function chooseVersion(db: Db, access: Access, choice: TreeChoice): Promise<TreeRef> {
  const { id } = access.object;
  if (choice.version && choice.snapshot)
    throw new WharfError('invalid-request', 'Give a version or a snapshot, not both.');
  const snapshot = choice.snapshot ? await findSnapshot(db, id, choice.snapshot) : undefined;
  if (choice.snapshot && !snapshot) throw noSuch(access, choice);
  if (snapshot?.withdrawnAt && !access.isInsider && (snapshot.audience === WORLD || access.maySee(snapshot.version))) {
    throw new WharfError(
      'withdrawn',
      `Snapshot ${snapshot.number} of object ${id} has been withdrawn: ${snapshot.withdrawalReason}`,
    );
  }
  const version = snapshot?.version ?? choice.version ?? access.newestVersion;
  const opened = access.isInsider ? [] : access.opened.filter((tree) => tree.version === version);
  const view = choice.view ?? snapshot?.view ?? opened[0]?.view ?? DEFAULT_VIEW;
  const [exists] = await prepared(
    db,
    sql`select from versions where object_id = ${id} and number = ${version} and views -> ${view}::text is not null`,
  );
  const isShown = access.isInsider ? access.maySee(version) : opened.some((tree) => tree.view === view);
  if (exists && isShown) return { object: id, version, view };
  throw noSuch(access, choice);
}

/** The same, if its files may be read too. */
export async function chooseTree(db: Db, access: Access, choice: TreeChoice): Promise<TreeRef> {
  const tree = await chooseVersion(db, access, choice);
  if (access.mayRead(tree.version, tree.view)) return tree;
  const until = (await snapshotsOf(db, tree.object)).findLast(
    (one) => one.version === tree.version && one.embargoedUntil,
  )?.embargoedUntil;
  throw new WharfError(
    'forbidden',
    `The files of object ${tree.object} are under embargo until ${until?.toISOString()}.`,
  );
}

export async function readableTree(db: Db, principal: Principal, id: string, choice: TreeChoice): Promise<TreeRef> {
  return chooseTree(db, await accessTo(db, principal, id), choice);
}
