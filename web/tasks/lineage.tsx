import dagre from '@dagrejs/dagre';
import { queryStringOf } from '../../client/http.js';
import { shellWord } from '../../lib/paths.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import type { Derivation, Lineage } from '../../model/tasks/lineage.js';
import { Empty, Scrolling, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { shortened } from '../kit/words.js';
import { objectAt, objectView } from '../objects/frame.js';

/** More than this would be a tangle. The table below has them all. */
const TASKS_DRAWN = 40;
const BOX = { object: { width: 220, height: 48 }, task: { width: 170, height: 36 } };

interface Box {
  kind: keyof typeof BOX;
  text: string;
  remark?: string;
  href?: string;
  isCurrent?: boolean;
}

function titleIn({ objects }: Lineage, id: string): string {
  return objects.find((one) => one.id === id)?.title ?? id;
}

function Graph({ lineage, tasks }: { lineage: Lineage; tasks: Derivation[] }) {
  const graph = new dagre.graphlib.Graph().setGraph({
    rankdir: 'TB',
    nodesep: 24,
    ranksep: 36,
    marginx: 8,
    marginy: 8,
  });
  const boxes = new Map<string, Box>();
  function add(id: string, box: Box): string {
    boxes.set(id, box);
    graph.setNode(id, { ...BOX[box.kind] });
    return id;
  }
  function addTree({ object, view }: { object: string; view: string }): string {
    const isDefault = view === DEFAULT_VIEW;
    const href = `/objects/${object}${queryStringOf({ view: isDefault ? undefined : view })}`;
    return add(`${object} ${view}`, {
      kind: 'object',
      text: titleIn(lineage, object),
      remark: isDefault ? object : `view ${view}`,
      href,
      isCurrent: object === lineage.object,
    });
  }
  for (const { task, app, inputs, output } of tasks) {
    add(task, { kind: 'task', text: `${app.name} ${app.version}` });
    for (const input of inputs) graph.setEdge(addTree(input), task, {});
    graph.setEdge(task, addTree(output), {});
  }
  dagre.layout(graph);
  const { width = 0, height = 0 } = graph.graph();
  const edges: string[] = graph.edges().map((edge: { v: string; w: string }) =>
    graph
      .edge(edge)
      .points.map(({ x, y }: { x: number; y: number }) => `${x.toFixed(1)},${y.toFixed(1)}`)
      .join(' '),
  );
  return (
    <svg class="lineage" width={Math.ceil(width)} height={Math.ceil(height)}>
      <title>Objects, and the tasks between them. The table below says the same.</title>
      <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
        <path d="M0,0L8,4L0,8z" />
      </marker>
      {edges.map((points) => (
        <polyline points={points} marker-end="url(#arrow)" />
      ))}
      {[...boxes].map(([id, { kind, text, remark, href, isCurrent }]) => {
        const [{ x, y }, size] = [graph.node(id), BOX[kind]];
        const drawn = (
          <g class={`${kind} ${isCurrent ? 'current' : ''}`}>
            <title>{text}</title>
            <rect x={x - size.width / 2} y={y - size.height / 2} {...size} rx={kind === 'task' ? 18 : 6} />
            <text x={x} y={remark ? y - 3 : y + 5}>
              {shortened(text, kind === 'task' ? 21 : 27)}
            </text>
            {remark && (
              <text class="remark" x={x} y={y + 15}>
                {shortened(remark, 30)}
              </text>
            )}
          </g>
        );
        return href ? (
          <a href={href} aria-label={`${text}, ${remark}`}>
            {drawn}
          </a>
        ) : (
          drawn
        );
      })}
    </svg>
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
    const linkTo = ({ object, version }: { object: string; version: number }) => (
      <div>
        <a href={`/objects/${object}?version=${version}`}>{titleIn(found, object)}</a>, version {version}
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
            <Graph lineage={found} tasks={drawn} />
          </Scrolling>
          {isPartial && <p class="notice">There is more than the graph shows. Go on from an object at its edge.</p>}
          <Table
            label="Tasks"
            columns={['App', 'Inputs', 'Output', 'Ended']}
            rows={tasks.map(({ app, arguments: args, inputs, output, endedAt }) => [
              <>
                {app.name} {app.version} {args.length > 0 && <code>{args.map(shellWord).join(' ')}</code>}
              </>,
              inputs.length > 0
                ? inputs.map((input) => linkTo({ ...input, version: input.sameFilesAs ?? input.version }))
                : 'None that you can see',
              linkTo(output),
              <When time={endedAt} />,
            ])}
          />
        </>
      );
    return objectView(visit, shown, 'Lineage', content);
  },
};
