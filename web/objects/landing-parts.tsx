import type { Child } from 'hono/jsx';
import { encodePath } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import type { DocumentSummary, Relation } from '../../model/objects/annotations.js';
import { licenseUrl } from '../../model/objects/metadata.js';
import type { DigitalObject, Snapshot } from '../../model/objects/objects.js';
import { addressOfPid, landingPageOf } from '../../model/objects/pids.js';
import type { Attributes } from '../../model/people/attributes.js';
import { USERS } from '../../model/people/roles.js';
import { cite } from '../../model/publishing/citation.js';
import type { CollectionMember } from '../../model/publishing/publications.js';
import type { ShownObject } from '../../model/publishing/shown-object.js';
import { Fact, Links, ObjectLink } from '../kit/parts.js';
import { pathOfPage, viewOf } from './frame.js';

function standingOf({ snapshot, object }: ShownObject): string {
  if (!snapshot?.publishedAt)
    return object.state === 'tobeclosed' ? 'Not yet: it awaits review' : 'Not in this version';
  return `${snapshot.publishedAt.slice(0, 10)}${snapshot.audience === USERS ? ', to the users of this repository' : ''}`;
}

export function Facts({ shown, baseUrl }: { shown: ShownObject; baseUrl: string }) {
  const { object, snapshot, urlOf } = shown;
  const {
    license,
    keywords = [],
    subjects = [],
    contributors,
    language,
    fundingReferences,
    relatedIdentifiers,
    dates,
  } = object.metadata;
  const terms = license && licenseUrl(license);
  const pidLink = (pid: string | null | undefined): Child =>
    snapshot && pid && <a href={addressOfPid(baseUrl, pid)}>{pid}</a>;
  return (
    <dl class="facts">
      <Fact name="Id">
        <code>{object.id}</code>
      </Fact>
      <Fact name="Identifier">{pidLink(snapshot?.pid)}</Fact>
      <Fact name="All snapshots">{pidLink(object.pid)}</Fact>
      <Fact name="Published">{standingOf(shown)}</Fact>
      <Fact name="Licence">
        {terms ? (
          <a href={terms} rel="license">
            {license}
          </a>
        ) : (
          license
        )}
      </Fact>
      <Fact name="Study">
        {object.investigation && <a href={`/investigations/${object.investigation}`}>Its investigation</a>}
      </Fact>
      <Fact name="Unit">{object.unit && <a href={`/units/${encodePath(object.unit)}`}>{object.unit}</a>}</Fact>
      <Fact name="Keywords">{[...keywords, ...subjects.map(({ subject }) => subject)].join(', ')}</Fact>
      <Fact name="Contributors">{contributors?.map(({ name }) => name).join('; ')}</Fact>
      <Fact name="Language">{language}</Fact>
      <Fact name="Dates">{dates?.map(({ date, dateType }) => `${dateType} ${date}`).join('\n')}</Fact>
      <Fact name="Funded by">{fundingReferences?.map(({ funderName }) => funderName).join('; ')}</Fact>
      <Fact name="Related">
        {relatedIdentifiers?.map((one) => `${one.relationType} ${one.relatedIdentifier}`).join('\n')}
      </Fact>
      <Fact name="For machine learning">
        {snapshot && <a href={urlOf('croissant', { view: shown.tree.view })}>Croissant</a>}
      </Fact>
      <Fact name="All metadata">
        {!shown.hasLinkMetadata && (
          <Links
            all={[
              ['DataCite XML', urlOf('datacite', { format: 'xml' })],
              ['JSON', urlOf('datacite', { format: 'json' })],
            ]}
          />
        )}
      </Fact>
    </dl>
  );
}

export function Citation({ shown: { citable, urlOf } }: { shown: ShownObject }) {
  const formats = Object.entries({ BibTeX: 'bibtex', RIS: 'ris', 'CSL JSON': 'csl' });
  return (
    <>
      <h2>Cite as</h2>
      <blockquote>{cite(citable, 'text').trim()}</blockquote>
      <p>
        <Links all={formats.map(([text, format]) => [text, urlOf('citation', { format })])} />
      </p>
    </>
  );
}

export function Members({ members }: { members: CollectionMember[] }) {
  return (
    <>
      <h2>{countOf(members.length, 'member')}</h2>
      <ol>
        {members.map(({ object, title, snapshot }) => (
          <li>
            <a href={landingPageOf('', object, snapshot)}>{title}</a>
          </li>
        ))}
      </ol>
    </>
  );
}

export function Snapshots({ object: { id, snapshots } }: { object: DigitalObject }) {
  const standingOfSnapshot = ({ withdrawn, publishedAt }: Snapshot): string =>
    withdrawn ? 'withdrawn' : (publishedAt?.slice(0, 10) ?? 'private');
  return snapshots.length > 0 ? (
    <>
      <h2>Snapshots</h2>
      {snapshots.toReversed().map((one) => (
        <div>
          <a href={landingPageOf('', id, one.number)}>{one.pid}</a> <span class="faint">{standingOfSnapshot(one)}</span>
        </div>
      ))}
    </>
  ) : null;
}

export function Annotations({
  attributes,
  documents,
  relations,
  shown,
}: {
  attributes: Attributes;
  documents: DocumentSummary[];
  relations: Relation[];
  shown: ShownObject;
}) {
  const pairs = Object.entries(attributes);
  return pairs.length + documents.length + relations.length > 0 ? (
    <>
      <h2>More about it</h2>
      <dl class="facts wide">
        {pairs.map(([name, value]) => (
          <Fact name={name}>{value}</Fact>
        ))}
        {relations.map(({ type, object }) => (
          <Fact name={type}>
            <ObjectLink id={object} />
          </Fact>
        ))}
        <Fact name="Documents">
          {documents.length > 0 && (
            <Links
              all={documents.map(({ name }) => [
                name,
                pathOfPage(shown.urlOf(`documents/${encodeURIComponent(name)}`)),
              ])}
            />
          )}
        </Fact>
      </dl>
    </>
  ) : null;
}

export function WorkingCopy({ shown }: { shown: ShownObject }) {
  const { view } = viewOf(shown);
  return (
    <>
      <h2>Work on it locally</h2>
      <pre>{`wharf clone ${shown.object.id}${view ? `~${view}` : ''} FOLDER`}</pre>
      <p class="hint">
        Change the files there. <code>wharf push</code> makes them the next version.
      </p>
    </>
  );
}
