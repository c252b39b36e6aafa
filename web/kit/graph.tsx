import dagre from '@dagrejs/dagre';
import type { Tone } from './parts.js';
import { shortened } from './words.js';

const SHAPES = {
  object: { width: 220, rounding: 6, characters: 27 },
  task: { width: 190, rounding: 18, characters: 23 },
  step: { width: 180, rounding: 6, characters: 21 },
  'counted-step': { width: 280, rounding: 6, characters: 36 },
};
const LINE_HEIGHT = 16;
const PADDING = 10;

export interface Box {
  kind: keyof typeof SHAPES;
  text: string;
  /** A line for each, below the text. */
  remarks: string[];
  href?: string;
  look?: Tone | 'current';
  /** How far it is, from 0 to 1. */
  share?: number;
}

export type Arrow = [from: string, to: string];

function sizeOf({ kind, remarks, share }: Box): { width: number; height: number } {
  const height = 2 * PADDING + LINE_HEIGHT * (1 + remarks.length) + (share === undefined ? 0 : PADDING);
  return { width: SHAPES[kind].width, height };
}

function DrawnBox({ box, x, y }: { box: Box; x: number; y: number }) {
  const { kind, text, remarks, href, look, share } = box;
  const [{ width, height }, { rounding, characters }] = [sizeOf(box), SHAPES[kind]];
  const [left, top, said] = [x - width / 2, y - height / 2, [text, ...remarks].join(', ')];
  const bar = { x: left + PADDING, y: top + height - PADDING - 4, height: 5, rx: 2 };
  const drawn = (
    <g class={`${kind} ${look ?? ''}`}>
      <title>{said}</title>
      <rect class="box" x={left} y={top} width={width} height={height} rx={rounding} />
      {[text, ...remarks].map((line, index) => (
        <text class={index > 0 ? 'remark' : undefined} x={x} y={top + PADDING + LINE_HEIGHT * (index + 0.8)}>
          {shortened(line, index > 0 ? Math.round(characters * 1.2) : characters)}
        </text>
      ))}
      {share !== undefined && [
        <rect class="track" {...bar} width={width - 2 * PADDING} />,
        <rect class="share" {...bar} width={(share * (width - 2 * PADDING)).toFixed(1)} />,
      ]}
    </g>
  );
  return href ? (
    <a href={href} aria-label={said}>
      {drawn}
    </a>
  ) : (
    drawn
  );
}

/** Laid out from top to bottom. `boxes` are by the ids that the arrows name. */
export function Graph({ title, boxes, arrows }: { title: string; boxes: Map<string, Box>; arrows: Arrow[] }) {
  const graph = new dagre.graphlib.Graph().setGraph({
    rankdir: 'TB',
    nodesep: 24,
    ranksep: 36,
    marginx: 8,
    marginy: 8,
  });
  for (const [id, box] of boxes) graph.setNode(id, sizeOf(box));
  for (const [from, to] of arrows) graph.setEdge(from, to, {});
  dagre.layout(graph);
  const { width = 0, height = 0 } = graph.graph();
  const lines: string[] = graph.edges().map((edge: { v: string; w: string }) =>
    graph
      .edge(edge)
      .points.map(({ x, y }: { x: number; y: number }) => `${x.toFixed(1)},${y.toFixed(1)}`)
      .join(' '),
  );
  return (
    <svg class="graph" width={Math.ceil(width)} height={Math.ceil(height)}>
      <title>{title}</title>
      <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
        <path d="M0,0L8,4L0,8z" />
      </marker>
      {lines.map((points) => (
        <polyline points={points} marker-end="url(#arrow)" />
      ))}
      {[...boxes].map(([id, box]) => (
        <DrawnBox box={box} x={graph.node(id).x} y={graph.node(id).y} />
      ))}
    </svg>
  );
}
