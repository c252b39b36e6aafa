import { isDeepStrictEqual } from 'node:util';
import { eq, sql } from 'drizzle-orm';
import { type Db, only } from '../../../core/db/connection.js';
import { objects } from '../../../core/db/schema/objects.js';
import { units } from '../../../core/db/schema/people.js';
import { changeObject, checkVersionInstalled, logChange } from '../../../core/objects/change.js';
import { addVersion } from '../../../core/objects/files/add-version.js';
import { countChanges, NO_CHANGES } from '../../../core/objects/files/tree-changes.js';
import { addRevision } from '../../../core/objects/metadata/revise.js';
import { getObject, getVersion } from '../../../core/objects/objects.js';
import {
  type Ingest,
  loadOperation,
  updateOperation,
  withOutcome,
  withWarnings,
} from '../../../core/operations/operations.js';
import { markResultStored } from '../../../core/operations/transitions.js';
import type { ObjectRow } from '../../../core/people/access.js';
import { groupToCreateIn } from '../../../core/people/groups.js';
import { chargeBytes } from '../../../core/people/units.js';
import { ownerOf, principalOf, type UserRow } from '../../../core/people/users.js';
import { registerApp } from '../../../core/tasks/apps.js';
import { changesFiles, checkStillStored } from '../../../core/transfers/ingest/entry-checks.js';
import { applyStagedAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import { viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import type { IngestServices } from '../../../core/transfers/services.js';
import { StagingArea } from '../../../core/transfers/staging-area.js';
import { Metadata } from '../../../model/objects/metadata.js';
import type { ChangeCounts, Outcome, Warning } from '../../../model/operations/operations.js';
import type { Run } from '../../../model/operations/runs.js';
import { PUBLIC_VIEW } from '../../../model/publishing/publications.js';
import { applyStagedEntries } from './apply-staged-entries.js';
import { handlingOf } from './changes.js';
import { dropIdleRemovals, wasProcessed } from './process-deposit.js';
import { provenanceAfter, recordDerivation } from './record-derivation.js';
import { Conflict } from './reshape/conflicts.js';
import { isReshaping, type Reshaped, reshape } from './reshape/reshape.js';
import { checkPublicViewStays, warningsOfExposure } from './reshape/surprises.js';
import { checkPaths } from './review-paths.js';
import { checkDeposit } from './validate-deposit.js';

/** Unless the client or a package suggests one: the name of the one file or folder at the top, or else the date. */
function defaultTitle({ createdAt, plan, checkpoint }: Ingest, [first, last]: string[]): string {
  const name = first === last ? Metadata.shape.title.safeParse(first).data : undefined;
  return checkpoint.defaultTitle ?? plan.defaultTitle ?? name ?? `Deposit of ${createdAt.toISOString().slice(0, 10)}`;
}

async function createObject(tx: Db, { plan, checkpoint }: Ingest, owner: UserRow, title: string): Promise<ObjectRow> {
  const id = plan.object;
  const { id: groupId, unitId } = await groupToCreateIn(tx, principalOf(owner), plan.group);
  const metadata = {
    title,
    creators: [{ name: owner.fullName ?? owner.name }],
    ...checkpoint.metadata,
    ...plan.metadata,
  };
  const { storageRoot } = only(
    await tx.select({ storageRoot: units.storageRoot }).from(units).where(eq(units.id, unitId)),
  );
  const added = await tx
    .insert(objects)
    .values({ id, kind: plan.change === 'app' ? 'app' : 'data', groupId, unitId, storageRoot, metadata })
    .returning();
  if (plan.change === 'app') await registerApp(tx, plan.app, id, owner);
  await logChange(tx, id, owner, 'CREATION', { group: groupId });
  return only(added);
}

/** What the deposit says about the object becomes one revision, whose annotations are in the version that follows. */
async function revise(tx: Db, ingest: Ingest, object: ObjectRow, owner: UserRow): Promise<ObjectRow> {
  const metadata = { ...object.metadata, ...ingest.plan.metadata };
  const deposited = await applyStagedAnnotations(tx, ingest, object.revision + 1);
  const change = {
    ...(!isDeepStrictEqual(metadata, object.metadata) && { metadata }),
    ...(deposited > 0 && { deposited }),
  };
  return Object.keys(change).length > 0 ? addRevision(tx, object, owner, change) : object;
}

/** Fits the staged entries to the head that the version is built on, which another ingest or an erasure may have changed. */
async function prepareEntries(
  tx: Db,
  ingest: Ingest,
  head: number,
  isAsReviewed: boolean,
): Promise<Reshaped | undefined> {
  if (wasProcessed(ingest)) await dropIdleRemovals(tx, ingest);
  if (!ingest.plan.isNew) await checkStillStored(tx, ingest);
  if (await isReshaping(tx, ingest)) return reshape(tx, ingest, head);
  if (!isAsReviewed) await checkPaths(tx, ingest);
  return undefined;
}

/** Whether the ingest asked for a version only if something differs, and no file does. */
async function isNeedless(tx: Db, ingest: Ingest, reshaped?: Reshaped): Promise<boolean> {
  if (!handlingOf(tx, ingest).onlyIfChanged || ingest.plan.isNew || reshaped?.changed) return false;
  return !(await changesFiles(tx, ingest));
}

async function countsOf(tx: Db, ingest: Ingest, version: number): Promise<ChangeCounts> {
  const [{ object }, view] = [ingest.plan, viewOf(ingest)];
  if (version > 1) return countChanges(tx, { object, view, from: version - 1, to: version });
  return { ...NO_CHANGES, added: (await getVersion(tx, object, version)).views[view]?.files ?? 0 };
}

async function storeResult(
  tx: Db,
  ingest: Ingest,
  version: number,
  outcome: Outcome,
  warnings: Warning[] = [],
): Promise<void> {
  const result = { objectId: ingest.plan.object, version };
  // An earlier attempt may have met conflicts.
  const told = { outcome: sql`(${withOutcome(outcome)}) - 'conflicts'`, warnings: withWarnings(warnings) };
  await markResultStored(tx, ingest.id, { ...result, ...told });
  if (ingest.parentId)
    await markResultStored(tx, ingest.parentId, { ...result, warnings: withWarnings(ingest.warnings) });
}

async function makeVersion(services: IngestServices, tx: Db, ingest: Ingest, signal: AbortSignal): Promise<void> {
  const { id, plan, checkpoint } = ingest;
  // Until the last version is in the archive, its entries are there but the head is not yet its number.
  await checkVersionInstalled(tx, plan.object);
  const { topNames, files, bytes, newBytes, head, isAsReviewed } = await checkDeposit(tx, ingest);
  const reshaped = await prepareEntries(tx, ingest, head, isAsReviewed);
  const owner = await ownerOf(tx, ingest);
  const before = plan.isNew
    ? await createObject(tx, ingest, owner, defaultTitle(ingest, topNames))
    : await getObject(tx, plan.object);
  const object = await revise(tx, ingest, before, owner);
  if (object.revision === before.revision && (await isNeedless(tx, ingest, reshaped)))
    return storeResult(tx, ingest, head, { changeCounts: NO_CHANGES, unchanged: true }, reshaped?.warnings);

  const views = reshaped?.views ?? [viewOf(ingest), ...(checkpoint.replacedViews ?? [])];
  const { about, ...recorded } = (await handlingOf(tx, ingest).version?.(tx, views)) ?? {};
  const version = await addVersion(services.archive, tx, {
    object,
    operationId: id,
    actor: owner,
    message: ingest.summary,
    authorsMessage: plan.message,
    provenance: await provenanceAfter(tx, ingest, object),
    ...recorded,
    about: { depositedViews: views, ...about },
    async changeFiles(draft) {
      const changed = await applyStagedEntries(draft, ingest, new StagingArea(services.home, id), signal);
      if (reshaped?.changed && viewOf(ingest) === PUBLIC_VIEW) await checkPublicViewStays(tx, object.id);
      return changed || Boolean(reshaped?.changed);
    },
  });
  const details = { version, operation: id, files, bytes };
  await logChange(tx, object.id, owner, plan.isNew ? 'INGESTION' : 'CONTENT_MODIFICATION', details);
  await recordDerivation(tx, ingest, owner, version, views);
  const warnings = reshaped && [
    ...reshaped.warnings,
    ...(await warningsOfExposure(tx, before, object.revision, [viewOf(ingest), ...views])),
  ];
  await storeResult(tx, ingest, version, { changeCounts: await countsOf(tx, ingest, version) }, warnings);
  await chargeBytes(tx, object, newBytes);
}

export async function archiveDeposit(services: IngestServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { catalog } = services;
  const { plan } = await loadOperation(catalog, id, 'ingest');
  async function once(tx: Db): Promise<void> {
    const ingest = await loadOperation(tx, id, 'ingest');
    if (!ingest.resultStored) await makeVersion(services, tx, ingest, signal);
  }
  try {
    await changeObject(services, plan.object, once, signal);
  } catch (error) {
    if (error instanceof Conflict)
      await updateOperation(catalog, id, { outcome: withOutcome({ conflicts: error.paths }) }, sql`not result_stored`);
    throw error;
  }
  await checkVersionInstalled(catalog, plan.object);
}
