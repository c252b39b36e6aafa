// What an export says for DataCite's mandatory properties where an object's metadata leaves them open.
import { isDeepStrictEqual } from 'node:util';
import { type Metadata, tidyMetadata } from './metadata.js';
import type { DigitalObject, Snapshot, TreeChoice } from './objects.js';
import { identifierOf } from './pids.js';

const FIELDS = ['identifier', 'publisher', 'publicationYear', 'types'] as const;

export type StandIns = Required<Pick<Metadata, (typeof FIELDS)[number]>>;

type Publication = Pick<Snapshot, 'pid' | 'publishedAt'>;

/** Without a PID, the landing page identifies the object. */
export function standInsOf(named: { pid?: string; url: string }, publisher: string, publicationYear: number): StandIns {
  return {
    identifier: named.pid ? identifierOf(named.pid) : { identifier: named.url, identifierType: 'URL' },
    publisher: { name: publisher },
    publicationYear,
    types: { resourceTypeGeneral: 'Dataset' },
  };
}

function standIns({ url, createdAt }: DigitalObject, publisher: string, publication?: Publication): StandIns {
  const year = new Date(publication?.publishedAt ?? createdAt).getUTCFullYear();
  return standInsOf({ pid: publication?.pid, url }, publisher, year);
}

/** Without a choice, it is the object as a whole: its PID stands for all snapshots, and dates from the first. */
function publicationOf({ pid, snapshots }: DigitalObject, choice: TreeChoice = {}): Publication | undefined {
  const published = snapshots.filter(({ publishedAt }) => publishedAt);
  if (!choice.version && !choice.snapshot) return pid && published[0] ? { ...published[0], pid } : undefined;
  return published.findLast(({ number, version }) => number === choice.snapshot || version === choice.version);
}

export function standInsFor(object: DigitalObject, publisher: string, choice: TreeChoice): StandIns {
  return standIns(object, publisher, publicationOf(object, choice));
}

/**
 * Takes out of an object's own export what was only filled in. Otherwise exporting, editing and importing would keep
 * the landing page as the identifier after the object has got a PID.
 */
export function withoutStandIns(imported: Metadata, object: DigitalObject, publisher: string): Metadata {
  const present = object.metadata;
  const possible = [undefined, publicationOf(object), ...object.snapshots].map((one) =>
    standIns(object, publisher, one),
  );
  const isOwnExport = [...possible, present].some(
    ({ identifier }) => identifier && isDeepStrictEqual(identifier, imported.identifier),
  );
  if (!isOwnExport) return imported;
  const filledIn = FIELDS.filter(
    (field) => present[field] === undefined && possible.some((one) => isDeepStrictEqual(one[field], imported[field])),
  );
  const stated = present.alternateIdentifiers?.map(({ alternateIdentifier }) => alternateIdentifier) ?? [];
  const added = possible.map(({ identifier }) => identifier.identifier).filter((pid) => !stated.includes(pid));
  return tidyMetadata({
    ...imported,
    ...Object.fromEntries(filledIn.map((field) => [field, undefined])),
    alternateIdentifiers: imported.alternateIdentifiers?.filter((one) => !added.includes(one.alternateIdentifier)),
  });
}
