// A page shows a version as people remember it, and says where it stands among the others.
import { parentOf } from '../../../lib/paths.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import { isReviewer, type Principal } from '../../../model/people/roles.js';
import type { NewestPlace } from '../../../model/publishing/shown-object.js';
import { type Db, rows } from '../../db/connection.js';
import { chooseVersion } from '../../objects/choices.js';
import { selectMoves } from '../../objects/files/moves.js';
import { findEntry, isFolder, keyOfPath } from '../../objects/files/trees.js';
import { lastEditUnder } from '../../objects/metadata/revisions.js';
import { getVersion } from '../../objects/objects.js';
import type { Access } from '../../people/access.js';
import type { ServicesWithUrl } from '../services.js';
import { type FoundObject, showObject } from './show-object.js';

/** The same file or folder in the newest version that the reader may see, or else the nearest folder above it. */
async function placeInNewest(
  db: Db,
  access: Access,
  { object, view, version }: TreeRef,
  wanted: string,
): Promise<NewestPlace> {
  const { views } = await getVersion(db, access.object.id, access.newestVersion);
  const hasView = Object.hasOwn(views, view) && access.mayRead(access.newestVersion, view);
  const tree = await chooseVersion(db, access, hasView ? { view } : {});
  const place = { version: tree.version, view: tree.view };

  const span = { object, view, from: version, to: tree.version };
  const [moved] = hasView && wanted ? await rows<{ path: string }>(db, selectMoves(span, [keyOfPath(wanted)])) : [];
  for (let path = moved?.path ?? wanted; path && access.mayRead(tree.version, tree.view); path = parentOf(path)) {
    const entry = await findEntry(db, tree, path);
    if (entry) return { ...place, [isFolder(entry) ? 'folder' : 'path']: path, isMoved: Boolean(moved) };
  }
  return place;
}

/** `path` is the file or folder that the page is about. */
export async function showVersion(
  services: ServicesWithUrl,
  principal: Principal,
  reference: string,
  choice: TreeChoice,
  path = '',
): Promise<FoundObject> {
  const found = await showObject(services, principal, reference, choice);
  const { access, facts: asMade } = found;
  const { tree, snapshot, isLatest, object } = asMade;
  const wasEdited =
    access.isInsider &&
    !isLatest &&
    (await lastEditUnder(services.catalog, access.object, tree.version)).revision !== object.revision;
  const { facts } =
    wasEdited && !snapshot ? await showObject(services, principal, reference, { ...choice, edited: true }) : found;

  // A reviewer's link is to one version, and a published one would name the creators that it may hide.
  const isOld = tree.version < access.newestVersion && !isReviewer(principal);
  const newest = isOld ? await placeInNewest(services.catalog, access, tree, path) : undefined;
  return { access, facts: { ...facts, wasEdited, newest } };
}
