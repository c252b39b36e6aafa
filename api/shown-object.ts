import type { Access } from '../core/catalog/access.js';
import { accessTo } from '../core/catalog/access.js';
import { chooseVersion } from '../core/catalog/choices.js';
import { copiesOf } from '../core/catalog/copies.js';
import { describeObject } from '../core/catalog/describe.js';
import { getVersion } from '../core/catalog/objects.js';
import { publisherOf } from '../core/catalog/publisher.js';
import type { Citable } from '../core/formats/citation.js';
import type { DigitalObject, Snapshot, TreeChoice } from '../core/model/objects.js';
import { encodePath } from '../core/model/paths.js';
import { addressOfPid } from '../core/model/pids.js';
import { API_ROOT } from '../core/model/routes/contract.js';
import type { TreeRef } from '../core/model/trees.js';
import { LINK_PARAMETER } from './auth.js';
import { landingPageUrl, pageOfTree } from './context.js';
import type { Sending } from './send-bytes.js';

// An object as its landing page, its citation and its link set all show it.

export interface ShownObject {
  access: Access;
  object: DigitalObject;
  tree: TreeRef;
  /** The snapshot that is shown, if it is one. */
  snapshot?: Snapshot;
  hasFiles: boolean;
  /** Some file of the object has no good copy. */
  isDamaged: boolean;
  citable: Citable;
  pageUrl: string;
  /** The address of a route below the object, for what is shown. */
  urlOf(route: string, more?: Record<string, string | undefined>): string;
}

export async function showObject(
  { c, services, principal }: Sending,
  reference: string,
  choice: TreeChoice,
): Promise<ShownObject> {
  const { catalog, publicUrl } = services;
  const access = await accessTo(catalog, principal, reference);
  const tree = await chooseVersion(catalog, access, choice);
  const described = await describeObject(catalog, principal, tree.object, choice);
  const object = { ...described, url: landingPageUrl(services, tree.object) };
  const isLatest = access.isInsider && !choice.version && !choice.snapshot;
  const isChanged = isLatest && (await getVersion(catalog, tree.object, tree.version)).revision !== object.revision;
  const snapshot = object.snapshots.findLast(({ number, version, withdrawn }) =>
    choice.snapshot ? number === choice.snapshot : version === tree.version && !withdrawn && !isChanged,
  );
  const review = principal.type === 'anonymous' && principal.link ? c.req.query(LINK_PARAMETER) : undefined;
  const chosen = snapshot ? { snapshot: `${snapshot.number}` } : { version: isLatest ? undefined : `${tree.version}` };
  const queryOf = (more: Record<string, string | undefined>): string => {
    const pairs = Object.entries({ ...chosen, ...more, [LINK_PARAMETER]: review }).filter(
      (pair): pair is [string, string] => Boolean(pair[1]),
    );
    return pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : '';
  };
  const pageUrl = snapshot ? landingPageUrl(services, tree.object, snapshot.number) : pageOfTree(services, tree);
  const citable = {
    metadata: object.metadata,
    publisher:
      object.metadata.creators.length > 0 ? await publisherOf(catalog, tree.object) : services.settings.repositoryName,
    year: new Date(snapshot?.publishedAt ?? object.createdAt).getUTCFullYear(),
    address: snapshot ? addressOfPid(publicUrl, snapshot.pid) : pageUrl,
    pid: snapshot?.pid,
    snapshot: snapshot?.number,
  };
  const urlOf: ShownObject['urlOf'] = (route, more = {}) =>
    `${route ? `${publicUrl}${API_ROOT}/objects/${tree.object}/${route}` : object.url}${queryOf(more)}`;
  const hasFiles = access.mayRead(tree.version, tree.view);
  const isDamaged = hasFiles && (await copiesOf(catalog, tree.object)).some(({ lost }) => lost);
  return { access, object, tree, snapshot, hasFiles, isDamaged, citable, pageUrl, urlOf };
}

export function fileUrl({ urlOf, tree }: ShownObject, path: string): string {
  return urlOf(`content/${encodePath(path)}`, { view: tree.view });
}
