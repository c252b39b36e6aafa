import type { SQL } from 'drizzle-orm';
import { sql } from 'drizzle-orm';
import type { ObjectRow } from '../catalog/access.js';
import { accessTo } from '../catalog/access.js';
import type { Db } from '../catalog/connection.js';
import { only, rows } from '../catalog/connection.js';
import type { GroupRow } from '../catalog/groups.js';
import { findGroup } from '../catalog/groups.js';
import { findObject, getObject, getVersion } from '../catalog/objects.js';
import { ALL_SNAPSHOTS, findPid } from '../catalog/pids.js';
import { checkRequiredSchemas } from '../catalog/required-schemas.js';
import type { SnapshotRow } from '../catalog/snapshots.js';
import { findSnapshot } from '../catalog/snapshots.js';
import { checkHoldsData, underReview } from '../holdings/state.js';
import { isErrorCode, WharfError } from '../model/errors.js';
import { type Metadata, missingForPublication } from '../model/metadata.js';
import type { PublicationItem, PublicationPlan } from '../model/publication-plans.js';
import type { Remark } from '../model/publications.js';
import { INSTITUTION_VIEW, PUBLIC_VIEW, type PublicationPreview } from '../model/publications.js';
import type { UserPrincipal } from '../model/roles.js';
import { USERS, WORLD } from '../model/roles.js';
import { DEFAULT_VIEW } from '../model/trees.js';
import type { Settings } from '../settings.js';
import { membersAt } from './collections.js';
import { ownItems, releasedViewOf } from './plan.js';
import { providerFor } from './providers/index.js';

// Finds every reason why a publication cannot go ahead, and changes nothing.

export interface Inspection {
  db: Db;
  settings: Settings;
  user: UserPrincipal;
  plan: PublicationPlan;
  /** Absent in a dry run. */
  operation?: string;
}

/** Whether the object's public view is one that rewriting links has made of the default one, and so is made anew. */
export async function hasRewrittenView(db: Db, { id, linksRewrittenIn }: ObjectRow): Promise<boolean> {
  if (!linksRewrittenIn) return false;
  const query = sql`select max(greatest(since, until)) as changed from entries where object_id = ${id} and view = ${PUBLIC_VIEW}`;
  return only(await rows<{ changed: number }>(db, query)).changed === linksRewrittenIn;
}

function* problemsOfFrozen(
  { plan }: Inspection,
  item: PublicationItem,
  snapshot: SnapshotRow,
  frozen: Metadata,
): Generator<WharfError> {
  const name = `Snapshot ${snapshot.number} of object ${item.object}`;
  const anew = 'Reopen the object to publish a new snapshot.';
  if (snapshot.withdrawnAt) yield new WharfError('withdrawn', `${name} has been withdrawn. ${anew}`);
  if (item.license && item.license !== frozen.license)
    yield new WharfError('object-closed', `${name} is under ${frozen.license}, and never changes. ${anew}`);
  if (snapshot.audience === WORLD && plan.audience === USERS)
    yield new WharfError('wrong-state', `${name} is published to everyone, which cannot be taken back.`);
  const isOpen = snapshot.audience && !snapshot.embargoedUntil;
  if (isOpen && plan.embargo && new Date(plan.embargo) > new Date())
    yield new WharfError('wrong-state', `${name} is open already, so it is too late for an embargo.`);
}

/** Whether a curator's correction is one that the publication would otherwise pass over. */
async function overturnsPlan(
  db: Db,
  item: PublicationItem,
  object: ObjectRow,
  snapshot: SnapshotRow | undefined,
): Promise<boolean> {
  if (snapshot) return !snapshot.audience;
  if (item.license && ![item.formerLicense, item.license].includes(object.metadata.license)) return true;
  const now = new Set((await membersAt(db, object.id, object.revision)).map((member) => member.object));
  return (await membersAt(db, object.id, item.revision)).some((member) => !now.has(member.object));
}

export async function problemsOf(inspection: Inspection, item: PublicationItem): Promise<WharfError[]> {
  const { db, settings, user, plan, operation } = inspection;
  const found: WharfError[] = [];
  async function noting<T>(check: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await check();
    } catch (error) {
      if (!(error instanceof WharfError)) throw error;
      return void found.push(error);
    }
  }
  const object = (await noting(() => accessTo(db, user, item.object, 'MANAGER')))?.object;
  if (!object) return found;
  const { id } = object;
  await noting(() => checkHoldsData(object));
  await noting(async () => providerFor(settings, await findPid(db, id, ALL_SNAPSHOTS)));
  const snapshot = await findSnapshot(db, id, item.snapshot);
  const metadata = snapshot
    ? (await getVersion(db, id, snapshot.version)).metadata
    : { ...object.metadata, license: item.license ?? object.metadata.license };
  const missing = plan.audience ? missingForPublication(metadata) : [];
  if (missing.length > 0)
    found.push(new WharfError('missing-metadata', `To be published, object ${id} needs ${missing.join(' and ')}.`));
  const isOwnLock = object.state === 'tobeclosed' && object.closingBy === operation;
  if (object.state === 'tobeclosed' && !isOwnLock) found.push(underReview(object));
  if (
    isOwnLock &&
    !item.isPinned &&
    object.revision !== item.revision &&
    (await overturnsPlan(db, item, object, snapshot))
  ) {
    found.push(
      new WharfError(
        'object-changed',
        `A curator has changed what was to be published of object ${id}. Look at it, then publish again.`,
      ),
    );
  }
  if (snapshot) return [...found, ...problemsOfFrozen(inspection, item, snapshot, metadata)];

  // Only what the publisher saw may become public, but for a curator's corrections.
  const again = 'meanwhile. Look at it, then publish again.';
  if (object.head !== item.version)
    found.push(
      new WharfError('object-changed', `Object ${id} went from version ${item.version} to ${object.head} ${again}`),
    );
  else if (object.revision !== item.revision && !isOwnLock)
    found.push(new WharfError('object-changed', `The metadata of object ${id} was edited ${again}`));
  if (plan.audience) await noting(() => checkRequiredSchemas(db, object));
  return found;
}

async function warningsOf(db: Db, object: ObjectRow, view: string): Promise<Remark[]> {
  const lastChange = (name: string): SQL =>
    sql`(select max(greatest(since, until)) from entries where object_id = ${object.id} and view = ${name})`;
  const query = sql`select ${lastChange(DEFAULT_VIEW)} > ${lastChange(view)} as "isBehind",
    exists (select from entries where object_id = ${object.id} and view = ${view} and until is null and url is not null) as "hasReferences"`;
  const { isBehind, hasReferences } = only(await rows<{ isBehind: boolean; hasReferences: boolean }>(db, query));
  const remarks = {
    'older-public-view':
      isBehind &&
      !(await hasRewrittenView(db, object)) &&
      `Object ${object.id} releases its view ${view}, and its default view has changed since that was made.`,
    'public-view-made-anew':
      (await hasRewrittenView(db, object)) &&
      `Object ${object.id} releases all of its default view: its view ${PUBLIC_VIEW} came of rewriting links, and is made anew.`,
    'outside-references':
      hasReferences &&
      `Object ${object.id} has files that live elsewhere. A snapshot keeps their addresses, not their bytes.`,
  };
  return Object.entries(remarks).flatMap(([code, message]) => (message ? [{ object: object.id, code, message }] : []));
}

/** Those whose curators have to approve. What opens nothing more, and nothing sooner, needs no second look. */
export async function reviewingGroups(db: Db, plan: PublicationPlan): Promise<GroupRow[]> {
  const found = new Map<string, GroupRow>();
  for (const { object: id, snapshot } of plan.audience ? ownItems(plan) : []) {
    const group = await findGroup(db, (await findObject(db, id))?.groupId ?? '');
    const frozen = await findSnapshot(db, id, snapshot);
    const opensSooner = plan.embargo && frozen?.embargoedUntil && new Date(plan.embargo) < frozen.embargoedUntil;
    if (group?.requiresReview && (frozen?.audience !== plan.audience || opensSooner)) found.set(group.id, group);
  }
  return [...found.values()];
}

export async function inspect(inspection: Inspection): Promise<PublicationPreview> {
  const { db, plan } = inspection;
  const preview: PublicationPreview = {
    objects: [],
    embargo: plan.embargo,
    reviewedBy: (await reviewingGroups(db, plan)).map(({ name }) => name),
    problems: [],
    warnings: [],
  };
  for (const item of plan.items) {
    const { object: id, snapshot, isPublic } = item;
    const problems = isPublic ? [] : await problemsOf(inspection, item);
    preview.problems.push(...problems.map(({ code, message }) => ({ object: id, code, message })));
    if (problems.some(({ code }) => code === 'not-found' || code === 'forbidden')) continue;
    const [object, frozen] = [await getObject(db, id), await findSnapshot(db, id, snapshot)];
    const version = await getVersion(db, id, frozen?.version ?? object.head);
    const view = frozen?.view ?? ((await hasRewrittenView(db, object)) ? DEFAULT_VIEW : releasedViewOf(version));
    const audiences =
      plan.audience && !isPublic
        ? ([
            [view, plan.audience],
            [INSTITUTION_VIEW, USERS],
          ] as const)
        : [];
    const views = audiences.flatMap(([name, audience]) =>
      version.views[name] ? [{ view: name, audience, ...version.views[name] }] : [],
    );
    const privateViews = isPublic
      ? []
      : Object.keys(version.views).filter((name) => !views.some((one) => one.view === name));
    preview.objects.push({
      object: id,
      title: (frozen ? version : object).metadata.title,
      version: version.number,
      snapshot,
      isPublic,
      views,
      privateViews,
    });
    if (!frozen) preview.warnings.push(...(await warningsOf(db, object, view)));
    else if (plan.rewriteLinks && !isPublic && frozen.view !== PUBLIC_VIEW)
      preview.warnings.push({
        object: id,
        code: 'links-left',
        message: `Snapshot ${snapshot} of object ${id} never changes, so its links stay as they are.`,
      });
  }
  return preview;
}

/** One error that names them all, under the code of the first. */
export function throwProblems(problems: { code: string; message: string }[]): void {
  const [first] = problems;
  if (!first) return;
  const more = problems.length > 20 ? [`There are ${problems.length - 20} more, which --dry-run lists.`] : [];
  throw new WharfError(
    isErrorCode(first.code) ? first.code : 'wrong-state',
    [...problems.slice(0, 20).map(({ message }) => message), ...more].join(' '),
  );
}
