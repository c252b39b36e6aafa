import { type Db, only } from '../../core/db/connection.js';
import { snapshotMembers, snapshots } from '../../core/db/schema/publishing.js';
import { changeObject, checkVersionInstalled, logChange } from '../../core/objects/change.js';
import { membersAt } from '../../core/objects/collections.js';
import { addVersion, type Draft } from '../../core/objects/files/add-version.js';
import { findViewRule } from '../../core/objects/files/view-rules.js';
import { addRevision } from '../../core/objects/metadata/revise.js';
import { getObject, getVersion, updateObject, type VersionRow } from '../../core/objects/objects.js';
import { ALL_SNAPSHOTS, findPid } from '../../core/objects/pids.js';
import { checksumLines, findSnapshot, releasedViewOf } from '../../core/objects/snapshots.js';
import { loadOperation, withOutcome } from '../../core/operations/operations.js';
import { markResultStored } from '../../core/operations/transitions.js';
import { problemsOf, throwProblems } from '../../core/publishing/inspect.js';
import { requestInLog } from '../../core/publishing/remembered-terms.js';
import type { PublishingServices } from '../../core/publishing/services.js';
import { sha256OfChunks } from '../../lib/digests.js';
import { WharfError } from '../../lib/errors.js';
import type { Run } from '../../model/operations/runs.js';
import type { Actor } from '../../model/people/events.js';
import { ownItems, type PublicationItem, type PublicationPlan } from '../../model/publishing/plans.js';
import { PUBLIC_VIEW } from '../../model/publishing/publications.js';
import { inspectionOf, type Publication } from './check-publication.js';
import { viewRefreshing } from './refresh-views.js';
import { linkRewriting } from './rewrite-links.js';

/** Returns the version that the snapshot is to stand for, which is a new one if there is more than the head holds. */
async function versionToFreeze(
  services: PublishingServices,
  tx: Db,
  publication: Publication,
  item: PublicationItem,
  actor: Actor,
): Promise<VersionRow> {
  const before = await getObject(tx, item.object);
  const metadata = { ...before.metadata, license: item.license ?? before.metadata.license };
  const refreshing = await viewRefreshing(tx, publication.id, before, item.refreshedViews);
  const change = {
    ...(metadata.license !== before.metadata.license && { metadata }),
    ...(refreshing?.deposited && { deposited: refreshing.deposited }),
  };
  const object = Object.keys(change).length > 0 ? await addRevision(tx, before, actor, change) : before;
  const head = await getVersion(tx, object.id, object.head);
  const rewrite = await linkRewriting(services, tx, publication, item);
  if (head.revision === object.revision && !refreshing && !rewrite) return head;
  // Rewriting links changes the public view, which would else lose its rule.
  const keptRule = rewrite && (await findViewRule(tx, object.id, PUBLIC_VIEW));
  async function changeFiles(draft: Draft): Promise<void> {
    await refreshing?.changeFiles(draft);
    await rewrite?.(draft);
  }
  const request = {
    object,
    operationId: publication.id,
    actor,
    message: `Snapshot ${item.snapshot}`,
    provenance: head.provenance,
    viewRules: keptRule ? { [PUBLIC_VIEW]: keptRule, ...refreshing?.rules } : refreshing?.rules,
    changeFiles: refreshing || rewrite ? changeFiles : undefined,
  };
  return getVersion(tx, object.id, await addVersion(services.archive, tx, request));
}

/** Each member is there as the snapshot that this publication gives it, or that it is public as. */
async function pinMembers(
  tx: Db,
  { items }: PublicationPlan,
  { object, snapshot }: PublicationItem,
  revision: number,
): Promise<object[]> {
  const numbers = new Map(items.map((item) => [item.object, item.snapshot]));
  const pinned = (await membersAt(tx, object, revision)).map(({ object: memberId }, place) => {
    const memberSnapshot = numbers.get(memberId);
    if (memberSnapshot) return { objectId: object, snapshot, place, memberId, memberSnapshot };
    throw new WharfError(
      'object-changed',
      `Object ${object} has got a new member meanwhile. Look at it, then publish again.`,
    );
  });
  if (pinned.length > 0) await tx.insert(snapshotMembers).values(pinned);
  return pinned.map(({ memberId, memberSnapshot }) => ({ object: memberId, snapshot: memberSnapshot }));
}

async function freeze(
  services: PublishingServices,
  tx: Db,
  publication: Publication,
  item: PublicationItem,
): Promise<void> {
  const { id, plan } = publication;
  const { object: objectId, snapshot: number } = item;
  const inspection = await inspectionOf(services, tx, publication);
  throwProblems(await problemsOf(inspection, item));
  let frozen = await findSnapshot(tx, objectId, number);
  const object = await getObject(tx, objectId);
  // One that was frozen before, and has been reopened and changed since, stays open.
  const closes =
    !frozen ||
    object.state === 'tobeclosed' ||
    (object.state === 'open' && !item.isPinned && object.head === item.version && object.revision === item.revision);
  let members: object[] = [];
  if (!frozen) {
    const version = await versionToFreeze(services, tx, publication, item, inspection.user);
    const tree = { object: objectId, version: version.number, view: releasedViewOf(version) };
    const facts = {
      ...tree,
      pid: (await findPid(tx, objectId, number)) ?? '',
      size: version.views[tree.view]?.bytes ?? 0,
      sha256: await sha256OfChunks(checksumLines(tx, tree)),
    };
    const row = { objectId, number, ...facts };
    frozen = only(await tx.insert(snapshots).values(row).returning());
    members = await pinMembers(tx, plan, item, version.revision);
  }
  const { version, view, pid, size, sha256 } = frozen;
  if (closes) {
    await updateObject(tx, objectId, { state: 'closed', closingBy: plan.audience && id, reviewComment: null });
    const objectPid = await findPid(tx, objectId, ALL_SNAPSHOTS);
    const details = { snapshot: number, version, view, pid, objectPid, size, sha256 };
    await logChange(tx, objectId, inspection.user, 'CLOSING', {
      ...details,
      baseUrl: plan.baseUrl,
      publication: plan.audience ? id : undefined,
      ...requestInLog(plan, item),
      linksRewrittenIn: (await getObject(tx, objectId)).linksRewrittenIn ?? undefined,
      members: members.length > 0 ? members : undefined,
    });
  }
  const result = objectId === plan.object ? { version, outcome: withOutcome({ snapshot: number }) } : {};
  await markResultStored(tx, id, result);
}

export async function freezeSnapshots(services: PublishingServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const publication = await loadOperation(services.catalog, id, 'publication');
  for (const item of ownItems(publication.plan)) {
    await changeObject(services, item.object, (tx) => freeze(services, tx, publication, item), signal);
    await checkVersionInstalled(services.catalog, item.object);
  }
}
