import { isErrorCode, systemCode, WharfError } from '../../lib/errors.js';
import { type Metadata, missingForPublication } from '../../model/objects/metadata.js';
import { USERS, type UserPrincipal, WORLD } from '../../model/people/roles.js';
import { ownItems, type PublicationItem, type PublicationPlan } from '../../model/publishing/plans.js';
import { outlasts, running, termsOf } from '../../model/publishing/terms.js';
import type { Db } from '../db/connection.js';
import { membersAt } from '../objects/collections.js';
import { checkRequiredSchemas } from '../objects/documents/required-schemas.js';
import { findObject, getVersion } from '../objects/objects.js';
import { ALL_SNAPSHOTS, findPid } from '../objects/pids.js';
import { findSnapshot, type SnapshotRow } from '../objects/snapshots.js';
import { checkHoldsData, underReview } from '../objects/state.js';
import { accessTo, type ObjectRow } from '../people/access.js';
import { findGroup, type GroupRow } from '../people/groups.js';
import type { Settings } from '../settings/settings.js';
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

function* problemsOfFrozen(
  { plan }: Inspection,
  item: PublicationItem,
  snapshot: SnapshotRow,
  frozen: Metadata,
): Generator<WharfError> {
  const name = `Snapshot ${snapshot.number} of object ${item.object}`;
  const terms = termsOf(plan, item);
  const anew = 'Reopen the object to publish a new snapshot.';
  if (snapshot.withdrawnAt) yield new WharfError('withdrawn', `${name} has been withdrawn. ${anew}`);
  if (item.license && item.license !== frozen.license)
    yield new WharfError('object-closed', `${name} is under ${frozen.license}, and never changes. ${anew}`);
  if (snapshot.audience === WORLD && terms?.audience === USERS)
    yield new WharfError('wrong-state', `${name} is published to everyone, which cannot be taken back.`);
  const isOpen = snapshot.audience && !snapshot.embargoedUntil;
  if (isOpen && running(terms?.embargo))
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

/** The error for a member that the publisher may not read does not name it. */
async function managedObject({ db, user, plan }: Inspection, item: PublicationItem): Promise<ObjectRow> {
  const { object } = await accessTo(db, user, item.object, 'MANAGER').catch((error) => {
    if (systemCode(error) !== 'not-found' || item.object === plan.object) throw error;
    throw new WharfError(
      'not-found',
      `Object ${plan.object} has a member that you may not read, or that was deleted. Have it shared with you, or set the members anew without it.`,
    );
  });
  if (!item.isForeign) return object;
  throw new WharfError('forbidden', `You did not manage object ${object.id} when you asked for this. Publish again.`);
}

export async function problemsOf(inspection: Inspection, item: PublicationItem): Promise<WharfError[]> {
  const { db, settings, plan, operation } = inspection;
  const found: WharfError[] = [];
  async function noting<T>(check: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await check();
    } catch (error) {
      if (!(error instanceof WharfError)) throw error;
      return void found.push(error);
    }
  }
  const object = await noting(() => managedObject(inspection, item));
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
  const isCorrected = isOwnLock && !item.isPinned && object.revision !== item.revision;
  if (isCorrected && (await overturnsPlan(db, item, object, snapshot))) {
    const fact = `A curator has changed what was to be published of object ${id}.`;
    found.push(new WharfError('object-changed', `${fact} Look at it, then publish again.`));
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

/** Those whose curators have to approve. What opens nothing more, and nothing sooner, needs no second look. */
export async function reviewingGroups(db: Db, plan: PublicationPlan): Promise<GroupRow[]> {
  const found = new Map<string, GroupRow>();
  for (const item of ownItems(plan)) {
    const terms = termsOf(plan, item);
    if (!terms || item.isForeign) continue;
    const group = await findGroup(db, (await findObject(db, item.object))?.groupId ?? '');
    const frozen = await findSnapshot(db, item.object, item.snapshot);
    const opensSooner = terms.embargo && outlasts(frozen?.embargoedUntil?.toISOString(), terms.embargo);
    if (group?.requiresReview && (frozen?.audience !== terms.audience || opensSooner)) found.set(group.id, group);
  }
  return [...found.values()];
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
