import { unlessRefused, WharfError } from '../../../lib/errors.js';
import { joinPath } from '../../../lib/paths.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import { isReviewer, type Principal } from '../../../model/people/roles.js';
import type { CollectionMember } from '../../../model/publishing/publications.js';
import { metadataChoiceOf, type PreviewedFile, withUrls } from '../../../model/publishing/shown-object.js';
import type { Landing, LandingQuery, Tombstone } from '../../../model/routes/pages.js';
import type { Db } from '../../db/connection.js';
import { objects } from '../../db/schema/objects.js';
import { listMembers } from '../../objects/collections.js';
import { listFolder } from '../../objects/files/folders.js';
import { findEntry, findInTree, isFolder } from '../../objects/files/trees.js';
import { lineageOf } from '../../objects/lineage.js';
import { getVersion } from '../../objects/objects.js';
import { presentSnapshot, snapshotsOf, wasReleasedTo } from '../../objects/snapshots.js';
import { isNamed } from '../../people/access.js';
import { checkNotErased } from '../resolving.js';
import type { ServicesWithUrl } from '../services.js';
import { withBeginning } from './file-beginning.js';
import type { FoundObject } from './show-object.js';
import { showVersion } from './show-version.js';
import { headerLinks, schemaOrgOf } from './signposting.js';
import { usageOfFolder } from './usage.js';

const ENTRIES_PER_PAGE = 100;
const NEAREST_TASKS = 20;
const READMES = ['README.md', 'README.txt', 'README', 'readme.md', 'Readme.md', 'readme.txt'];

async function readmeOf(services: ServicesWithUrl, tree: TreeRef, folder: string): Promise<PreviewedFile | undefined> {
  const found = await Promise.all(READMES.map((name) => findInTree(services.catalog, tree, joinPath(folder, name))));
  const file = found.find((entry) => entry?.sha256);
  if (!file || file.sha256 === null) return undefined;
  // A damaged README must not take the page with it.
  return withBeginning(services, tree.object, file).catch(unlessRefused);
}

async function isFolderOf(db: Db, tree: TreeRef, path: string): Promise<boolean> {
  const entry = await findEntry(db, tree, path);
  return entry !== undefined && isFolder(entry);
}

/** Starts a page just before the names that begin with `from`. */
function cursorBefore(folder: string, from: string): string {
  const letters = [...from];
  const last = letters.pop()?.codePointAt(0) ?? 1;
  const before = `${letters.join('')}${String.fromCodePoint(Math.max(1, last - 1)).toWellFormed()}\u{10ffff}`;
  return Buffer.from(joinPath(folder, before)).toString('base64url');
}

async function tombstoneOf(
  db: Db,
  principal: Principal,
  reference: string,
  choice: TreeChoice,
): Promise<Tombstone | undefined> {
  const [object] = await db.select({ id: objects.id }).from(objects).where(isNamed(reference));
  const once = (await snapshotsOf(db, object?.id ?? '')).filter(
    (one) => one.withdrawnAt && wasReleasedTo(principal, one),
  );
  const withdrawn = once.findLast(
    ({ number, version }) => (choice.snapshot ?? number) === number && (choice.version ?? version) === version,
  );
  if (!withdrawn || choice.view) return undefined;
  const { metadata } = await getVersion(db, withdrawn.objectId, withdrawn.version);
  return { kind: 'tombstone', metadata, snapshot: presentSnapshot(withdrawn) };
}

export function shownMembers(
  db: Db,
  principal: Principal,
  { access, facts: { snapshot } }: FoundObject,
  choice: TreeChoice,
): Promise<CollectionMember[]> {
  return listMembers(db, principal, access, snapshot ? { snapshot: snapshot.number } : choice);
}

/** An object that is private and one that does not exist get the same answer. */
export async function landingOf(
  services: ServicesWithUrl,
  principal: Principal,
  reference: string,
  query: LandingQuery,
): Promise<Landing> {
  const { catalog, publicUrl } = services;
  let found: FoundObject;
  try {
    found = await showVersion(services, principal, reference, query, query.folder);
  } catch (error) {
    if (!(error instanceof WharfError && ['not-found', 'withdrawn'].includes(error.code))) throw error;
    await checkNotErased(catalog, reference);
    const tombstone = await tombstoneOf(catalog, principal, reference, query);
    if (!tombstone && principal.type !== 'anonymous') throw error;
    return tombstone ?? { kind: 'nothing-public' };
  }
  const { facts } = found;
  const { folder = '', from, cursor = from && cursorBefore(folder, from) } = query;
  const shown = withUrls(facts);
  const isMissing = facts.hasFiles && folder !== '' && !(await isFolderOf(catalog, facts.tree, folder));
  const isListed = facts.hasFiles && !isMissing;
  const isReviewed = isReviewer(principal);
  const [members, links, entries, readme, lineage] = await Promise.all([
    isReviewed ? [] : shownMembers(catalog, principal, found, metadataChoiceOf(facts, query)),
    isReviewed ? [] : headerLinks(catalog, shown),
    isListed ? listFolder(catalog, facts.tree, folder, { cursor, limit: ENTRIES_PER_PAGE }) : undefined,
    isListed ? readmeOf(services, facts.tree, folder) : undefined,
    isReviewed ? undefined : lineageOf(catalog, principal, facts.tree, NEAREST_TASKS),
  ]);
  const hasAny = entries && entries.items.length > 0 && facts.object.files > 0;
  const usage = hasAny ? await usageOfFolder(services, facts, folder, entries.items) : undefined;
  const description = schemaOrgOf(shown, members, publicUrl);
  return { kind: 'overview', facts, members, links, description, isMissing, entries, readme, usage, lineage };
}
