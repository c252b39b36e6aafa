import { isDeepStrictEqual } from 'node:util';
import { eq } from 'drizzle-orm';
import { type Db, only } from '../../../core/db/connection.js';
import { objects } from '../../../core/db/schema/objects.js';
import { units } from '../../../core/db/schema/people.js';
import { changeObject, checkVersionInstalled, logChange } from '../../../core/objects/change.js';
import { addVersion } from '../../../core/objects/files/add-version.js';
import { addRevision } from '../../../core/objects/metadata/revise.js';
import { getObject } from '../../../core/objects/objects.js';
import { type Ingest, loadOperation, withWarnings } from '../../../core/operations/operations.js';
import { markResultStored } from '../../../core/operations/transitions.js';
import type { ObjectRow } from '../../../core/people/access.js';
import { groupToCreateIn } from '../../../core/people/groups.js';
import { chargeBytes } from '../../../core/people/units.js';
import { ownerOf, principalOf, type UserRow } from '../../../core/people/users.js';
import { registerApp } from '../../../core/tasks/apps.js';
import { applyStagedAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import { viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import type { IngestServices } from '../../../core/transfers/services.js';
import { StagingArea } from '../../../core/transfers/staging-area.js';
import { Metadata } from '../../../model/objects/metadata.js';
import type { Run } from '../../../model/operations/runs.js';
import { applyStagedEntries } from './apply-staged-entries.js';
import { handlingOf } from './changes.js';
import { provenanceAfter, recordDerivation } from './record-derivation.js';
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

export async function archiveDeposit(services: IngestServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { catalog, archive, home } = services;
  const { plan } = await loadOperation(catalog, id, 'ingest');

  async function makeVersion(tx: Db): Promise<void> {
    const ingest = await loadOperation(tx, id, 'ingest');
    if (ingest.resultStored) return;
    // Another ingest may have changed the object since VALIDATE.
    const { topNames, files, bytes, newBytes } = await checkDeposit(tx, ingest);
    const owner = await ownerOf(tx, ingest);
    const before = plan.isNew
      ? await createObject(tx, ingest, owner, defaultTitle(ingest, topNames))
      : await getObject(tx, plan.object);
    const object = await revise(tx, ingest, before, owner);
    const { about, ...recorded } = handlingOf(tx, ingest).version ?? {};
    const version = await addVersion(archive, tx, {
      object,
      operationId: id,
      actor: owner,
      message: ingest.summary,
      provenance: await provenanceAfter(tx, ingest, object),
      ...recorded,
      about: { depositedViews: [viewOf(ingest), ...(ingest.checkpoint.replacedViews ?? [])], ...about },
      changeFiles: (draft) => applyStagedEntries(draft, ingest, new StagingArea(home, id), signal),
    });
    const details = { version, operation: id, files, bytes };
    await logChange(tx, object.id, owner, plan.isNew ? 'INGESTION' : 'CONTENT_MODIFICATION', details);
    await recordDerivation(tx, ingest, owner, version);
    const result = { objectId: object.id, version };
    await markResultStored(tx, id, result);
    if (ingest.parentId)
      await markResultStored(tx, ingest.parentId, { ...result, warnings: withWarnings(ingest.warnings) });
    await chargeBytes(tx, object, newBytes);
  }

  await changeObject(services, plan.object, makeVersion, signal);
  await checkVersionInstalled(catalog, plan.object);
}
