// An object as its landing page, its citation and its link set all show it.

import { encodePath } from '../../lib/paths.js';
import type { Metadata } from '../objects/metadata.js';
import type { DigitalObject, MetadataChoice, Snapshot, TreeChoice } from '../objects/objects.js';
import type { TreeRef } from '../objects/trees.js';
import { LINK_PARAMETER } from '../people/sign-in.js';

export interface Citable {
  metadata: Metadata;
  /** Where the metadata names none. */
  publisher: string;
  year: number;
  address: string;
  pid?: string;
  snapshot?: number;
}

/** Where an old version's page leads to: a file's `path`, a `folder`, or with neither the top. */
export interface NewestPlace {
  version: number;
  view: string;
  folder?: string;
  path?: string;
  /** It has another path there. */
  isMoved?: boolean;
}

export interface ObjectFacts {
  object: DigitalObject;
  tree: TreeRef;
  /** The snapshot that is shown, if it is one. */
  snapshot?: Snapshot;
  isInsider: boolean;
  isData: boolean;
  /** It is the object as it is now, and not a version or snapshot that was asked for. */
  isLatest: boolean;
  /** Set where the reader may see a newer version. */
  newest?: NewestPlace;
  /** Its metadata was edited while this version was the newest. A snapshot is shown without those edits. */
  wasEdited?: boolean;
  hasFiles: boolean;
  /** Some file of the object has no good copy. */
  isDamaged: boolean;
  /** The reader has a reviewer link that brings its own metadata. */
  hasLinkMetadata: boolean;
  citable: Citable;
  pageUrl: string;
  apiUrl: string;
  /** The query that chooses what is shown. */
  chosen: { snapshot?: string; version?: string; edited?: string };
}

export interface ShownObject extends ObjectFacts {
  /** The address of a route below the object, for what is shown. */
  urlOf(route: string, more?: Record<string, string | undefined>): string;
}

/** `review` is the secret of the reviewer link that the reader has come by. */
export function withUrls(facts: ObjectFacts, review?: string): ShownObject {
  const urlOf: ShownObject['urlOf'] = (route, more = {}) => {
    const pairs = Object.entries({ ...facts.chosen, ...more, [LINK_PARAMETER]: review }).filter(
      (pair): pair is [string, string] => Boolean(pair[1]),
    );
    const query = pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : '';
    return `${route ? `${facts.apiUrl}/${route}` : facts.object.url}${query}`;
  };
  return { ...facts, urlOf };
}

export function fileUrl({ urlOf, tree }: ShownObject, path: string): string {
  return urlOf(`content/${encodePath(path)}`, { view: tree.view });
}

export type SignpostLink = { rel: string; href: string; type?: string; profile?: string };

export function linkHeader(links: SignpostLink[]): string {
  const written = links.map(
    ({ rel, href, type, profile }) =>
      `<${href}>; rel="${rel}"${type ? `; type="${type}"` : ''}${profile ? `; profile="${profile}"` : ''}`,
  );
  return written.join(', ');
}

export type ShownFile = { path: string; mtime: string | null; mediaType: string } & (
  | { url: null; sha256: string; size: number }
  | { url: string; sha256: null }
);
export type ShownEntry = ShownFile | { path: string; url: null; sha256: null };

export const IMAGE = /^image\/(png|jpeg|gif|webp|avif|bmp|svg\+xml)$/;
export const PDF = 'application/pdf';
export const PREVIEW_BYTES = 256 * 1024;

export interface PreviewedFile {
  file: ShownFile;
  /** Up to PREVIEW_BYTES, in base64. A file that the browser shows by itself has none. */
  beginning?: string;
}

/** Asks the API for the metadata that a page with this query shows. */
export function metadataChoiceOf({ chosen }: ObjectFacts, { version, snapshot }: TreeChoice): MetadataChoice {
  return { version, snapshot, edited: chosen.edited ? true : undefined };
}
