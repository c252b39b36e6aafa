import { accepts } from 'hono/accepts';
import { raw } from 'hono/html';
import type { Child } from 'hono/jsx';
import { z } from 'zod';
import { isNamed } from '../../../core/catalog/access.js';
import { listFolder } from '../../../core/catalog/folders.js';
import { getVersion } from '../../../core/catalog/objects.js';
import { objects } from '../../../core/catalog/schema/holdings.js';
import type { SnapshotRow } from '../../../core/catalog/snapshots.js';
import { snapshotsOf, wasReleasedTo } from '../../../core/catalog/snapshots.js';
import { findInTree } from '../../../core/catalog/trees.js';
import { WharfError } from '../../../core/model/errors.js';
import type { TreeChoice } from '../../../core/model/objects.js';
import { joinPath, nameOf } from '../../../core/model/paths.js';
import { CITATION_TYPES, type CollectionMember } from '../../../core/model/publications.js';
import { WORLD } from '../../../core/model/roles.js';
import { TreeQuery } from '../../../core/model/routes/contract.js';
import { Path, verbatim } from '../../../core/model/text.js';
import { countOf, formatBytes } from '../../../core/model/units.js';
import { listMembers } from '../../../core/publishing/collections.js';
import { lineageOf } from '../../../core/tasks/lineage.js';
import { sendCitation } from '../../routes/citing.js';
import { sendDataCite } from '../../routes/metadata.js';
import type { ShownObject } from '../../shown-object.js';
import { DATACITE_TYPES, headerLinks, linkHeader, schemaOrgOf } from '../../signposting.js';
import type { View } from '../kit/layout.js';
import { Fact } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { SignInForm } from '../sign-in.js';
import { Files } from './files.js';
import { isForReviewer, objectAt, objectView } from './frame.js';
import { Annotations, Citation, Facts, Members, Origin, Results, Snapshots } from './landing-parts.js';
import { previewOf } from './preview.js';

const ENTRIES_PER_PAGE = 100;
const NEAREST_TASKS = 20;
const JSON_LD = 'application/ld+json';
const CITATIONS = ['bibtex', 'ris', 'csl'] as const;

const PageQuery = TreeQuery.extend({
  folder: Path.optional(),
  from: verbatim(255).optional(),
  cursor: z.string().optional(),
}).strip();
type PageQuery = z.output<typeof PageQuery>;

/** Inside a script element, "<" could end it. */
function jsonLdScript(value: object): Child {
  return <script type={JSON_LD}>{raw(JSON.stringify(value).replaceAll('<', '\\u003c'))}</script>;
}

const READMES = ['README.md', 'README.txt', 'README', 'readme.md', 'Readme.md', 'readme.txt'];

async function readmeOf(visit: Visit, shown: ShownObject, folder: string): Promise<Child> {
  const found = await Promise.all(
    READMES.map((name) => findInTree(visit.services.catalog, shown.tree, joinPath(folder, name))),
  );
  const file = found.find((entry) => entry?.sha256);
  if (!file || file.sha256 === null) return null;
  // A damaged README must not take the page with it.
  const drawn = await previewOf(visit, shown, file).catch((error) =>
    error instanceof WharfError ? undefined : Promise.reject(error),
  );
  return (
    drawn && (
      <section class="card">
        <h2 class="exact">{nameOf(file.path)}</h2>
        {drawn}
      </section>
    )
  );
}

/** Starts a page just before the names that begin with `from`. */
function cursorBefore(folder: string, from: string): string {
  const letters = [...from];
  const last = letters.pop()?.codePointAt(0) ?? 1;
  const before = `${letters.join('')}${String.fromCodePoint(Math.max(1, last - 1)).toWellFormed()}\u{10ffff}`;
  return Buffer.from(joinPath(folder, before)).toString('base64url');
}

async function annotationsOf({ api }: Visit, shown: ShownObject, { version, snapshot }: PageQuery): Promise<Child> {
  const [id, choice] = [shown.object.id, { version, snapshot }];
  const [{ attributes }, documents, relations] = await Promise.all([
    api.annotations.getAttributes(id, choice),
    api.annotations.listDocuments(id, choice),
    api.annotations.listRelations(id, choice),
  ]);
  return <Annotations shown={shown} attributes={attributes} documents={documents.items} relations={relations.items} />;
}

async function overview(
  visit: Visit,
  shown: ShownObject,
  query: PageQuery,
  members: CollectionMember[],
): Promise<Child> {
  const {
    principal,
    services: { catalog, publicUrl },
  } = visit;
  const { object, tree, snapshot, hasFiles } = shown;
  const { metadata, provenance } = object;
  const { folder = '', from, cursor = from && cursorBefore(folder, from) } = query;
  const [isListed, isReviewed] = [hasFiles && object.files > 0, isForReviewer(visit)];
  const [entries, readme, lineage, annotations] = await Promise.all([
    isListed && listFolder(catalog, tree, folder, { cursor, limit: ENTRIES_PER_PAGE }),
    isListed && readmeOf(visit, shown, folder),
    !isReviewed && lineageOf(catalog, principal, tree, NEAREST_TASKS),
    !isReviewed && annotationsOf(visit, shown, query),
  ]);
  return (
    <div class="columns">
      <div>
        {isReviewed && <p class="notice">You see this through a reviewer link. Please do not pass it on.</p>}
        {snapshot?.withdrawn && (
          <p class="notice bad exact">{`This snapshot was withdrawn: ${snapshot.withdrawn.reason}`}</p>
        )}
        {object.reviewComment && (
          <p class="notice warn exact">{`A curator rejected its publication: ${object.reviewComment}`}</p>
        )}
        {metadata.description && <p class="exact">{metadata.description}</p>}
        {members.length > 0 && <Members members={members} />}
        {(object.files > 0 || members.length === 0) && (
          <h2 id="files">{`${countOf(object.files, 'file')}, ${formatBytes(object.bytes)}`}</h2>
        )}
        {snapshot?.embargoedUntil && (
          <p class="notice warn">{`The files are under embargo until ${snapshot.embargoedUntil.slice(0, 10)}.`}</p>
        )}
        {entries && <Files shown={shown} folder={folder} entries={entries} />}
        {readme}
        {annotations}
        {provenance && lineage && <Origin provenance={provenance} lineage={lineage} />}
        {lineage && <Results lineage={lineage} />}
      </div>
      <aside class="card" aria-label="Details">
        <h2>Details</h2>
        <Facts shown={shown} baseUrl={publicUrl} />
        {snapshot && <Citation shown={shown} />}
        <Snapshots object={object} />
      </aside>
    </div>
  );
}

/** The page, or whichever record of the object the request accepts. */
async function objectPage(request: Visit, shown: ShownObject, query: PageQuery): Promise<View | Response> {
  const { c, services, principal } = request;
  const { catalog, publicUrl } = services;
  const { access, object, snapshot } = shown;
  const isReviewed = isForReviewer(request);
  const members = isReviewed
    ? []
    : await listMembers(catalog, principal, access, snapshot ? { snapshot: snapshot.number } : query);
  const description = schemaOrgOf(shown, members, publicUrl);

  const types = [
    'text/html',
    JSON_LD,
    ...Object.values(DATACITE_TYPES),
    ...CITATIONS.map((format) => CITATION_TYPES[format]),
  ];
  const type = accepts(c, { header: 'Accept', supports: isReviewed ? ['text/html'] : types, default: 'text/html' });
  c.header('vary', 'accept');
  if (type === JSON_LD) return c.body(JSON.stringify(description), 200, { 'content-type': JSON_LD });
  const [record, citation] = [
    (['xml', 'json'] as const).find((one) => DATACITE_TYPES[one] === type),
    CITATIONS.find((one) => CITATION_TYPES[one] === type),
  ];
  if (record) return sendDataCite(request, object, { ...query, snapshot: snapshot?.number }, record, type);
  if (citation) return sendCitation(c, shown, citation);

  const links = isReviewed ? [] : await headerLinks(services, shown);
  if (links.length > 0) c.header('link', linkHeader(links));
  const isPublic = snapshot?.audience === WORLD && !isReviewed;
  const head = [
    isPublic ? jsonLdScript(description) : <meta name="robots" content="noindex" />,
    ...links.map((link) => <link {...link} />),
  ];
  return { ...objectView(request, shown, 'Overview', await overview(request, shown, query, members)), head };
}

async function tombstone({ services }: Visit, snapshot: SnapshotRow): Promise<View> {
  const { metadata } = await getVersion(services.catalog, snapshot.objectId, snapshot.version);
  const content = (
    <>
      <p class="faint">{metadata.creators.map(({ name }) => name).join('; ')}</p>
      <p class="notice">This snapshot has been withdrawn, and its files are no longer available.</p>
      <dl class="facts wide">
        <Fact name="Identifier">{snapshot.pid}</Fact>
        <Fact name="Published">{snapshot.publishedAt?.toISOString().slice(0, 10)}</Fact>
        <Fact name="Withdrawn">{snapshot.withdrawnAt?.toISOString().slice(0, 10)}</Fact>
        <Fact name="Reason">{snapshot.withdrawalReason}</Fact>
      </dl>
    </>
  );
  return { title: metadata.title, content, status: 410, isNarrow: true };
}

/** An object that is private and one that does not exist get the same page. */
async function refusalPage(request: Visit, reference: string, choice: TreeChoice, error: WharfError): Promise<View> {
  const { services, principal } = request;
  const [object] = await services.catalog.select({ id: objects.id }).from(objects).where(isNamed(reference));
  const once = (await snapshotsOf(services.catalog, object?.id ?? '')).filter(
    (one) => one.withdrawnAt && wasReleasedTo(principal, one),
  );
  const withdrawn = once.findLast(
    ({ number, version }) => (choice.snapshot ?? number) === number && (choice.version ?? version) === version,
  );
  if (withdrawn && !choice.view) return tombstone(request, withdrawn);
  if (principal.type !== 'anonymous') throw error;
  const ask = <p>There is nothing public at this address. If it is private and you have been given access, sign in.</p>;
  return {
    title: 'Sign in to see this',
    content: [ask, <SignInForm next={request.address} />],
    status: 404,
    isNarrow: true,
  };
}

export const landing: Screen = {
  path: '/objects/:id{[^/]+|[^/]+/[^/]+/[^/]+}',
  audience: 'anyone',
  async show(visit) {
    const query = visit.query(PageQuery);
    let shown: ShownObject;
    try {
      shown = await objectAt(visit, query);
    } catch (error) {
      if (error instanceof WharfError && ['not-found', 'withdrawn'].includes(error.code))
        return refusalPage(visit, visit.param('id'), query, error);
      throw error;
    }
    return objectPage(visit, shown, query);
  },
};
