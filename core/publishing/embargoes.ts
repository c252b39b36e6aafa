// Snapshots of one object have files in common, so no snapshot opens while a later one is under embargo.
import { and, desc, eq, inArray, type SQL, sql } from 'drizzle-orm';
import type { Actor } from '../../model/people/events.js';
import { USERS, WORLD } from '../../model/people/roles.js';
import type { PublicationItem } from '../../model/publishing/plans.js';
import type { Remark, Terms } from '../../model/publishing/publications.js';
import { asRemarks, formatEmbargo, longerOf, running } from '../../model/publishing/terms.js';
import type { Db } from '../db/connection.js';
import { events } from '../db/schema/events.js';
import { snapshots } from '../db/schema/publishing.js';
import { changeObject, logChange } from '../objects/change.js';
import { type SnapshotRow, snapshotsOf, updateSnapshot } from '../objects/snapshots.js';
import { markPidsOutdated } from './registration.js';
import { rememberedTerms } from './remembered-terms.js';
import type { PublishingServices } from './services.js';

const IS_DUE = sql`embargoed_until <= now()`;

type Target = Pick<PublicationItem, 'object' | 'snapshot'>;

async function earlierSnapshots(db: Db, { object, snapshot }: Target): Promise<SnapshotRow[]> {
  return (await snapshotsOf(db, object)).filter((one) => one.number < snapshot && one.audience && !one.withdrawnAt);
}

function endsBefore({ embargoedUntil }: SnapshotRow, until: Date): boolean {
  return embargoedUntil !== null && embargoedUntil < until;
}

/** What the terms do to the object's earlier snapshots, and what they cannot do. */
export async function remarksOnEarlier(db: Db, target: Target, terms: Terms = {}): Promise<Remark[]> {
  const [{ object }, until] = [target, running(terms.embargo)];
  if (!until && terms.audience !== USERS) return [];
  return (await earlierSnapshots(db, target)).flatMap((earlier) => {
    const name = `Snapshot ${earlier.number} of object ${object} (${earlier.pid})`;
    return asRemarks(object, {
      'earlier-snapshot-public':
        terms.audience === USERS &&
        earlier.audience === WORLD &&
        `${name} is released to everyone, and stays so. Withdraw it if its files must not be.`,
      'earlier-snapshot-open':
        until && !earlier.embargoedUntil && `${name} is open already. The embargo does not cover its files.`,
      'embargo-extended':
        until &&
        endsBefore(earlier, new Date(until)) &&
        `${name} stays under embargo until ${formatEmbargo(until)} too.`,
    });
  });
}

/** The date that a snapshot was last released with. An extension on behalf of a later one has no audience in the log. */
async function ownEmbargoOf(db: Db, { objectId, number, embargoedUntil }: SnapshotRow): Promise<string | undefined> {
  const isOfIt = sql`subject_type = 'object' and subject_id = ${objectId} and not external`;
  const changes = await db
    .select()
    .from(events)
    .where(and(isOfIt, inArray(events.type, ['PUBLICATION', 'EMBARGO_CHANGE'])))
    .orderBy(desc(events.position));
  const logged: { snapshot?: number; audience?: string; embargoedUntil?: string }[] = changes.map(
    ({ details }) => details,
  );
  const own = logged.find(({ snapshot, audience }) => snapshot === number && audience);
  return own?.embargoedUntil ?? embargoedUntil?.toISOString();
}

/**
 * Gives each earlier snapshot that is under embargo the latest of its own date and those after it. So correcting a date
 * takes its extension back too. Only for use inside `changeObject`.
 */
export async function coverEarlierSnapshots(tx: Db, actor: Actor, target: Target, embargo?: string): Promise<void> {
  let until = embargo;
  for (const earlier of (await earlierSnapshots(tx, target)).toReversed()) {
    if (!earlier.embargoedUntil) continue;
    until = longerOf(await ownEmbargoOf(tx, earlier), until);
    if (until === earlier.embargoedUntil.toISOString()) continue;
    const embargoedUntil = until ? new Date(until) : null;
    await updateSnapshot(tx, earlier, { embargoedUntil });
    await logChange(tx, target.object, actor, 'EMBARGO_CHANGE', { snapshot: earlier.number, embargoedUntil });
    await markPidsOutdated(tx, target.object, earlier.number);
  }
}

/** Release 0.1.0 left earlier snapshots with their own dates, which then move on instead of ending. */
const LATER_EMBARGO = sql`(select max(later.embargoed_until) from snapshots later where later.object_id = snapshots.object_id
  and later.number > snapshots.number and later.withdrawn_at is null and later.embargoed_until > now())`;

/** Of the snapshots that meet a condition. */
export async function liftDueEmbargoes(
  services: PublishingServices,
  condition: SQL,
  signal: AbortSignal,
): Promise<void> {
  for (const { objectId, number } of await services.catalog.select().from(snapshots).where(and(condition, IS_DUE))) {
    async function lift(tx: Db): Promise<void> {
      const isIt = and(eq(snapshots.objectId, objectId), eq(snapshots.number, number), IS_DUE);
      // A longer one counts from its request on, also if that waits for a curator or has been rejected.
      const asked = (await rememberedTerms(tx, [objectId])).get(objectId)?.terms.embargo;
      const next = sql`greatest(${LATER_EMBARGO}, ${running(asked) ?? null}::timestamptz)`;
      const [changed] = await tx.update(snapshots).set({ embargoedUntil: next }).where(isIt).returning();
      if (!changed) return;
      const { embargoedUntil } = changed;
      await logChange(tx, objectId, null, 'EMBARGO_CHANGE', { snapshot: number, embargoedUntil });
      if (embargoedUntil) await markPidsOutdated(tx, objectId, number);
    }
    await changeObject(services, objectId, lift, signal);
  }
}
