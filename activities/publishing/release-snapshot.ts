import { and, eq, type SQL, sql } from 'drizzle-orm';
import { type Db, only } from '../../core/db/connection.js';
import { objects } from '../../core/db/schema/objects.js';
import { operations } from '../../core/db/schema/operations.js';
import { pids } from '../../core/db/schema/publishing.js';
import { changeObject, logChange } from '../../core/objects/change.js';
import { getObject, updateObject } from '../../core/objects/objects.js';
import { ALL_SNAPSHOTS, snapshotForAll } from '../../core/objects/pids.js';
import { getSnapshot, type SnapshotRow, snapshotsOf, updateSnapshot } from '../../core/objects/snapshots.js';
import { loadOperation, updateOperation, withOutcome, withWarnings } from '../../core/operations/operations.js';
import { ownerOf } from '../../core/people/users.js';
import { coverEarlierSnapshots, liftDueEmbargoes, remarksOnEarlier } from '../../core/publishing/embargoes.js';
import { refreshMembersRecords } from '../../core/publishing/oai-records.js';
import { providerFor } from '../../core/publishing/providers/index.js';
import { markPidsOutdated, registrationOf } from '../../core/publishing/registration.js';
import { checkNotOvertaken, isPublicationOf } from '../../core/publishing/remembered-terms.js';
import type { PublishingServices } from '../../core/publishing/services.js';
import { systemCode, WharfError } from '../../lib/errors.js';
import type { Run } from '../../model/operations/runs.js';
import { WORLD } from '../../model/people/roles.js';
import { ownItems, type PublicationItem, type PublicationPlan } from '../../model/publishing/plans.js';
import { asWarnings } from '../../model/publishing/publications.js';
import { termsOf } from '../../model/publishing/terms.js';
import type { Publication } from './check-publication.js';

/** A repetition without a date leaves an embargo as it is. One with a date that has passed ends it. */
function releasedAs(
  plan: PublicationPlan,
  item: PublicationItem,
  snapshot: SnapshotRow,
): Pick<SnapshotRow, 'audience' | 'publishedAt' | 'embargoedUntil'> {
  const { audience = null, embargo } = termsOf(plan, item) ?? {};
  const isOpen = snapshot.audience && !snapshot.embargoedUntil;
  const until = embargo && !isOpen ? new Date(embargo) : snapshot.embargoedUntil;
  return {
    audience: snapshot.audience === WORLD ? WORLD : audience,
    publishedAt: snapshot.publishedAt ?? new Date(),
    embargoedUntil: until && until > new Date() ? until : null,
  };
}

/** The registrar comes first, so that one that refuses leaves nothing public. */
async function register(
  { catalog, settings }: PublishingServices,
  plan: PublicationPlan,
  item: PublicationItem,
  signal: AbortSignal,
): Promise<void> {
  const all = (await snapshotsOf(catalog, item.object)).map((one) =>
    one.number === item.snapshot ? { ...one, ...releasedAs(plan, item, one) } : one,
  );
  const standsFor = [
    [item.snapshot, all.find(({ number }) => number === item.snapshot)],
    [ALL_SNAPSHOTS, snapshotForAll(all)],
  ] as const;
  for (const [index, [number, snapshot]] of standsFor.entries()) {
    const isIt = and(eq(pids.objectId, item.object), eq(pids.snapshot, number));
    const row = only(await catalog.update(pids).set({ baseUrl: plan.baseUrl, updateAt: null }).where(isIt).returning());
    if (!snapshot) throw new Error(`Snapshot ${item.snapshot} of ${item.object} is not frozen.`);
    await providerFor(settings, row.pid)
      .register(await registrationOf(catalog, row, snapshot), signal)
      .catch(async (error) => {
        if (index > 0 && systemCode(error) === 'registrar-refused')
          await markPidsOutdated(catalog, item.object, item.snapshot);
        throw error;
      });
  }
}

async function open(tx: Db, publication: Publication, item: PublicationItem): Promise<void> {
  const [object, snapshot] = [await getObject(tx, item.object), await getSnapshot(tx, item.object, item.snapshot)];
  if (object.closingBy === publication.id) await updateObject(tx, object.id, { closingBy: null });
  if (object.deletedAt) throw new WharfError('not-found', `Object ${object.id} has been deleted meanwhile.`);
  // The registrar has just been told otherwise.
  if (snapshot.withdrawnAt) return markPidsOutdated(tx, object.id, snapshot.number);
  const [released, owner] = [releasedAs(publication.plan, item, snapshot), await ownerOf(tx, publication)];
  const embargo = released.embargoedUntil?.toISOString();
  // An earlier snapshot may have opened since CHECK.
  const remarks = await remarksOnEarlier(tx, item, { embargo });
  if (remarks.length > 0) await updateOperation(tx, publication.id, { warnings: withWarnings(asWarnings(remarks)) });
  await coverEarlierSnapshots(tx, owner, item, embargo);
  const isNew = released.audience !== snapshot.audience;
  if (!isNew && released.embargoedUntil?.getTime() === snapshot.embargoedUntil?.getTime()) return;
  await updateSnapshot(tx, snapshot, released);
  if (object.id !== publication.plan.object)
    await updateOperation(tx, publication.id, { outcome: withOutcome({ membersReleased: true }) });
  await logChange(tx, object.id, owner, isNew ? 'PUBLICATION' : 'EMBARGO_CHANGE', {
    snapshot: snapshot.number,
    ...released,
    baseUrl: publication.plan.baseUrl,
  });
}

export async function releaseSnapshots(services: PublishingServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { catalog, dispatcher } = services;
  const publication = await loadOperation(catalog, id, 'publication');
  const { plan, outcome } = publication;
  if (!plan.audience || outcome.released) return;
  await checkNotOvertaken(catalog, plan);
  for (const item of ownItems(plan)) {
    await register(services, plan, item, signal);
    await changeObject(services, item.object, (tx) => open(tx, publication, item), signal);
    await refreshMembersRecords(catalog, item.object);
  }
  await updateOperation(catalog, id, { outcome: withOutcome({ released: true }), error: null });
  // An earlier publication may be waiting for a date that has just been changed.
  const dated = ownItems(plan).flatMap((item) => (termsOf(plan, item)?.embargo ? [item.object] : []));
  const isWaiting = sql`not done and waiting_for is not null and ${isPublicationOf(dated)}`;
  for (const other of await catalog.select().from(operations).where(isWaiting)) await dispatcher.wake(other);
}

/** Whether the row of `snapshots` in scope is one that the publication releases. */
export function isReleasedBy(plan: PublicationPlan): SQL {
  return sql`(object_id, number) in (select object, snapshot from json_to_recordset(${JSON.stringify(ownItems(plan))}) as (object text, snapshot int))`;
}

export async function liftEmbargoes(services: PublishingServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { plan } = await loadOperation(services.catalog, id, 'publication');
  await liftDueEmbargoes(services, isReleasedBy(plan), signal);
}

/** Opens again what a publication that has ended early had locked or closed. */
export async function unlockObjects(services: PublishingServices, id: string, signal: AbortSignal): Promise<void> {
  const held = await services.catalog.select({ id: objects.id }).from(objects).where(eq(objects.closingBy, id));
  for (const object of held) {
    async function unlock(tx: Db): Promise<void> {
      const { closingBy, reviewComment } = await getObject(tx, object.id);
      if (closingBy !== id) return;
      await updateObject(tx, object.id, { state: 'open', closingBy: null });
      await logChange(tx, object.id, null, 'REOPENING', { publication: id, comment: reviewComment ?? undefined });
    }
    await changeObject(services, object.id, unlock, signal);
  }
}
