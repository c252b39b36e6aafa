// Snapshots of one object have files in common, so no snapshot opens while a later one is under embargo.
import { and, eq, type SQL, sql } from 'drizzle-orm';
import type { Db } from '../catalog/connection.js';
import { snapshots } from '../catalog/schema/publishing.js';
import { type SnapshotRow, snapshotsOf, updateSnapshot } from '../catalog/snapshots.js';
import { changeObject, logChange } from '../holdings/change.js';
import type { Actor } from '../model/events.js';
import type { PublicationItem } from '../model/publication-plans.js';
import { formatEmbargo, running } from '../model/publication-terms.js';
import type { Remark } from '../model/publications.js';
import type { Services } from '../services.js';
import { markPidsOutdated } from './registration.js';

const IS_DUE = sql`embargoed_until <= now()`;

type Target = Pick<PublicationItem, 'object' | 'snapshot'>;

async function earlierSnapshots(db: Db, { object, snapshot }: Target): Promise<SnapshotRow[]> {
  return (await snapshotsOf(db, object)).filter((one) => one.number < snapshot && one.audience && !one.withdrawnAt);
}

function endsBefore({ embargoedUntil }: SnapshotRow, until: Date): boolean {
  return embargoedUntil !== null && embargoedUntil < until;
}

/** What an embargo does to the object's earlier snapshots, and what it cannot do. */
export async function remarksOnEarlier(db: Db, target: Target, embargo: string | undefined): Promise<Remark[]> {
  const [{ object }, until] = [target, running(embargo)];
  if (!until) return [];
  return (await earlierSnapshots(db, target)).flatMap((earlier) => {
    const name = `Snapshot ${earlier.number} of object ${object} (${earlier.pid})`;
    if (!earlier.embargoedUntil)
      return {
        object,
        code: 'earlier-snapshot-open',
        message: `${name} is open already. The embargo does not cover its files.`,
      };
    const message = `${name} stays under embargo until ${formatEmbargo(until)} too.`;
    return endsBefore(earlier, new Date(until)) ? { object, code: 'embargo-extended', message } : [];
  });
}

/** Only for use inside `changeObject`. */
export async function coverEarlierSnapshots(tx: Db, actor: Actor, target: Target, embargoedUntil: Date): Promise<void> {
  for (const earlier of await earlierSnapshots(tx, target)) {
    if (!endsBefore(earlier, embargoedUntil)) continue;
    await updateSnapshot(tx, earlier, { embargoedUntil });
    await logChange(tx, target.object, actor, 'EMBARGO_CHANGE', { snapshot: earlier.number, embargoedUntil });
    await markPidsOutdated(tx, target.object, earlier.number);
  }
}

/** Release 0.1.0 left earlier snapshots with their own dates, which then move on instead of ending. */
const LATER_EMBARGO = sql`(select max(later.embargoed_until) from snapshots later where later.object_id = snapshots.object_id
  and later.number > snapshots.number and later.withdrawn_at is null and later.embargoed_until > now())`;

/** Of the snapshots that meet a condition. */
export async function liftDueEmbargoes(services: Services, condition: SQL, signal: AbortSignal): Promise<void> {
  for (const { objectId, number } of await services.catalog.select().from(snapshots).where(and(condition, IS_DUE))) {
    async function lift(tx: Db): Promise<void> {
      const isIt = and(eq(snapshots.objectId, objectId), eq(snapshots.number, number), IS_DUE);
      const [changed] = await tx.update(snapshots).set({ embargoedUntil: LATER_EMBARGO }).where(isIt).returning();
      if (!changed) return;
      const { embargoedUntil } = changed;
      await logChange(tx, objectId, null, 'EMBARGO_CHANGE', { snapshot: number, embargoedUntil });
      if (embargoedUntil) await markPidsOutdated(tx, objectId, number);
    }
    await changeObject(services, objectId, lift, signal);
  }
}
