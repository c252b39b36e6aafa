// The mistakes in removals and moves that show without looking into folders.

import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { addAncestors, isAtOrBelow, parentOf, quote } from '../../../lib/paths.js';
import type { TreeEdits } from '../../../model/objects/changes.js';
import { DEFAULT_VIEW, type TreeRef } from '../../../model/objects/trees.js';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import { IS_FILE, inVersion, keyOfPath, selectEntries } from '../../objects/files/trees.js';

function nameOfTree({ object, version, view }: TreeRef): string {
  return `${view === DEFAULT_VIEW ? 'Version' : `The view ${view} in version`} ${version} of object ${object}`;
}

/** For those of the paths that the tree has, whether each is a file. */
async function findKinds(db: Db, { object, version, view }: TreeRef, paths: string[]): Promise<Map<string, boolean>> {
  const found = await rows<{ path: string; isFile: boolean }>(
    db,
    sql`select path, ${IS_FILE} as "isFile" from entries
      where ${inVersion(object, version)} and view = ${view} and ${isAnyOf(sql`key`, paths.map(keyOfPath))}`,
  );
  return new Map(found.map(({ path, isFile }) => [path, isFile]));
}

export function targetExists(path: string): WharfError {
  return new WharfError('already-exists', `${quote(path)} is there already. Remove it, or choose another name.`);
}

/** Refuses what names nothing, and a move that leads nowhere. */
export async function checkSources(db: Db, tree: TreeRef, edits: TreeEdits): Promise<void> {
  const { remove = [], removeMatching = [], move = [] } = edits;
  const sources = [...remove, ...move.map(({ from }) => from)];
  const kinds = await findKinds(db, tree, sources);
  const missing = sources.find((path) => !kinds.has(path));
  if (missing) throw new WharfError('not-found', `${nameOfTree(tree)} has no file or folder ${quote(missing)}.`);
  for (const filter of removeMatching) {
    if ((await rows(db, sql`${selectEntries({ ...tree, filter })} limit 1`)).length === 0)
      throw new WharfError('not-found', `${nameOfTree(tree)} has no file that matches ${quote(filter)}.`);
  }
  for (const { from, to } of move) {
    if (from === to) throw new WharfError('invalid-request', `${quote(from)} would be moved onto itself.`);
    if (!kinds.get(from) && isAtOrBelow(to, from))
      throw new WharfError(
        'invalid-request',
        `The folder ${quote(from)} cannot be moved into itself, to ${quote(to)}.`,
      );
  }
}

/** Refuses a move onto something that stays, or below a file. It needs all the edits, since any may make room. */
export async function checkTargets(db: Db, tree: TreeRef, edits: TreeEdits): Promise<void> {
  const { remove = [], removeMatching = [], move = [] } = edits;
  const [targets, above] = [new Set<string>(), new Set<string>()];
  for (const { to } of move) {
    if (targets.has(to)) throw targetExists(to);
    targets.add(to);
    addAncestors(to, above);
  }
  const leaving = new Set([...remove, ...move.map(({ from }) => from)]);
  const leaves = (path: string): boolean => path !== '' && (leaving.has(path) || leaves(parentOf(path)));
  for (const [path, isFile] of await findKinds(db, tree, [...targets, ...above])) {
    // Whether a pattern takes a file away is left to ARCHIVE.
    if (leaves(path) || (isFile && removeMatching.length > 0)) continue;
    if (targets.has(path)) throw targetExists(path);
    if (isFile) throw new WharfError('path-conflict', `${quote(path)} is a file, so nothing can be moved into it.`);
  }
}
