import { and, asc, eq, lte } from 'drizzle-orm';
import type { Metadata } from '../../model/objects/metadata.js';
import type { DigitalObject, MetadataChoice, Provenance, TreeChoice } from '../../model/objects/objects.js';
import { landingPageOf } from '../../model/objects/pids.js';
import type { Totals } from '../../model/objects/trees.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import type { Principal } from '../../model/people/roles.js';
import type { ErasureNotice } from '../../model/storage/erasures.js';
import type { Db } from '../db/connection.js';
import { versions } from '../db/schema/objects.js';
import { type Access, accessTo } from '../people/access.js';
import { findGroup } from '../people/groups.js';
import { unitAt } from '../people/units.js';
import { erasuresOf } from '../storage/erasures.js';
import { chooseTree, chooseVersion } from './choices.js';
import type { ObjectState } from './metadata/annotations.js';
import { lastEditUnder } from './metadata/revisions.js';
import { getVersion, type VersionRow } from './objects.js';
import { ALL_SNAPSHOTS, findPid } from './pids.js';
import { shownProvenance } from './provenance.js';
import { listMadeFolders } from './results.js';
import { erasedMembersOf, noticesOf, presentSnapshot, snapshotsOf, wasReleasedTo } from './snapshots.js';

function linkTo({ opened }: Access, version: number): Access['opened'][number] | undefined {
  return opened.find((tree) => tree.version === version && tree.metadata);
}

function unlessEmpty<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

export function showsLatest({ isInsider }: Access, choice: TreeChoice): boolean {
  return isInsider && !choice.version && !choice.snapshot;
}

/** The revision that a reader is shown: the latest for an insider, unless they choose a version, and else that version's. */
export async function chooseRevision(
  db: Db,
  access: Access,
  choice: MetadataChoice,
): Promise<{ revision: number; metadata: Metadata }> {
  if (showsLatest(access, choice)) return access.object;
  const { version } = await chooseVersion(db, access, choice);
  if (access.isInsider && choice.version && choice.edited) return lastEditUnder(db, access.object, version);
  const stored = await getVersion(db, access.object.id, version);
  return { ...stored, metadata: linkTo(access, version)?.metadata ?? stored.metadata };
}

/** That revision with its tree. What is said of an object's files is as private as they are. */
export async function chooseState(
  db: Db,
  principal: Principal,
  reference: string,
  choice: TreeChoice,
  ofFiles: boolean,
): Promise<ObjectState> {
  const access = await accessTo(db, principal, reference);
  const tree = await (ofFiles ? chooseTree : chooseVersion)(db, access, choice);
  return { ...tree, revision: (await chooseRevision(db, access, choice)).revision };
}

/** An object as the principal may see it: an outsider learns nothing of what is not published. */
export async function describeObject(
  { catalog: db, publicUrl }: { catalog: Db; publicUrl: string },
  principal: Principal,
  reference: string,
  choice: MetadataChoice,
): Promise<DigitalObject> {
  const access = await accessTo(db, principal, reference);
  const { object, isInsider, mayRead, maySee } = access;
  const { id } = object;
  const tree = await chooseVersion(db, access, choice);
  const link = linkTo(access, tree.version);
  const [unit, group, shown, history, frozen, pid, erased] = await Promise.all([
    unitAt(db, object.unitId),
    findGroup(db, object.groupId),
    getVersion(db, id, tree.version),
    db
      .select({
        number: versions.number,
        views: versions.views,
        createdAt: versions.createdAt,
        imported: versions.imported,
      })
      .from(versions)
      .where(and(eq(versions.objectId, id), lte(versions.number, object.head)))
      .orderBy(asc(versions.number)),
    snapshotsOf(db, id),
    findPid(db, id, ALL_SNAPSHOTS),
    erasuresOf(db, id),
  ]);
  const { metadata, revision } = await chooseRevision(db, access, choice);
  const visible = frozen.filter((one) => (isInsider ? one.version <= object.head : wasReleasedTo(principal, one)));
  const erasedMembers = frozen.length > 0 ? await erasedMembersOf(db, id) : [];
  const erasuresFrom = (number: number): ErasureNotice[] => [
    ...noticesOf(erased, number),
    ...erasedMembers.flatMap(({ snapshot, ...notice }) => (snapshot === number ? notice : [])),
  ];
  async function provenanceWithItems(recorded: Provenance): Promise<Provenance> {
    const hasItems = recorded.each !== undefined && mayRead(tree.version, DEFAULT_VIEW);
    const made = hasItems
      ? await listMadeFolders(db, principal, { ...tree, view: DEFAULT_VIEW }, { limit: 100 })
      : undefined;
    return { ...(await shownProvenance(db, principal, recorded)), items: made?.items };
  }
  const nothing = { files: 0, bytes: 0 };
  // Another version may release another view, and the one that is shown here may be private there.
  const totalsIn = (version: number, views: VersionRow['views']): Totals =>
    views[
      mayRead(version, tree.view) ? tree.view : (access.opened.find((one) => one.version === version)?.view ?? '')
    ] ?? nothing;
  return {
    id,
    title: metadata.title,
    version: tree.version,
    state: isInsider ? object.state : 'closed',
    createdAt: object.createdAt.toISOString(),
    metadata,
    revision,
    role: access.role,
    address: link ? null : object.name && `${unit.address}/${object.name}`,
    ...(isInsider && {
      group: group?.name,
      unit: unit.address,
      investigation: object.investigationId,
      reviewComment: object.reviewComment,
      erasures: unlessEmpty(noticesOf(erased)),
    }),
    view: tree.view,
    ...(shown.views[tree.view] ?? nothing),
    views: Object.keys(shown.views).filter((view) => mayRead(tree.version, view)),
    versions: history
      .filter(({ number }) => maySee(number))
      .map(({ number, views, createdAt, imported }) => ({
        number,
        createdAt: createdAt.toISOString(),
        ...totalsIn(number, views),
        ...(isInsider && imported && { imported }),
      })),
    snapshots: visible.map((row) => ({ ...presentSnapshot(row), erasures: unlessEmpty(erasuresFrom(row.number)) })),
    pid: (visible.length > 0 && pid) || null,
    provenance: link ? null : shown.provenance && (await provenanceWithItems(shown.provenance)),
    url: landingPageOf(publicUrl, id),
  };
}
