import { licenseUrl } from '../../../model/objects/metadata.js';
import { addressOfPid, landingPageOf } from '../../../model/objects/pids.js';
import { WORLD } from '../../../model/people/roles.js';
import { addressOfCreator } from '../../../model/publishing/citation.js';
import {
  CITATION_TYPES,
  type CollectionMember,
  CROISSANT_PROFILE,
  JSON_LD,
  LINKSET_TYPE,
} from '../../../model/publishing/publications.js';
import { fileUrl, type ShownObject, type SignpostLink } from '../../../model/publishing/shown-object.js';
import type { Catalog } from '../../db/connection.js';
import { isFolder, readEntries, type StoredEntry, walkTree } from '../../objects/files/trees.js';

// FAIR Signposting, and schema.org for search engines.

export const DATACITE_TYPES = {
  xml: 'application/vnd.datacite.datacite+xml',
  json: 'application/vnd.datacite.datacite+json',
} as const;

/** More would overflow headers. The link set has all. */
const MOST_IN_HEADER = { links: 10, characters: 500 };

function descriptionsOf({ urlOf, snapshot, tree }: ShownObject): SignpostLink[] {
  const citations = (['bibtex', 'ris', 'csl'] as const).map((format) => ({
    href: urlOf('citation', { format }),
    type: CITATION_TYPES[format],
  }));
  const records = Object.entries(DATACITE_TYPES).map(([format, type]) => ({
    href: urlOf('datacite', { format }),
    type,
  }));
  const croissant = { href: urlOf('croissant', { view: tree.view }), type: JSON_LD, profile: CROISSANT_PROFILE };
  return [...records, ...citations, ...(snapshot ? [croissant] : [])].map((link) => ({ rel: 'describedby', ...link }));
}

function linksOf(shown: ShownObject): SignpostLink[] {
  const { license, creators } = shown.object.metadata;
  const hrefs = {
    'cite-as': [shown.snapshot && shown.citable.address],
    type: ['https://schema.org/Dataset', 'https://schema.org/AboutPage'],
    license: [license && licenseUrl(license)],
    author: creators.map(addressOfCreator),
  };
  return [
    ...Object.entries(hrefs).flatMap(([rel, all]) => all.flatMap((href) => (href ? [{ rel, href }] : []))),
    ...descriptionsOf(shown),
  ];
}

function itemsOf(shown: ShownObject, entries: StoredEntry[]): SignpostLink[] {
  return entries.flatMap((entry) =>
    'mediaType' in entry && !isFolder(entry)
      ? [{ rel: 'item', href: fileUrl(shown, entry.path), type: entry.mediaType }]
      : [],
  );
}

/** A list that is too long for the header is left out whole, so that a part is not taken for all. */
export async function headerLinks(catalog: Catalog, shown: ShownObject): Promise<SignpostLink[]> {
  const entries =
    shown.hasFiles && shown.object.files <= MOST_IN_HEADER.links
      ? await readEntries(catalog, shown.tree, { limit: 1000 })
      : [];
  const all = [
    ...linksOf(shown),
    ...itemsOf(shown, entries),
    { rel: 'linkset', href: shown.urlOf('linkset', { view: shown.tree.view }), type: LINKSET_TYPE },
  ];
  return Object.values(groupedByRelation(all)).flatMap((links) =>
    links.length <= MOST_IN_HEADER.links && links.every(({ href }) => href.length <= MOST_IN_HEADER.characters)
      ? links
      : [],
  );
}

function groupedByRelation(links: SignpostLink[]): Record<string, SignpostLink[]> {
  const grouped: Record<string, SignpostLink[]> = {};
  for (const link of links) grouped[link.rel] = [...(grouped[link.rel] ?? []), link];
  return grouped;
}

/** Level 2, in two passes over the files, so that any number of them can be streamed. */
export async function* linkSet(catalog: Catalog, shown: ShownObject): AsyncGenerator<string> {
  // RFC 9264 has an extension's value in a list.
  const targetOf = ({ href, type, profile }: SignpostLink): object => ({ href, type, profile: profile && [profile] });
  const page = [{ href: shown.pageUrl, type: 'text/html' }];
  const own = Object.entries(groupedByRelation(linksOf(shown))).map(([rel, links]) => [rel, links.map(targetOf)]);
  async function* items(): AsyncGenerator<SignpostLink[]> {
    if (shown.hasFiles) for await (const entries of walkTree(catalog, shown.tree)) yield itemsOf(shown, entries);
  }
  yield `{"linkset":[\n${JSON.stringify({ anchor: shown.pageUrl, ...Object.fromEntries(own) }).slice(0, -1)}`;
  let hasItems = false;
  for await (const links of items()) {
    if (links.length > 0)
      yield `${hasItems ? ',' : ',"item":['}${links.map((link) => JSON.stringify(targetOf(link))).join(',')}`;
    hasItems ||= links.length > 0;
  }
  yield hasItems ? ']}' : '}';
  for (const { href } of descriptionsOf(shown)) yield `,\n${JSON.stringify({ anchor: href, describes: page })}`;
  for await (const links of items())
    yield links.map(({ href }) => `,\n${JSON.stringify({ anchor: href, collection: page })}`).join('');
  yield '\n]}\n';
}

interface Dataset extends Record<string, unknown> {
  description: string;
  creator: { '@type': string; '@id'?: string; name: string }[];
}

export function schemaOrgOf(shown: ShownObject, members: CollectionMember[], baseUrl: string): Dataset {
  const { object, snapshot, citable, pageUrl, hasFiles, urlOf, tree } = shown;
  const { title, description, creators, keywords, license, language, publisher, version } = object.metadata;
  const download = {
    '@type': 'DataDownload',
    encodingFormat: 'application/zip',
    contentUrl: urlOf('content', { view: tree.view }),
    contentSize: `${object.bytes} B`,
  };
  return {
    '@context': 'https://schema.org/',
    '@type': 'Dataset',
    '@id': citable.address,
    identifier: snapshot && citable.address,
    url: pageUrl,
    name: title,
    description: description ?? title,
    creator: creators.map((creator) => ({
      '@type': creator.nameType === 'Organizational' ? 'Organization' : 'Person',
      '@id': addressOfCreator(creator),
      name: creator.name,
    })),
    publisher: { '@type': 'Organization', name: publisher?.name ?? citable.publisher },
    datePublished: snapshot?.publishedAt?.slice(0, 10),
    version: version ?? snapshot?.number,
    keywords,
    inLanguage: language,
    license: license && (licenseUrl(license) ?? license),
    isAccessibleForFree: snapshot?.audience === WORLD && !snapshot.embargoedUntil,
    distribution: hasFiles && object.files > 0 ? [download] : undefined,
    hasPart:
      members.length > 0
        ? members.map(({ object: id, pid }) => (pid ? addressOfPid(baseUrl, pid) : landingPageOf(baseUrl, id)))
        : undefined,
  };
}
