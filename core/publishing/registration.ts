import { and, eq, inArray, sql } from 'drizzle-orm';
import { toDataCite } from '../../model/objects/datacite-record.js';
import type { Metadata } from '../../model/objects/metadata.js';
import { bareFormOf, identifierOf, landingPageOf, PID_SCHEMES, schemeOf } from '../../model/objects/pids.js';
import { WORLD } from '../../model/people/roles.js';
import { type Db, rows } from '../db/connection.js';
import { pids } from '../db/schema/publishing.js';
import { getVersion, publisherOf } from '../objects/objects.js';
import { ALL_SNAPSHOTS, findPid, type PidRow } from '../objects/pids.js';
import { type SnapshotRow, snapshotsOf } from '../objects/snapshots.js';
import type { Registration, Visibility } from './providers/provider.js';

function visibilityOf({ audience, withdrawnAt }: Pick<SnapshotRow, 'audience' | 'withdrawnAt'>): Visibility {
  if (!audience) return 'reserved';
  return audience === WORLD && !withdrawnAt ? 'findable' : 'resolving';
}

function related(
  relationType: 'IsVersionOf' | 'HasPart',
  pid: string,
): NonNullable<Metadata['relatedIdentifiers']>[number] {
  return { relatedIdentifier: bareFormOf(pid), relatedIdentifierType: PID_SCHEMES[schemeOf(pid)], relationType };
}

/** What a registrar is to hold under a PID, if that stands for this snapshot. */
export async function registrationOf(db: Db, row: PidRow, snapshot: SnapshotRow): Promise<Registration> {
  const { pid, objectId: object, baseUrl } = row;
  const { size, sha256, number, embargoedUntil } = snapshot;
  const isOfAll = row.snapshot === ALL_SNAPSHOTS;
  const { identifier: own, ...metadata } = (await getVersion(db, object, snapshot.version)).metadata;
  // A record that everyone can find names no member that is for users only.
  const parts = await rows<{ pid: string }>(
    db,
    sql`select pids.pid from snapshot_members held join pids on (pids.object_id, pids.snapshot) = (member_id, member_snapshot)
        join snapshots member on (member.object_id, member.number) = (member_id, member_snapshot)
      where (held.object_id, held.snapshot) = (${object}, ${number})
        and (member.audience = ${WORLD} or ${snapshot.audience !== WORLD}) order by place`,
  );
  const whole = isOfAll ? undefined : await findPid(db, object, ALL_SNAPSHOTS);
  const others = [
    own ?? [],
    { identifier: object, identifierType: 'Datawharf object' },
    { identifier: sha256, identifierType: 'SHA-256 of the sha256sum list' },
  ].flat();
  const extended: Metadata = {
    ...metadata,
    sizes: [...(metadata.sizes ?? []), `${size} bytes`],
    dates: [
      ...(metadata.dates ?? []),
      ...(embargoedUntil ? [{ date: embargoedUntil.toISOString().slice(0, 10), dateType: 'Available' as const }] : []),
    ],
    alternateIdentifiers: [
      ...(metadata.alternateIdentifiers ?? []),
      ...others.map(({ identifier, identifierType }) => ({
        alternateIdentifier: identifier,
        alternateIdentifierType: identifierType,
      })),
    ],
    relatedIdentifiers: [
      ...(metadata.relatedIdentifiers ?? []),
      ...(whole ? [related('IsVersionOf', whole)] : []),
      ...parts.map((part) => related('HasPart', part.pid)),
    ],
  };
  const first = isOfAll ? (await snapshotsOf(db, object)).find(({ publishedAt }) => publishedAt) : snapshot;
  const record = toDataCite(extended, {
    identifier: identifierOf(pid),
    publisher: { name: await publisherOf(db, object) },
    publicationYear: (first?.publishedAt ?? new Date()).getUTCFullYear(),
    types: { resourceTypeGeneral: parts.length > 0 ? 'Collection' : 'Dataset' },
  });
  const url = landingPageOf(baseUrl, object, isOfAll ? undefined : number);
  return { pid, url, object, size, sha256, record, visibility: visibilityOf(snapshot) };
}

/** What is left under the PID of an object that was erased whole: it resolves, and describes nothing. */
export function registrationOfErased(
  { pid, objectId: object, baseUrl, createdAt }: PidRow,
  publisher: string,
): Registration {
  const record = toDataCite(
    { title: 'Erased dataset', creators: [] },
    {
      identifier: identifierOf(pid),
      publisher: { name: publisher },
      publicationYear: createdAt.getUTCFullYear(),
      types: { resourceTypeGeneral: 'Dataset' },
    },
  );
  return { pid, url: landingPageOf(baseUrl, object), object, record, visibility: 'resolving' };
}

/** Has the registrars told, by a worker and for as long as it takes, what the catalog now says of an object's PIDs. */
export async function markPidsOutdated(db: Db, object: string, snapshot: number): Promise<void> {
  await db
    .update(pids)
    .set({ updateAt: sql`now()` })
    .where(and(eq(pids.objectId, object), inArray(pids.snapshot, [ALL_SNAPSHOTS, snapshot])));
}
