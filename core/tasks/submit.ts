import { WharfError } from '../../lib/errors.js';
import { derivedId } from '../../lib/ids.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import { orderOfSteps, type Pipeline, type PipelineStep } from '../../model/tasks/pipelines.js';
import { transaction } from '../db/connection.js';
import type { NewOperation } from '../operations/operations.js';
import {
  addOperation,
  findOperation,
  getOperation,
  type OperationOf,
  type OperationRow,
} from '../operations/operations.js';
import { type OperationServices, tellTemporal } from '../operations/services.js';
import { planTask, type TaskSpec } from './plan-task.js';
import { ChainEnded, joinChain, tellOfEnd } from './rule-chains.js';
import { advanceTasks } from './scheduler.js';

export interface NamedSpec {
  name: string;
  spec: TaskSpec;
}

interface Submitted {
  name: string;
  row: OperationRow;
}

/** The id that a step of a submission has. */
export function taskIdOf(submission: string, step: string): string {
  return derivedId(submission, step);
}

/** A repeated request gets the task that the first has made. */
export async function startTask(
  services: OperationServices,
  user: UserPrincipal,
  id: string,
  spec: TaskSpec,
): Promise<OperationRow> {
  const { catalog, settings } = services;
  const plan = (): Promise<NewOperation> => planTask(catalog, settings, user, spec);
  const row =
    (await findOperation(catalog, id)) ?? (await addOperation(catalog, id, await plan(), settings.stagingTtlMs));
  if (!row.done) tellTemporal(services, 'start', row);
  if (spec.after.length === 0) return row;
  await advanceTasks(services);
  return getOperation(catalog, id);
}

/** Adds all of the tasks or none, and nothing on a repetition. Each must come after those that it needs. */
export async function submitTasks(
  services: OperationServices,
  user: UserPrincipal,
  id: string,
  specs: NamedSpec[],
  firedBy?: OperationOf<'ingest'>,
): Promise<Submitted[]> {
  const { catalog, settings } = services;
  const submitted = await transaction(catalog, async (tx) => {
    const added: Submitted[] = [];
    const origin = firedBy && (await joinChain(tx, settings, firedBy, id, specs.length));
    for (const { name, spec } of specs) {
      const task = taskIdOf(id, name);
      async function add(): Promise<OperationRow> {
        const planned = await planTask(tx, settings, user, { ...spec, origin }).catch((error) => {
          throw error instanceof WharfError && specs.length > 1
            ? new WharfError(error.code, `Step ${name}: ${error.message}`)
            : error;
        });
        return addOperation(tx, task, planned, settings.stagingTtlMs);
      }
      added.push({ name, row: (await findOperation(tx, task)) ?? (await add()) });
    }
    return added;
  }).catch(async (error) => {
    if (error instanceof ChainEnded) await tellOfEnd(catalog, error);
    throw error;
  });
  for (const { row } of submitted) tellTemporal(services, 'start', row);
  return submitted;
}

export function specsOfPipeline(
  id: string,
  { steps }: Pipeline,
  common: Pick<TaskSpec, 'inputs' | 'group' | 'reuse' | 'causes'>,
): NamedSpec[] {
  const names = orderOfSteps(steps);
  if ('problem' in names) throw new WharfError('invalid-request', `The steps ${names.problem}.`);
  return names.map((name) => {
    const { after, inputs: takesInputs, filter, ...work } = steps[name] as PipelineStep;
    const inputs = (takesInputs ?? false) || after.length === 0 ? common.inputs : [];
    if (filter && inputs.some((input) => (input.filter ?? filter) !== filter))
      throw new WharfError(
        'invalid-request',
        `Step ${name} has a filter of its own, so its objects cannot have another.`,
      );
    const spec = {
      ...common,
      ...work,
      inputs: inputs.map((input) => ({ ...input, filter: input.filter ?? filter })),
      after: after.map(({ step, ...placing }) => ({ task: taskIdOf(id, step), ...placing })),
      viewOf: common.inputs[0],
    };
    return { name, spec };
  });
}
