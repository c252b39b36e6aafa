// Registered pipelines, as the pages that offer them show them.

import type { Child } from 'hono/jsx';
import type { RegisteredPipeline } from '../../model/tasks/pipelines.js';
import { Table, When } from '../kit/parts.js';
import { shortened } from '../kit/words.js';

export function referenceTo({ name, version }: RegisteredPipeline): string {
  return `${name}@${version}`;
}

export function StepList({ steps }: Pick<RegisteredPipeline, 'steps'>) {
  return (
    <ul class="paths" aria-label="Steps">
      {Object.entries(steps).map(([name, { app, each }]) => (
        <li class="exact">
          <strong>{name}</strong> runs {app}
          {each && [' for each ', <code>{each}</code>]}
        </li>
      ))}
    </ul>
  );
}

interface PipelineTableProps {
  pipelines: RegisteredPipeline[];
  empty: Child;
  /** The address of the form that runs NAME@VERSION. */
  pageOf(reference: string): string;
}

export function PipelineTable({ pipelines, empty, pageOf }: PipelineTableProps) {
  const rows = pipelines.map((pipeline) => [
    <>
      <a href={pageOf(referenceTo(pipeline))}>
        <strong>{pipeline.name}</strong> {pipeline.version}
      </a>
      {pipeline.description && <p class="hint">{shortened(pipeline.description, 300)}</p>}
    </>,
    <span class="exact">{shortened(Object.keys(pipeline.steps).join(', '), 120)}</span>,
    <When time={pipeline.createdAt} isDay />,
  ]);
  return <Table label="Pipelines" columns={['Pipeline', 'Steps', 'Registered']} rows={rows} empty={empty} />;
}
