import { eq } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import type { TaskInput } from '../../model/operations/recipes.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import type { RepeatedTask } from '../../model/tasks/again.js';
import { referenceToApp } from '../../model/tasks/apps.js';
import { chosenSettings, titleOfOutput } from '../../model/tasks/step-text.js';
import type { Db } from '../db/connection.js';
import { groups } from '../db/schema/people.js';
import { asKind, isKind, loadOperation, type OperationOf } from '../operations/operations.js';
import type { OperationServices } from '../operations/services.js';
import { accessTo, operationFor } from '../people/access.js';
import { getApp } from './apps.js';
import { environmentFor } from './plan-task.js';

function unlessRefused(error: unknown): undefined {
  if (!(error instanceof WharfError)) throw error;
}

/** A run for each folder or file is a pipeline of one step, and its items are carried by other tasks. */
async function taskMeantBy(db: Db, user: UserPrincipal, id: string): Promise<OperationOf<'task'>> {
  const row = await operationFor(db, user, id);
  if (isKind(row, 'task') && row.plan.carries && row.leaderId) return loadOperation(db, row.leaderId, 'task');
  if (!isKind(row, 'pipeline')) return asKind(row, 'task');
  const [first, ...others] = row.plan.steps;
  if (first && others.length === 0) return loadOperation(db, first.task, 'task');
  throw new WharfError(
    'wrong-state',
    `Operation ${id} is a pipeline of several steps. Run that again with your changes, which reuses what they leave as it was, or name the task of one step.`,
  );
}

async function atNewest(db: Db, user: UserPrincipal, input: TaskInput): Promise<TaskInput> {
  const access = await accessTo(db, user, input.object).catch(unlessRefused);
  const isNewer = access && access.newestVersion > input.version && access.mayRead(access.newestVersion, input.view);
  return isNewer ? { ...input, version: access.newestVersion } : input;
}

/** What would have to be asked for to do a task's work again. With `newest`, on the newest app and inputs. */
export async function requestToRepeat(
  { catalog, settings }: OperationServices,
  user: UserPrincipal,
  id: string,
  newest: boolean,
): Promise<RepeatedTask> {
  const { plan, checkpoint } = await taskMeantBy(catalog, user, id);
  const { recipe } = plan;
  const app = await getApp(catalog, recipe.app.name, recipe.app.version);
  const last = await getApp(catalog, app.name);
  const newestApp = app.retired || last.createdAt > app.createdAt ? last : app;
  const newestInputs: TaskInput[] = [];
  for (const input of recipe.inputs) newestInputs.push(await atNewest(catalog, user, input));
  const newer = [
    ...(newestApp.object === app.object ? [] : [`version ${newestApp.version} of ${app.name}`]),
    ...newestInputs
      .filter((input) => !recipe.inputs.includes(input))
      .map((input) => `version ${input.version} of object ${input.object}`),
  ];
  const usual = await environmentFor(catalog, settings, app, undefined).catch(unlessRefused);
  const [group] = plan.needsGroup ? await catalog.select().from(groups).where(eq(groups.id, plan.group)) : [];
  // A later step's view is of the pipeline's object, which is not among its own inputs.
  const outputView = recipe.inputs[0]?.object === plan.output ? plan.outputView : undefined;
  return {
    app: referenceToApp(newest ? newestApp : app),
    inputs: newest ? newestInputs : recipe.inputs,
    after: checkpoint.treeDigest === undefined ? plan.after : [],
    arguments: recipe.arguments.slice(app.arguments.length),
    settings: chosenSettings(recipe),
    environment: usual?.name === recipe.environment ? undefined : recipe.environment,
    title: plan.reproduces || plan.title === titleOfOutput(recipe) ? undefined : plan.title,
    outputView,
    group: outputView ? undefined : group?.name,
    reuse: plan.reuse || !app.reusable || Boolean(plan.outputView),
    each: recipe.each,
    shared: recipe.shared,
    newer: newest ? [] : newer,
  };
}
