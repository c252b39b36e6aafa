import { raw } from 'hono/html';
import type { Child } from 'hono/jsx';
import { nameOf } from '../../lib/paths.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import { isReviewer, WORLD } from '../../model/people/roles.js';
import {
  linkHeader,
  metadataChoiceOf,
  type PreviewedFile,
  type ShownObject,
} from '../../model/publishing/shown-object.js';
import { LandingQuery, type Overview, type Tombstone } from '../../model/routes/pages.js';
import { COPYING, type View } from '../kit/layout.js';
import { Fact } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { SignInForm } from '../kit/sign-in-form.js';
import type { Visit } from '../kit/visit.js';
import { AgeNotice } from './age-notice.js';
import { ErasureNotices } from './erase.js';
import { Files, MissingFolder } from './files.js';
import { mayChangeFiles, objectView, shownTo } from './frame.js';
import { Annotations, Citation, Facts, Members, Snapshots, WorkingCopy } from './landing-parts.js';
import { Origin, Results } from './origin.js';
import { previewOf } from './preview.js';
import { UseThisData } from './use-this-data.js';

/** Inside a script element, "<" could end it. */
function jsonLdScript(value: object): Child {
  return <script type="application/ld+json">{raw(JSON.stringify(value).replaceAll('<', '\\u003c'))}</script>;
}

async function readmeOf(shown: ShownObject, readme: PreviewedFile): Promise<Child> {
  const drawn = await previewOf(shown, readme);
  return (
    drawn && (
      <section class="card">
        <h2 class="exact">{nameOf(readme.file.path)}</h2>
        {drawn}
      </section>
    )
  );
}

async function annotationsOf({ client }: Visit, shown: ShownObject, query: LandingQuery): Promise<Child> {
  const [id, choice] = [shown.object.id, metadataChoiceOf(shown, query)];
  const [{ attributes }, documents, relations] = await Promise.all([
    client.annotations.getAttributes(id, choice),
    client.annotations.listDocuments(id, choice),
    client.annotations.listRelations(id, choice),
  ]);
  return <Annotations shown={shown} attributes={attributes} documents={documents.items} relations={relations.items} />;
}

async function overview(visit: Visit, shown: ShownObject, found: Overview, query: LandingQuery): Promise<Child> {
  const { members, isMissing, entries, usage, lineage } = found;
  const { folder = '' } = query;
  // A link to a folder leads straight to the files, so there it stands with them.
  const age = <AgeNotice shown={shown} path={folder} />;
  const isListed = entries && (entries.items.length > 0 || shown.object.files > 0 || folder !== '');
  const { object, snapshot } = shown;
  const { metadata, provenance } = object;
  const isReviewed = isReviewer(visit.principal);
  const [readme, annotations] = await Promise.all([
    found.readme && readmeOf(shown, found.readme),
    !isReviewed && annotationsOf(visit, shown, query),
  ]);
  return (
    <div class="columns">
      <div>
        {isReviewed && <p class="notice">You see this through a reviewer link. Please do not pass it on.</p>}
        {!folder && age}
        {snapshot?.withdrawn && (
          <p class="notice bad exact">{`This snapshot was withdrawn: ${snapshot.withdrawn.reason}`}</p>
        )}
        <ErasureNotices snapshot={snapshot} />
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
        {folder && age}
        {isMissing && <MissingFolder shown={shown} folder={folder} />}
        {isListed && <Files shown={shown} folder={folder} entries={entries} />}
        {usage && <UseThisData visit={visit} shown={shown} usage={usage} folder={folder} />}
        {readme}
        {annotations}
        {provenance && lineage && <Origin shown={shown} provenance={provenance} lineage={lineage} />}
        {lineage && <Results lineage={lineage} />}
      </div>
      <aside class="card" aria-label="Details">
        <h2>Details</h2>
        <Facts shown={shown} baseUrl={visit.site.publicUrl} />
        {snapshot && <Citation shown={shown} />}
        <Snapshots object={object} />
        {mayChangeFiles(shown) && <WorkingCopy shown={shown} />}
      </aside>
    </div>
  );
}

async function objectPage(visit: Visit, found: Overview, query: LandingQuery): Promise<View> {
  const [shown, { links, description }] = [shownTo(visit, found.facts), found];
  // The same address gives the object's records to those who ask for them.
  visit.c.header('vary', 'accept');
  if (links.length > 0) visit.c.header('link', linkHeader(links));
  const isPublic = shown.snapshot?.audience === WORLD && !isReviewer(visit.principal);
  const head = [
    isPublic ? jsonLdScript(description) : <meta name="robots" content="noindex" />,
    ...links.map((link) => <link {...link} />),
  ];
  const view = objectView(visit, shown, 'Overview', await overview(visit, shown, found, query), query.folder);
  return { ...view, head, script: found.usage && COPYING };
}

function tombstone({ metadata, snapshot }: Tombstone): View {
  const content = (
    <>
      <p class="faint">{metadata.creators.map(({ name }) => name).join('; ')}</p>
      <p class="notice">This snapshot has been withdrawn, and its files are no longer available.</p>
      <dl class="facts wide">
        <Fact name="Identifier">{snapshot.pid}</Fact>
        <Fact name="Published">{snapshot.publishedAt?.slice(0, 10)}</Fact>
        <Fact name="Withdrawn">{snapshot.withdrawn?.at.slice(0, 10)}</Fact>
        <Fact name="Reason">{snapshot.withdrawn?.reason}</Fact>
      </dl>
    </>
  );
  return { title: metadata.title, content, status: 410, isNarrow: true };
}

function signInView(visit: Visit): View {
  const ask = <p>There is nothing public at this address. If it is private and you have been given access, sign in.</p>;
  return {
    title: 'Sign in to see this',
    content: [ask, <SignInForm next={visit.address} />],
    status: 404,
    isNarrow: true,
  };
}

export const landing: Screen = {
  path: '/objects/:id{[^/]+|[^/]+/[^/]+/[^/]+}',
  audience: 'anyone',
  async show(visit) {
    const query = visit.query(LandingQuery);
    const found = await visit.pages.showLanding(visit.param('id'), query);
    if (found.kind === 'overview') return objectPage(visit, found, query);
    return found.kind === 'tombstone' ? tombstone(found) : signInView(visit);
  },
};
