import type { WharfClient } from '../../../client/client.js';
import { countOf } from '../../../lib/quantities.js';
import type { PipelinePreview, PipelineRequest, PlannedStep, Submission } from '../../../model/tasks/pipelines.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { print, printOutcome, say, table } from '../../output.js';
import { rowsOfSteps } from '../../steps.js';
import { failureOfPipeline, followed, type Waiting } from '../../waiting.js';
import { type InputOptions, inputsOfRuns, submitEach } from './submitting.js';

const ITEMS_SHOWN = 20;

export async function followPipeline(client: WharfClient, started: Submission, { wait }: Waiting): Promise<Submission> {
  say(`The pipeline is ${started.id}.`);
  return wait ? { ...started, ...(await followed(client, started)) } : started;
}

export function concludePipelines(result: object, pipelines: Submission[]): void {
  const lines = table(pipelines.flatMap(({ steps }) => rowsOfSteps(steps)));
  printOutcome(result, lines, pipelines.map(failureOfPipeline).find(Boolean));
}

function verdictOf({ object, items: { total, reused }, toRun }: PlannedStep): string {
  if (object) return `would reuse ${object}`;
  if (total === 0 || (total === 1 && reused === 0 && toRun.length === 0)) return 'would run';
  return `would run ${countOf(total - reused, 'item')}, and reuse ${reused.toLocaleString('en')}`;
}

function describePreview({ steps }: PipelinePreview): string[] {
  return steps.flatMap((step) => {
    const shown = step.toRun.filter(({ reason }) => reason !== step.reason).slice(0, ITEMS_SHOWN);
    const more = shown.length === ITEMS_SHOWN ? step.items.total - step.items.reused - shown.length : 0;
    return [
      `${step.name}: ${verdictOf(step)}. ${step.reason}`,
      ...table(shown.map(({ path, reason }) => ['', path, reason])),
      ...(more > 0 ? [`  and ${more.toLocaleString('en')} more`] : []),
    ];
  });
}

/** `located` may say where in a file the cause of a refusal stands. */
export async function runPipeline(
  work: Omit<PipelineRequest, 'inputs'>,
  given: InputRequest[],
  options: InputOptions & { dryRun?: boolean },
  located = (error: unknown): unknown => error,
): Promise<void> {
  const { group, reuse, each, dryRun } = options;
  const client = connect();
  const runs = await inputsOfRuns(client, given, options);
  const send = <T>(route: (request: PipelineRequest) => Promise<T>): Promise<T[]> =>
    submitEach(runs, (inputs) =>
      route({ ...work, inputs, group, reuse }).catch((error) => Promise.reject(located(error))),
    );
  if (dryRun) {
    const items = await send(client.computing.previewPipeline);
    const lines = items.flatMap((preview, index) => [
      ...(each ? [`On object ${runs[index]?.[0]?.object}`] : []),
      ...describePreview(preview),
    ]);
    return print(each ? { items } : items[0], lines);
  }
  const items: Submission[] = [];
  for (const started of await send(client.computing.startPipeline))
    items.push(await followPipeline(client, started, options));
  concludePipelines(each ? { items } : (items[0] ?? {}), items);
}
