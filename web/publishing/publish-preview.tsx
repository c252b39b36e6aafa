// The part of the Publish page that shows what would become public.
import { queryStringOf } from '../../client/http.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import { WORLD } from '../../model/people/roles.js';
import type { PublicationPreview, StaleView } from '../../model/publishing/publications.js';
import { describeLimits } from '../../model/publishing/terms.js';
import { Badge, ObjectLink } from '../kit/parts.js';
import type { Visit } from '../kit/visit.js';

const FILES_LISTED = 12;
const OBJECTS_WITH_FILES = 5;

/** The cards show these in their own way. */
const SHOWN_ELSEWHERE = ['terms-kept', 'older-public-view', 'view-refreshed', 'view-differs'];

type Released = PublicationPreview['objects'][number];

async function firstPaths({ client }: Visit, { object, version, views, staleViews }: Released): Promise<string[][]> {
  return Promise.all(
    views.map(async ({ view }) => {
      const changes = staleViews.find((stale) => stale.view === view && stale.isRefreshed)?.files ?? [];
      const brought = changes.filter(({ change }) => change !== 'removed');
      for await (const { files } of client.listFiles(object, { version, view }, 10 * FILES_LISTED)) {
        const unchanged = files.filter(({ path }) => !changes.some((one) => one.path === path));
        return [...brought, ...unchanged].slice(0, FILES_LISTED).map(({ path }) => path);
      }
      return [];
    }),
  );
}

export function pathsToShow(visit: Visit, preview: PublicationPreview | undefined): Promise<string[][][]> {
  const first = preview?.objects.toReversed().slice(0, OBJECTS_WITH_FILES) ?? [];
  return Promise.all(first.map((released) => firstPaths(visit, released)));
}

function Stale({ stale: { view, count, files, canRefresh, isRefreshed } }: { stale: StaleView }) {
  return (
    <div class={`notice ${isRefreshed ? 'good' : 'warn'}`}>
      <p>
        {isRefreshed
          ? `The view ${view} is made anew, and so gets these changes:`
          : `The view ${view} is out of date. It lacks these changes, and so would the snapshot, for good:`}
      </p>
      <ul class="paths">
        {files.map(({ path, change }) => (
          <li>
            <span class="exact">{path}</span> was {change}
          </li>
        ))}
        {count > files.length && <li>and {countOf(count - files.length, 'other file')}</li>}
      </ul>
      {!isRefreshed && (
        <p>
          {canRefresh
            ? 'To take them along, tick “Bring the released views up to date” above.'
            : 'It cannot be brought up to date from here. To take them along, make the view again first.'}
        </p>
      )}
    </div>
  );
}

function Release({ released, paths = [] }: { released: Released; paths?: string[][] }) {
  const { object, title, version, isPublic, views, privateViews, staleViews, terms } = released;
  const limits = terms && describeLimits(terms);
  return (
    <div class="card">
      <h3>
        <ObjectLink id={object} title={title} />, version {version}
      </h3>
      {isPublic && <p>It is published already, and is only referred to.</p>}
      {limits && <p>It is {limits}.</p>}
      {staleViews.map((stale) => (
        <Stale stale={stale} />
      ))}
      {views.map(({ view, audience, files: count, bytes }, index) => {
        const listed = paths[index] ?? [];
        const isRefreshed = staleViews.some((stale) => stale.view === view && stale.isRefreshed);
        return (
          <>
            <p>
              <Badge tone="good">{audience === WORLD ? 'To everyone' : 'To all users'}</Badge> {countOf(count, 'file')},{' '}
              {formatBytes(bytes)}, of the view {view}
            </p>
            <ul class="paths">
              {listed.map((path) => (
                <li class="exact">{path}</li>
              ))}
              {count > listed.length && (
                <li>
                  <a href={`/objects/${object}${queryStringOf({ version, view })}#files`}>
                    {isRefreshed ? 'See the view as it is before these changes' : `See all ${countOf(count, 'file')}`}
                  </a>
                </li>
              )}
            </ul>
          </>
        );
      })}
      {privateViews.length > 0 && (
        <p>
          <Badge>Stays private</Badge> the {privateViews.length > 1 ? 'views' : 'view'} {privateViews.join(', ')}
        </p>
      )}
    </div>
  );
}

export function Preview({ preview, paths }: { preview: PublicationPreview; paths: string[][][] }) {
  const referred = new Set(preview.objects.filter(({ isPublic }) => isPublic).map(({ object }) => object));
  const warnings = preview.warnings.filter(
    ({ object, code }) => referred.has(object) || !SHOWN_ELSEWHERE.includes(code),
  );
  return (
    <>
      <h2>What becomes public</h2>
      {preview.problems.map(({ code, object: about, message }) => (
        <p class="notice bad exact">
          {code === 'missing-metadata' ? (
            <>
              {message.replace(/ \(give one.*?\)/, '')} <a href={`/objects/${about}/describe`}>Describe it</a>
            </>
          ) : (
            message
          )}
        </p>
      ))}
      {warnings.map(({ message }) => (
        <p class="notice warn exact">{message}</p>
      ))}
      {preview.objects.toReversed().map((released, index) => (
        <Release released={released} paths={paths[index]} />
      ))}
      <p>
        With the files go the description, attributes and documents, and how the data was computed. Other versions, the
        audit trail, tasks' logs and private inputs stay private.
      </p>
    </>
  );
}
