import type { MetadataChoice } from '../../../model/objects/objects.js';
import { addressOfPid, landingPageOf } from '../../../model/objects/pids.js';
import type { Principal } from '../../../model/people/roles.js';
import type { ObjectFacts } from '../../../model/publishing/shown-object.js';
import { API_ROOT } from '../../../model/routes/contract.js';
import { chooseVersion } from '../../objects/choices.js';
import { describeObject, showsLatest } from '../../objects/describe.js';
import { getVersion, publisherOf } from '../../objects/objects.js';
import { type Access, accessTo } from '../../people/access.js';
import { copiesOf } from '../../storage/copies.js';
import type { ServicesWithUrl } from '../services.js';

export interface FoundObject {
  access: Access;
  facts: ObjectFacts;
}

export async function showObject(
  { catalog, publicUrl, settings }: ServicesWithUrl,
  principal: Principal,
  reference: string,
  choice: MetadataChoice,
): Promise<FoundObject> {
  const access = await accessTo(catalog, principal, reference);
  const tree = await chooseVersion(catalog, access, choice);
  const object = await describeObject({ catalog, publicUrl }, principal, tree.object, choice);
  const isLatest = showsLatest(access, choice);
  const isEdited = Boolean(access.isInsider && choice.version && choice.edited);
  const isChanged =
    (isLatest || isEdited) && (await getVersion(catalog, tree.object, tree.version)).revision !== object.revision;
  const snapshot = object.snapshots.findLast(({ number, version, withdrawn }) =>
    choice.snapshot ? number === choice.snapshot : version === tree.version && !withdrawn && !isChanged,
  );
  const pageUrl = snapshot
    ? landingPageOf(publicUrl, tree.object, snapshot.number)
    : `${object.url}?version=${tree.version}`;
  const citable = {
    metadata: object.metadata,
    publisher: object.metadata.creators.length > 0 ? await publisherOf(catalog, tree.object) : settings.repositoryName,
    year: new Date(snapshot?.publishedAt ?? object.createdAt).getUTCFullYear(),
    address: snapshot ? addressOfPid(publicUrl, snapshot.pid) : pageUrl,
    pid: snapshot?.pid,
    snapshot: snapshot?.number,
  };
  const hasFiles = access.mayRead(tree.version, tree.view);
  const facts = {
    object,
    tree,
    snapshot,
    isInsider: access.isInsider,
    isData: access.object.kind === 'data',
    isLatest,
    hasFiles,
    isDamaged: hasFiles && (await copiesOf(catalog, tree.object)).some(({ lost }) => lost),
    hasLinkMetadata: access.opened.some(({ metadata }) => metadata),
    citable,
    pageUrl,
    apiUrl: `${publicUrl}${API_ROOT}/objects/${tree.object}`,
    chosen: snapshot
      ? { snapshot: `${snapshot.number}` }
      : { version: isLatest ? undefined : `${tree.version}`, edited: isEdited ? 'true' : undefined },
  };
  return { access, facts };
}
