// A pipeline's steps on its page: as a graph, as a table, and what has failed in them.

import type { Child } from 'hono/jsx';
import { queryStringOf } from '../../client/http.js';
import { countOf } from '../../lib/quantities.js';
import type { Operation, StepStatus } from '../../model/operations/operations.js';
import type { Item } from '../../model/tasks/items.js';
import { describeCounts } from '../../model/tasks/step-text.js';
import { type Arrow, type Box, Graph } from '../kit/graph.js';
import { Badge, Scrolling, stateOf, Table } from '../kit/parts.js';
import type { Visit } from '../kit/visit.js';
import { withoutCommand } from '../kit/words.js';
import { itemPage, shareDone } from './items.js';
import { StateBadge, standingOf, withStepNames } from './operations.js';

/** More than this would be a tangle, and slow to lay out at each refresh. The table has them all. */
const MOST_DRAWN = { steps: 60, arrows: 200 };
const MOST_FAILURES = { steps: 10, items: 10 };

/** Empty for a step that runs once, whose state says it all. */
function countsOf({ items, task: { recipe, reused } }: StepStatus): string {
  if (recipe?.each === undefined) return reused ? 'Reused' : '';
  return items.total > 0 ? describeCounts(items) : `For each ${recipe.each}`;
}

function boxOf(step: StepStatus): Box {
  const { name, items, task } = step;
  const { word, tone } = standingOf(task);
  const box: Box = {
    kind: 'step',
    text: name,
    remarks: [task.reused ? 'Reused' : word],
    href: `/operations/${task.id}`,
    look: tone,
  };
  if (!task.items) return box;
  return {
    ...box,
    kind: 'counted-step',
    remarks: [word, countsOf(step)],
    look: items.failed > 0 ? 'bad' : tone,
    share: shareDone(items),
  };
}

function StepGraph({ steps }: { steps: StepStatus[] }) {
  const idOf = new Map(steps.map(({ name, task }) => [name, task.id]));
  const arrows = steps.flatMap(({ after, task }) => after.map((name): Arrow => [idOf.get(name) ?? name, task.id]));
  return steps.length <= MOST_DRAWN.steps && arrows.length <= MOST_DRAWN.arrows ? (
    <Scrolling label="The steps as a graph">
      <Graph
        title="The steps, each below those that it needs. The table says the same."
        boxes={new Map(steps.map((step) => [step.task.id, boxOf(step)]))}
        arrows={arrows}
      />
    </Scrolling>
  ) : null;
}

function StepTable({ steps }: { steps: StepStatus[] }) {
  const rows = steps.map((step) => {
    const { name, after, object, task } = step;
    return [
      <>
        <a href={`/operations/${task.id}`}>{name}</a>
        <p class="hint">
          {task.recipe?.app.name} {task.recipe?.app.version}
          {after.length > 0 && `, after ${after.join(', ')}`}
        </p>
      </>,
      <>
        <StateBadge operation={task} /> {countsOf(step)}
        {task.warnings[0] && (
          <p class="hint exact">
            <Badge tone="warn">{countOf(task.warnings.length, 'warning')}</Badge> {task.warnings[0].message}
          </p>
        )}
        {task.waitingFor && <p class="hint">It waits for {withStepNames(task.waitingFor, steps)}.</p>}
      </>,
      object && task.state === 'SUCCESSFUL' && (
        <a href={`/objects/${object}${queryStringOf({ view: task.view })}`} aria-label={`Result of ${name}`}>
          Result
        </a>
      ),
    ];
  });
  return <Table label="Steps" columns={['Step', 'State', '_Result']} rows={rows} />;
}

function Failure({ step: { name, task, items: counts }, items }: { step: StepStatus; items: Item[] }) {
  const page = `/operations/${task.id}`;
  if (items.length === 0)
    return (
      <li>
        <a href={`${page}#log`}>Log of {name}</a> <span class="exact">{withoutCommand(task.error?.message ?? '')}</span>
      </li>
    );
  return (
    <>
      {items.map((item) => (
        <li class="exact">
          <a href={itemPage(task.id, item)}>Log of {item.path}</a> in {name}.{' '}
          <span class="faint">{withoutCommand(item.error?.message ?? '')}</span>
        </li>
      ))}
      {counts.failed > items.length && (
        <li>
          <a href={`${page}?state=failed#items`}>
            All {counts.failed.toLocaleString('en')} failed items of {name}
          </a>
        </li>
      )}
    </>
  );
}

export async function stepsOf({ client }: Visit, { steps = [] }: Operation): Promise<Child> {
  const troubled = steps.filter(({ items, task }) => items.failed > 0 || task.state === 'FAILED');
  const failures = await Promise.all(
    troubled.slice(0, MOST_FAILURES.steps).map(async (step) => {
      const query = { state: 'failed', limit: MOST_FAILURES.items } as const;
      return { step, items: step.task.items ? (await client.computing.listItems(step.task.id, query)).items : [] };
    }),
  );
  // Regions of their own, so that a link is not replaced under the pointer each time that a count changes.
  return (
    <>
      <div data-state={stateOf(failures.map(({ step, items }) => [items, step.items.failed, step.task.error]))}>
        {failures.length > 0 && [
          <h2>What has failed</h2>,
          <ul class="plain">
            {failures.map((failure) => (
              <Failure {...failure} />
            ))}
          </ul>,
        ]}
      </div>
      <div
        data-state={stateOf(
          steps.map(({ items, task }) => [items, task.state, task.done, task.waitingFor, task.warnings]),
        )}
      >
        <h2>Steps</h2>
        <StepGraph steps={steps} />
        <StepTable steps={steps} />
      </div>
    </>
  );
}
