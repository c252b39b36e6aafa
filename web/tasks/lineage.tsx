import { queryStringOf } from '../../client/http.js';
import { shellWord } from '../../lib/paths.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import type { Derivation, Lineage } from '../../model/tasks/lineage.js';
import { describeFilter } from '../../model/tasks/lineage-text.js';
import { describeValues } from '../../model/tasks/step-text.js';
import { type Arrow, type Box, Graph } from '../kit/graph.js';
import { Badge, Empty, OnlyMatching, Scrolling, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { objectAt, objectView } from '../objects/frame.js';

/** More than this would be a tangle. The table below has them all. */
const TASKS_DRAWN = 40;

function titleIn({ objects }: Lineage, id: string): string {
  return objects.find((one) => one.id === id)?.title ?? id;
}

function LineageGraph({ lineage, tasks }: { lineage: Lineage; tasks: Derivation[] }) {
  const boxes = new Map<string, Box>();
  const arrows: Arrow[] = [];
  function addTree({ object, view }: { object: string; view: string }): string {
    const [id, isDefault] = [`${object} ${view}`, view === DEFAULT_VIEW];
    boxes.set(id, {
      kind: 'object',
      text: titleIn(lineage, object),
      remarks: [isDefault ? object : `view ${view}`],
      href: `/objects/${object}${queryStringOf({ view: isDefault ? undefined : view })}`,
      look: object === lineage.object ? 'current' : undefined,
    });
    return id;
  }
  for (const { task, app, inputs, output, each, reused } of tasks) {
    const remarks = [...new Set(inputs.map(describeFilter)), each ? `for each ${each}` : '', reused ? 'reused' : ''];
    boxes.set(task, { kind: 'task', text: `${app.name} ${app.version}`, remarks: remarks.filter(Boolean) });
    for (const input of inputs) arrows.push([addTree(input), task]);
    arrows.push([task, addTree(output)]);
  }
  return (
    <Graph title="Objects, and the tasks between them. The table below says the same." boxes={boxes} arrows={arrows} />
  );
}

function Work({ task: { app, arguments: args, settings, each, reused } }: { task: Derivation }) {
  const values = describeValues(settings);
  return (
    <>
      {app.name} {app.version} {args.length > 0 && <code>{args.map(shellWord).join(' ')}</code>}
      {values && <p class="hint">with {values}</p>}
      {each && (
        <p class="hint">
          for each <code>{each}</code>
        </p>
      )}
      {reused && (
        <p class="hint">
          <Badge>Reused</Badge> The output had been made from equal files.
        </p>
      )}
    </>
  );
}

export const lineage: Screen = {
  path: '/objects/:id/lineage',
  audience: 'anyone',
  async show(visit) {
    const shown = await objectAt(visit);
    const found = await visit.client.computing.getLineage(shown.object.id);
    const tasks = [...new Map([...found.upstream, ...found.downstream].map((task) => [task.task, task])).values()];
    const drawn = tasks
      .slice(0, TASKS_DRAWN)
      .map((task) => ({ ...task, inputs: task.inputs.slice(0, TASKS_DRAWN / 4) }));
    const isPartial =
      found.truncated || tasks.some((task, index) => task.inputs.length !== drawn[index]?.inputs.length);
    const linkTo = ({ object, version, filter }: { object: string; version: number; filter?: string }) => (
      <div>
        <a href={`/objects/${object}?version=${version}`}>{titleIn(found, object)}</a>, version {version}
        <OnlyMatching filter={filter} />
      </div>
    );
    const content =
      tasks.length === 0 ? (
        <Empty>
          No task that you can see has made this object or used it.
          {visit.user && (
            <>
              {' '}
              <a href={`/run?object=${shown.object.id}`}>Run an app</a> on it, and the result appears here.
            </>
          )}
        </Empty>
      ) : (
        <>
          <h2>Lineage</h2>
          <Scrolling label="The lineage as a graph">
            <LineageGraph lineage={found} tasks={drawn} />
          </Scrolling>
          {isPartial && <p class="notice">There is more than the graph shows. Go on from an object at its edge.</p>}
          <Table
            label="Tasks"
            columns={['App', 'Inputs', 'Output', 'Ended']}
            rows={tasks.map((task) => [
              <Work task={task} />,
              task.inputs.length > 0
                ? task.inputs.map((input) => linkTo({ ...input, version: input.sameFilesAs ?? input.version }))
                : 'None that you can see',
              linkTo(task.output),
              <When time={task.endedAt} />,
            ])}
          />
        </>
      );
    return objectView(visit, shown, 'Lineage', content);
  },
};
