import { getObject, publisherOf } from '../../core/objects/objects.js';
import { ALL_SNAPSHOTS, findPid, reservePid } from '../../core/objects/pids.js';
import { findSnapshot } from '../../core/objects/snapshots.js';
import { loadOperation, updateOperation, withOutcome } from '../../core/operations/operations.js';
import { providerFor } from '../../core/publishing/providers/index.js';
import type { PublishingServices } from '../../core/publishing/services.js';
import { toDataCite } from '../../model/objects/datacite-record.js';
import { standInsOf } from '../../model/objects/datacite-stand-ins.js';
import { landingPageOf, snapshotPid } from '../../model/objects/pids.js';
import type { Run } from '../../model/operations/runs.js';
import { ownItems } from '../../model/publishing/plans.js';

/** Each identifier is stored before its registrar hears of it. A draft there shows early whether the account works. */
export async function reservePids(
  { catalog, settings }: PublishingServices,
  { id }: Run,
  signal: AbortSignal,
): Promise<void> {
  const { plan } = await loadOperation(catalog, id, 'publication');
  const { baseUrl } = plan;
  for (const { object, snapshot, license } of ownItems(plan)) {
    const provider = providerFor(settings, await findPid(catalog, object, ALL_SNAPSHOTS));
    const place = { objectId: object, baseUrl };
    const objectPid = await reservePid(catalog, { ...place, snapshot: ALL_SNAPSHOTS, pid: provider.choose() });
    const pid = await reservePid(catalog, { ...place, snapshot, pid: snapshotPid(objectPid, snapshot) });
    if (object === plan.object) await updateOperation(catalog, id, { outcome: withOutcome({ pid, objectPid }) });
    // What stays private is none of a registrar's business, and a released record is not to be written over with a draft.
    if (!plan.audience || (await findSnapshot(catalog, object, snapshot))?.audience) continue;
    const { identifier: _, ...metadata } = (await getObject(catalog, object)).metadata;
    const url = landingPageOf(baseUrl, object, snapshot);
    const standIns = standInsOf({ pid, url }, await publisherOf(catalog, object), new Date().getUTCFullYear());
    const record = toDataCite({ ...metadata, license: license ?? metadata.license }, standIns);
    await provider.register({ pid, object, url, visibility: 'reserved', record }, signal);
  }
}
