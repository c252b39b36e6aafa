// The folders or files that a task runs for: their list on its page, and the page of each.

import type { Child } from 'hono/jsx';
import { z } from 'zod';
import { queryStringOf } from '../../client/http.js';
import { WharfError } from '../../lib/errors.js';
import { type ItemCounts, NO_ITEMS, type Operation } from '../../model/operations/operations.js';
import { ITEM_STATES, type Item, type ItemState } from '../../model/tasks/items.js';
import { describeCounts } from '../../model/tasks/step-text.js';
import { Badge, Bar, Empty, type Link, Links, Pager, stateOf, Table, Tabs, type Tone } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { withoutCommand } from '../kit/words.js';
import { Log } from './log.js';

const ITEMS_PER_PAGE = 50;

const STANDINGS: Record<ItemState, { word: string; tone?: Tone; withoutLog: string }> = {
  waiting: { word: 'Not run yet', withoutLog: 'It has not run yet.' },
  running: { word: 'Running', tone: 'busy', withoutLog: 'What the app prints appears here.' },
  made: { word: 'Made', tone: 'good', withoutLog: 'The app printed nothing.' },
  reused: { word: 'Reused', tone: 'good', withoutLog: 'An earlier run had made its output, so it did not run here.' },
  failed: { word: 'Failed', tone: 'bad', withoutLog: 'The app printed nothing.' },
};

const ItemsQuery = z.object({ state: z.enum(ITEM_STATES).optional(), cursor: z.string().optional() });

export function itemPage(task: string, { path }: Item): string {
  return `/operations/${task}/item${queryStringOf({ path })}`;
}

export function shareDone({ total, made, reused }: ItemCounts): number {
  return total > 0 ? (made + reused) / total : 0;
}

/** A task that was stopped leaves its items as they were. */
function ItemBadge({ item: { state }, task }: { item: Item; task: Operation }) {
  const { word, tone } = STANDINGS[state];
  return state === 'running' && task.done ? <Badge>Stopped</Badge> : <Badge tone={tone}>{word}</Badge>;
}

function StateTabs({ task, counts, state }: { task: string; counts: ItemCounts; state?: ItemState }) {
  const { total, reused, failed, running, made } = counts;
  const numbers = { ...counts, waiting: total - reused - failed - running - made };
  const tabOf = (one?: ItemState): Link => [
    `${one ? STANDINGS[one].word : 'All'} (${numbers[one ?? 'total'].toLocaleString('en')})`,
    `/operations/${task}${queryStringOf({ state: one })}#items`,
  ];
  const states = ITEM_STATES.toReversed().filter((one) => numbers[one] > 0 || one === state);
  return <Tabs label="Items by state" all={[undefined, ...states].map(tabOf)} current={tabOf(state)[0]} />;
}

export async function itemsOf(visit: Visit, task: Operation): Promise<Child> {
  const { id, items: counts = NO_ITEMS, reused, done } = task;
  const query = visit.query(ItemsQuery);
  const { items, next } = await visit.client.computing.listItems(id, { ...query, limit: ITEMS_PER_PAGE });
  const rows = items.map((item) => [
    <a class="exact" href={itemPage(id, item)}>
      {item.path}
    </a>,
    <>
      <ItemBadge item={item} task={task} /> {item.error && withoutCommand(item.error.message)}
    </>,
  ]);
  const listed = reused ? (
    <p>An earlier result had all of them, so none ran here.</p>
  ) : (
    <>
      <StateTabs task={id} counts={counts} state={query.state} />
      <Table label="Items" columns={['Item and its log', 'State']} rows={rows} empty="There is no such item now." />
      <Pager next={next} at="items" />
    </>
  );
  return (
    <div data-state={stateOf(counts, items, reused, done)}>
      <h2 id="items">Items</h2>
      {counts.total > 0 ? (
        [<p>{describeCounts(counts)}</p>, <Bar share={shareDone(counts)} />, listed]
      ) : (
        <Empty>{done ? 'It ended before it had any.' : 'They are known once the task has its inputs.'}</Empty>
      )}
    </div>
  );
}

export const itemScreen: Screen = {
  path: '/operations/:id/item',
  audience: 'user',
  async show(visit) {
    const { client, c } = visit;
    const [task, path] = [await client.getOperation(visit.param('id')), c.req.query('path') ?? ''];
    const [item] = path ? (await client.computing.listItems(task.id, { path })).items : [];
    if (!item) throw new WharfError('not-found', `This task has no item “${path}”.`);
    const log = await client.computing.readItemLog(task.id, item.number);
    const links: Link[] = [['All items of its step', `/operations/${task.id}#items`]];
    if (task.pipeline) links.unshift(['Its pipeline', `/operations/${task.pipeline}`]);
    const content = (
      <>
        <p>
          <Links all={links} />
        </p>
        <div aria-live="polite" data-state={stateOf(item, task.done)}>
          <p data-running={task.done ? undefined : ''}>
            <ItemBadge item={item} task={task} /> {task.recipe && `${task.recipe.app.name} ${task.recipe.app.version}`}
          </p>
          {item.error && <p class="notice bad exact">{withoutCommand(item.error.message)}</p>}
        </div>
        <div data-state={stateOf(item.state, log.toString())}>
          <Log label="The item's log" text={log.toString()} empty={STANDINGS[item.state].withoutLog} />
        </div>
      </>
    );
    return { title: `Item “${item.path}”`, content, script: 'live.js', isNarrow: true };
  },
};
