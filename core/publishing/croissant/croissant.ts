import { countOf } from '../../../lib/quantities.js';
import { USERS } from '../../../model/people/roles.js';
import { cite } from '../../../model/publishing/citation.js';
import { type CollectionMember, CROISSANT_PROFILE } from '../../../model/publishing/publications.js';
import { type ObjectFacts, withUrls } from '../../../model/publishing/shown-object.js';
import { totalsOf } from '../../objects/files/trees.js';
import { schemaOrgOf } from '../landing/signposting.js';
import type { ServicesWithUrl } from '../services.js';
import { describeFiles, MOST_FILE_OBJECTS } from './file-objects.js';
import { describeFileSets, ZIP_ID } from './file-sets.js';
import { CONTEXT } from './vocabulary.js';

/** The checksums have to stay right when another version comes. */
function pinned(facts: ObjectFacts): ObjectFacts {
  return facts.snapshot ? facts : { ...facts, chosen: { version: `${facts.tree.version}` } };
}

function conditionsOf({ snapshot }: ObjectFacts): string | undefined {
  if (!snapshot?.publishedAt) return 'It is not published.';
  if (snapshot.withdrawn) return `It has been withdrawn: ${snapshot.withdrawn.reason}`;
  const conditions = [
    snapshot.audience === USERS && 'It is for the signed-in users of this repository.',
    snapshot.embargoedUntil && `The files are under embargo until ${snapshot.embargoedUntil.slice(0, 10)}.`,
  ];
  return conditions.filter(Boolean).join(' ') || undefined;
}

/** The landing page's schema.org description, with the files that the reader may see. `review` is a reviewer link's secret. */
export async function croissantOf(
  services: ServicesWithUrl,
  facts: ObjectFacts,
  members: CollectionMember[],
  review?: string,
): Promise<object> {
  const shown = withUrls(pinned(facts), review);
  const { files } = shown.hasFiles ? await totalsOf(services.catalog, shown.tree) : { files: 0 };
  const hasMany = files > MOST_FILE_OBJECTS;
  const parts = await Promise.all([
    ...(files > 0 ? [describeFiles(services, shown)] : []),
    ...(hasMany ? [describeFileSets(services.catalog, shown)] : []),
  ]);
  const distribution = parts.flatMap((part) => part.distribution);
  const dataset = schemaOrgOf(shown, members, services.publicUrl);
  const paragraphs = [
    dataset.description,
    shown.snapshot?.erasures?.length && 'Files have been erased from this snapshot. Its landing page says why.',
    hasMany &&
      `Of its ${countOf(files, 'file')}, the first ${countOf(MOST_FILE_OBJECTS, 'file')} are described one by one. ` +
        `${ZIP_ID} has them all, with file sets for common extensions.`,
  ];
  return {
    ...dataset,
    '@context': CONTEXT,
    '@type': 'sc:Dataset',
    conformsTo: CROISSANT_PROFILE,
    description: paragraphs.filter(Boolean).join('\n\n'),
    // Two creators with one `@id` would be one node with two names, which readers refuse.
    creator: dataset.creator.map(({ '@id': sameAs, ...creator }) => ({ ...creator, sameAs })),
    citeAs: cite(shown.citable, 'bibtex'),
    conditionsOfAccess: conditionsOf(shown),
    // Only under this flag do readers accept a file without a checksum. They still check those that have one.
    isLiveDataset: distribution.some((node) => node.contentUrl && !node.sha256) || undefined,
    distribution,
    recordSet: parts.flatMap((part) => part.recordSet),
  };
}
