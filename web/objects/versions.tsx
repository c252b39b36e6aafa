import { z } from 'zod';
import { queryStringOf } from '../../client/http.js';
import { isBadInput, WharfError } from '../../lib/errors.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import type { DiffPage, HistoryItem } from '../../model/objects/history.js';
import type { TreeChoice } from '../../model/objects/objects.js';
import { landingPageOf } from '../../model/objects/pids.js';
import type { ShownObject } from '../../model/publishing/shown-object.js';
import { Field, Filter, type Option } from '../kit/forms.js';
import { Badge, Pager, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { WhyClosed } from './changing/controls.js';
import { Differences, readDifferences } from './differences.js';
import { isAtWork, mayChangeFiles, objectAt, objectView } from './frame.js';

const VERSIONS_PER_PAGE = 20;
const SNAPSHOT_MARK = 's';

/** A version's number, or a snapshot's after its mark. */
const Side = z.string().regex(/^s?\d{1,9}$/, 'must be the number of a version');
const Comparing = z.object({
  from: Side.optional(),
  to: Side.optional(),
  view: z.string().optional(),
  cursor: z.string().optional(),
  older: z.string().optional(),
});
type Comparing = z.output<typeof Comparing>;

function choiceOf(side: string | undefined): TreeChoice {
  if (side === undefined) return {};
  return side.startsWith(SNAPSHOT_MARK) ? { snapshot: Number(side.slice(1)) } : { version: Number(side) };
}

function nameOfSide(side: string | undefined, version: number): string {
  const { snapshot } = choiceOf(side);
  return snapshot ? `snapshot ${snapshot} (version ${version})` : `version ${version}`;
}

function Version({ shown, item }: { shown: ShownObject; item: HistoryItem }) {
  const { number, createdAt, author, message, story, view } = item;
  const { id, version: newest, versions: all, snapshots } = shown.object;
  const { files = 0, bytes = 0, imported } = all.find((one) => one.number === number) ?? {};
  const isNewest = number === newest;
  return (
    <li>
      <div class="buttons">
        <h3>
          <a href={`/objects/${id}${isNewest ? '' : `?version=${number}`}`}>Version {number}</a>
        </h3>
        {isNewest && <Badge tone="good">Newest</Badge>}
        <span class="faint">
          {author && `${author} · `}
          <When time={createdAt} /> · {countOf(files, 'file')}, {formatBytes(bytes)}
        </span>
      </div>
      {message && <blockquote class="exact">{message}</blockquote>}
      {story.map((sentence) => (
        <p class="exact">{sentence}</p>
      ))}
      {imported && <p class="faint">{`Imported: ${imported.version} of ${imported.id}`}</p>}
      {snapshots
        .filter(({ version }) => version === number)
        .map((one) => (
          <p>
            Snapshot {one.number}: <a href={landingPageOf('', id, one.number)}>{one.pid}</a>
          </p>
        ))}
      <p class="hint">
        <a
          href={`${queryStringOf({ to: number, view: view === shown.tree.view ? undefined : view })}#changes`}
          aria-label={`Changes in version ${number}`}
        >
          Changes
        </a>
        {!isNewest &&
          mayChangeFiles(shown) && [
            ' · ',
            <a href={`/objects/${id}/revert?version=${number}`}>Go back to version {number}</a>,
          ]}
      </p>
    </li>
  );
}

function Comparison({ shown, query, diff }: { shown: ShownObject; query: Comparing; diff: DiffPage | WharfError }) {
  const { id, versions: all, snapshots, views } = shown.object;
  const found = diff instanceof WharfError ? undefined : diff;
  const view = query.view ?? shown.tree.view;
  const sides: Option[] = [
    ...all.toReversed().map(({ number }): Option => [`${number}`, `Version ${number}`]),
    ...snapshots.toReversed().map(({ number }): Option => [`${SNAPSHOT_MARK}${number}`, `Snapshot ${number}`]),
  ];
  const passing = found?.items.flatMap(({ kind, name }) => (kind === 'view' ? [name] : [])) ?? [];
  const choices = [...new Set([...views, ...passing, view])];
  const [from, to] = [nameOfSide(query.from, found?.from ?? 0), nameOfSide(query.to, found?.to ?? 0)];

  return (
    <>
      <h2 id="changes">{found ? (found.from > 0 ? `From ${from} to ${to}` : `What ${to} holds`) : 'Compare'}</h2>
      <Filter to={`/objects/${id}/versions#changes`} submit="Compare">
        <Field name="from" label="From" value={query.from ?? found?.from} options={[...sides, ['0', 'Nothing']]} />
        <Field name="to" label="To" value={query.to ?? found?.to} options={sides} />
        {choices.length > 1 && <Field name="view" label="View" value={view} options={choices} />}
      </Filter>
      {diff instanceof WharfError ? (
        <p class="notice bad exact">{diff.message}</p>
      ) : (
        <>
          <Differences
            items={diff.items}
            empty={
              diff.next || query.cursor
                ? 'These files have only moved with their folder.'
                : `These two are the same${choices.length > 1 ? ` in the view ${view}` : ''}.`
            }
          />
          {diff.from > 0 && diff.items.some(({ kind }) => kind === 'metadata') && (
            <p class="hint">
              Descriptions are compared as they stood when each version was made. An edit counts for the next version.
            </p>
          )}
          <Pager next={diff.next} keeping={{ from: query.from ?? diff.from, to: query.to ?? diff.to }} at="changes" />
        </>
      )}
    </>
  );
}

/** A pair that cannot be compared must not take the history with it. */
function compare(visit: Visit, { tree }: ShownObject, query: Comparing): Promise<DiffPage | WharfError> {
  const [from, to] = [choiceOf(query.from), choiceOf(query.to)];
  const sides = { from: from.version, fromSnapshot: from.snapshot, to: to.version, toSnapshot: to.snapshot };
  return readDifferences(visit, tree.object, { ...sides, view: query.view ?? tree.view, cursor: query.cursor }).catch(
    (error) => (error instanceof WharfError && isBadInput(error.code) ? error : Promise.reject(error)),
  );
}

export const versions: Screen = {
  path: '/objects/:id/versions',
  audience: 'anyone',
  async show(visit) {
    const shown = await objectAt(visit);
    const query = visit.query(Comparing);
    const [history, diff] = await Promise.all([
      visit.client.api.listHistory(shown.object.id, { cursor: query.older, limit: VERSIONS_PER_PAGE }),
      shown.hasFiles ? compare(visit, shown, query) : undefined,
    ]);

    const content = (
      <>
        <h2>Versions</h2>
        <ol class="history" aria-label="Versions">
          {history.items.map((item) => (
            <Version shown={shown} item={item} />
          ))}
        </ol>
        <Pager next={history.next} name="older" />
        {isAtWork(shown) && <WhyClosed object={shown.object} />}
        {diff && <Comparison shown={shown} query={query} diff={diff} />}
      </>
    );
    return objectView(visit, shown, 'Versions', content);
  },
};
