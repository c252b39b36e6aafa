import type { z } from 'zod';
import { WharfError } from '../../../lib/errors.js';
import { derivedId } from '../../../lib/ids.js';
import type { TaskInput } from '../../../model/operations/recipes.js';
import type { UserPrincipal } from '../../../model/people/roles.js';
import type { PipelinePlan } from '../../../model/plans.js';
import { valuesOf } from '../../../model/tasks/parameters.js';
import type { PipelineRequest } from '../../../model/tasks/pipelines.js';
import { describeValues } from '../../../model/tasks/step-text.js';
import { bindSteps } from '../../../model/tasks/steps.js';
import type { Db } from '../../db/connection.js';
import { chooseTree } from '../../objects/choices.js';
import type { NewOperation } from '../../operations/operations.js';
import { accessTo } from '../../people/access.js';
import { groupToCreateIn } from '../../people/groups.js';
import type { Settings } from '../../settings/settings.js';
import { checkEachMatches } from '../items/find-items.js';
import { checkPredecessors, inStep, planTask, type TaskSpec } from '../plan-task.js';
import { checkFilters } from '../reuse.js';
import { chosenPipeline } from './registered.js';

export interface NamedSpec {
  name: string;
  spec: TaskSpec;
}

/** Each of its steps comes after those that it needs. */
export interface PipelineSpec extends Omit<PipelinePlan, 'steps'> {
  summary: string;
  steps: NamedSpec[];
}

/** The id that a step of a pipeline has. */
export function taskIdOf(pipeline: string, step: string): string {
  return derivedId(pipeline, step);
}

export async function specOfPipeline(
  db: Db,
  user: UserPrincipal,
  id: string,
  request: z.output<typeof PipelineRequest> & Pick<TaskSpec, 'causes'>,
): Promise<PipelineSpec> {
  const { group, reuse, causes } = request;
  const pipeline = await chosenPipeline(db, request);
  const parameters = valuesOf(pipeline.parameters ?? {}, request.parameters);
  if (group && Object.values(pipeline.steps).some(({ outputView }) => !outputView))
    await groupToCreateIn(db, user, group);
  await checkPredecessors(db, user, request.after);
  // All steps get the same versions, even if one is added meanwhile.
  const given: TaskInput[] = [];
  for (const { folder, filter, ...choice } of request.inputs)
    given.push({ ...(await chooseTree(db, await accessTo(db, user, choice.object), choice)), folder, filter });
  const objects = [...new Set(given.map(({ object }) => object))];
  const bound = bindSteps(pipeline, parameters);
  const steps = bound.map(({ name, after, inputs: takesInputs, filter, parameters: used, ...work }): NamedSpec => {
    const takes = <Input extends { filter?: string }>(all: Input[]): Input[] =>
      (takesInputs || after.length === 0 ? all : []).map((input) => {
        if (!filter || (input.filter ?? filter) === filter) return { ...input, filter: input.filter ?? filter };
        throw new WharfError(
          'invalid-request',
          `Step ${name} has a filter of its own, so its objects cannot have another.`,
        );
      });
    const links = after.map(({ step, ...placing }) => ({ task: taskIdOf(id, step), ...placing }));
    const step = { name, parameters: used, inputs: given };
    const placed = { inputs: takes(given), after: [...takes(request.after), ...links], viewOf: given[0] };
    return { name, spec: { ...work, ...placed, group, reuse, causes, step } };
  });
  const name = pipeline.name
    ? [pipeline.name, pipeline.version ?? []].flat().join('@')
    : [...new Set(bound.map(({ app }) => app))].join(', ');
  const others = given.length + request.after.length - 1;
  const first = objects[0] ? `object ${objects[0]}` : `the output of task ${request.after[0]?.task}`;
  const values = describeValues(parameters);
  const summary = `Run ${name.slice(0, 200)} on ${first}${others > 0 ? ` and ${others} more` : ''}${values && ` with ${values}`}`;
  return { summary, steps, parameters, inputs: objects };
}

/** Refuses what can be known to fail before anything has run. */
export function planStep(
  db: Db,
  settings: Settings,
  user: UserPrincipal,
  { name, spec }: NamedSpec,
): Promise<NewOperation<'task'>> {
  return inStep(name, async () => {
    const planned = await planTask(db, settings, user, spec);
    const { recipe, after } = planned.plan;
    if (recipe.each === undefined || after.length > 0) return planned;
    await checkFilters(db, recipe.inputs);
    await checkEachMatches(db, recipe);
    return planned;
  });
}
