// What all pages of an object share: its title, standing, buttons and tabs.

import type { Child } from 'hono/jsx';
import { queryStringOf } from '../../client/http.js';
import { Orcid } from '../../lib/orcid.js';
import type { Metadata } from '../../model/objects/metadata.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import { atLeast, isReviewer, type Role, WORLD } from '../../model/people/roles.js';
import { type ObjectFacts, type ShownObject, withUrls } from '../../model/publishing/shown-object.js';
import type { View } from '../kit/layout.js';
import { Badge, ButtonLink, type Link, Tabs } from '../kit/parts.js';
import { reviewOf } from '../kit/review.js';
import type { Visit } from '../kit/visit.js';

function Standing({ shown: { object, snapshot, isInsider } }: { shown: ShownObject }) {
  if (snapshot?.withdrawn) return <Badge tone="bad">Withdrawn</Badge>;
  if (snapshot?.embargoedUntil) return <Badge tone="warn">Under embargo</Badge>;
  if (snapshot?.audience)
    return <Badge tone="good">{snapshot.audience === WORLD ? 'Published' : 'Published to users'}</Badge>;
  if (object.state === 'tobeclosed') return <Badge tone="warn">Awaiting review</Badge>;
  if (!isInsider) return <Badge>Not published</Badge>;
  return (
    <Badge>{object.snapshots.some(({ audience }) => audience) ? 'This version is not published' : 'Private'}</Badge>
  );
}

function Buttons({ visit, shown, folder }: { visit: Visit; shown: ShownObject; folder?: string }) {
  const { object, isData } = shown;
  const [base, isOpen] = [`/objects/${object.id}`, object.state === 'open'];
  const may = (role: Role): boolean => atLeast(object.role, role) && isData;
  return visit.user ? (
    <p class="buttons">
      {mayChangeFiles(shown) && <ButtonLink href={addFilesPage(shown, folder)} text="Add files" />}
      {may(isOpen ? 'MEMBER' : 'CURATOR') && <ButtonLink href={`${base}/describe`} text="Describe" />}
      <a
        class="button plain"
        href={`/run${queryStringOf({ object: object.id, version: object.version, view: object.view })}`}
      >
        Run an app
      </a>
      {may('MANAGER') && <ButtonLink href={`${base}/access`} text="Share" />}
      {may('MANAGER') && (
        <a class={`button ${isOpen ? 'primary' : 'plain'}`} href={`${base}/publish`}>
          {isOpen ? 'Publish' : 'Publication'}
        </a>
      )}
    </p>
  ) : null;
}

/** `tab` names the page, also where it has no tab. `folder` is the one that is open. */
export function objectView(visit: Visit, shown: ShownObject, tab: string, content: Child, folder?: string): View {
  const { object, isInsider } = shown;
  const { title, titleLang, creators } = object.metadata;
  const names = isReviewer(visit.principal)
    ? []
    : ['Versions', 'Lineage', ...(isInsider ? ['Access', 'Activity', 'Copies'] : [])];
  const tabs = names.map((name): Link => [name, `/objects/${object.id}/${name.toLowerCase()}`]);
  const heading = (
    <div class="object">
      <p>
        <Standing shown={shown} />{' '}
        <span class="faint">
          {shown.snapshot ? `Snapshot ${shown.snapshot.number}, of version` : 'Version'} {object.version}
          {object.group && ` · ${object.group}`}
        </span>
      </p>
      <h1 lang={titleLang}>{title}</h1>
      {creators.length > 0 && (
        <p class="creators">
          {creators.map((creator, index) => [index > 0 && '; ', <CreatorName creator={creator} />])}
        </p>
      )}
      {shown.isDamaged && (
        <p class="notice bad">
          Some files of this object are damaged and have no good copy, so downloading them fails. Nothing has been
          overwritten. Tell an administrator, and keep any copy that you have.
        </p>
      )}
      <Buttons visit={visit} shown={shown} folder={folder} />
      <Tabs
        label="This object"
        current={tab}
        all={[
          [
            'Overview',
            tab === 'Overview' || isReviewer(visit.principal) ? pageAt(shown, '', {}) : `/objects/${object.id}`,
          ],
          ...tabs,
        ]}
      />
    </div>
  );
  return {
    title: tab === 'Overview' ? title : `${tab}: ${title}`,
    heading,
    content,
    head: <meta name="robots" content="noindex" />,
  };
}

export function orcidOf({ nameIdentifiers = [] }: Metadata['creators'][number]): string | undefined {
  return nameIdentifiers
    .filter(({ nameIdentifier, nameIdentifierScheme }) => /orcid/i.test(nameIdentifierScheme ?? nameIdentifier))
    .map(({ nameIdentifier }) => Orcid.safeParse(nameIdentifier).data)
    .find(Boolean);
}

function CreatorName({ creator }: { creator: Metadata['creators'][number] }) {
  const orcid = orcidOf(creator);
  return orcid ? <a href={orcid}>{creator.name}</a> : <span>{creator.name}</span>;
}

/** Without the server's name, so that a link stays on the host that the browser has signed in to. */
export function pathOfPage(url: string): string {
  const { pathname, search } = new URL(url);
  return pathname + search;
}

export function shownTo(visit: Visit, facts: ObjectFacts): ShownObject {
  return withUrls(facts, reviewOf(visit));
}

export async function objectAt(visit: Visit): Promise<ShownObject> {
  return shownTo(visit, await visit.pages.showObject(visit.param('id')));
}

/** The address of one of the object's other pages, for the same version and reader. */
export function pageAt(shown: ShownObject, name: string, query: Record<string, string | undefined>): string {
  // The object as it is now stays that, even while it equals a snapshot.
  const unpinned = shown.isLatest && { snapshot: undefined };
  const { pathname, search } = new URL(shown.urlOf('', { ...unpinned, edited: undefined, ...query }));
  return `${pathname}${name && `/${name}`}${search}`;
}

export function viewOf({ tree }: ShownObject): { view?: string } {
  return { view: tree.view === DEFAULT_VIEW ? undefined : tree.view };
}

export function folderPage(shown: ShownObject, folder: string): string {
  return pageAt(shown, '', { ...viewOf(shown), folder });
}

export function addFilesPage(shown: ShownObject, folder?: string): string {
  return `/deposit${queryStringOf({ object: shown.object.id, ...viewOf(shown), folder: folder || undefined })}`;
}

/** The reader is a contributor, and looks at the files as they are now. */
export function isAtWork({ object, isData, isLatest, snapshot, newest }: ShownObject): boolean {
  return atLeast(object.role, 'MEMBER') && isData && (isLatest || !(snapshot || newest));
}

export function mayChangeFiles(shown: ShownObject): boolean {
  return isAtWork(shown) && shown.object.state === 'open';
}
