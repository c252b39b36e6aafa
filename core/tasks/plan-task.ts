import type { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { newId } from '../../lib/ids.js';
import { NO_ITEMS } from '../../model/operations/operations.js';
import type { Recipe, TaskInput } from '../../model/operations/recipes.js';
import type { Principal, UserPrincipal } from '../../model/people/roles.js';
import type { TaskPlan } from '../../model/plans.js';
import { type App, settingsFor } from '../../model/tasks/apps.js';
import { type Environment, resourcesFor, shortcomingsOf } from '../../model/tasks/environments.js';
import type { InputRequest, Predecessor, TaskRequest } from '../../model/tasks/requests.js';
import { ONLY_STEP, titleOfOutput } from '../../model/tasks/step-text.js';
import type { Db } from '../db/connection.js';
import { chooseTree } from '../objects/choices.js';
import { checkOpen } from '../objects/state.js';
import { asKind, type NewOperation, type OperationOf, type OperationRow } from '../operations/operations.js';
import { isOwn } from '../operations/rights.js';
import { accessTo, operationFor, readableTrees } from '../people/access.js';
import { groupToCreateIn } from '../people/groups.js';
import { ownerOf, principalOf } from '../people/users.js';
import type { Settings } from '../settings/settings.js';
import { appNamed, appToRun, getApp } from './apps.js';
import { listEnvironments, noEnvironment } from './environments.js';

export type TaskSpec = Omit<z.output<typeof TaskRequest>, 'outputView'> &
  Pick<Partial<TaskPlan>, 'causes' | 'origin' | 'reproduces'> &
  Pick<Recipe, 'each' | 'shared' | 'only' | 'intermediate' | 'step'> & {
    outputView?: string;
    /** The object that gets the view. By default the first input. */
    viewOf?: InputRequest;
    /** In place of the app's image. */
    imageId?: string;
  };

/** A refusal says which step it is about. */
export async function inStep<T>(name: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof WharfError ? new WharfError(error.code, `Step ${name}: ${error.message}`) : error;
  }
}

/** The first that suits the app, of those with a live node if there is one. */
export async function environmentFor(
  db: Db,
  settings: Settings,
  app: App,
  chosen: string | undefined,
): Promise<Environment> {
  const all = await listEnvironments(db, settings, chosen);
  if (chosen && all.length === 0) throw noEnvironment(chosen);
  const judged = all.map((environment) => ({ environment, lacks: shortcomingsOf(environment, app, Boolean(chosen)) }));
  const suitable = judged.filter(({ lacks }) => lacks.length === 0).map(({ environment }) => environment);
  // An app that may count on the node's network or files waits for a paused environment, and is not moved to a sandbox.
  const uncontained = suitable.filter(({ handler }) => handler !== 'sandbox');
  const choice = app.trusted && uncontained.length > 0 ? uncontained : suitable;
  const best = choice.find(({ nodes, parallel }) => parallel > 0 && nodes.some(({ live }) => live)) ?? choice[0];
  if (best) return best;
  const reasons = judged.map(({ environment, lacks }) => `${environment.name} ${lacks.join(' and ')}`);
  throw new WharfError('no-environment', `No environment can run ${app.name}@${app.version}: ${reasons.join('; ')}.`);
}

async function outputOf(
  db: Db,
  user: UserPrincipal,
  spec: TaskSpec,
): Promise<Pick<TaskPlan, 'output' | 'group'> & Pick<Recipe, 'basis'>> {
  if (!spec.outputView) return { output: newId(), group: (await groupToCreateIn(db, user, spec.group)).id };
  const target = spec.viewOf ?? spec.inputs[0];
  if (!target) throw new WharfError('invalid-request', 'outputView: needs an input object to be a view of.');
  const access = await accessTo(db, user, target.object, 'MEMBER');
  const { object } = access;
  checkOpen(object);
  return { output: object.id, group: object.groupId, basis: (await chooseTree(db, access, target)).version };
}

/** Fixes all that a task is to do, but for the outputs of its predecessors. */
export async function planTask(
  db: Db,
  settings: Settings,
  user: UserPrincipal,
  spec: TaskSpec,
): Promise<NewOperation<'task'>> {
  const { after, outputView, reproduces, causes = [], origin, only, each, shared, intermediate, step } = spec;
  const { basis, ...output } = await outputOf(db, user, spec);
  const app = await (reproduces ? appNamed : appToRun)(db, spec.app);
  const environment = await environmentFor(db, settings, app, spec.environment);
  const inputs: TaskInput[] = [];
  for (const { folder, filter, ...input } of spec.inputs) {
    inputs.push({ ...(await chooseTree(db, await accessTo(db, user, input.object), input)), folder, filter });
  }
  const { name, version, object, digest } = app;
  const recipe: Recipe = {
    app: { name, version, object, digest },
    inputs,
    arguments: reproduces ? spec.arguments : [...app.arguments, ...spec.arguments],
    ...settingsFor(app, spec.settings),
    environment: environment.name,
    resources: resourcesFor(environment, app.resources),
    image: environment.handler === 'docker' ? (spec.imageId ?? app.image) : undefined,
    each,
    shared,
    only,
    intermediate: intermediate || undefined,
    step,
    basis,
  };
  const others = inputs.length + after.length - 1;
  const first = inputs[0] ? `object ${inputs[0].object}` : `the output of task ${after[0]?.task}`;
  const title = spec.title ?? titleOfOutput(recipe);
  const what = `${name}@${version} on ${each ? `each ${each} of ` : ''}${first}${others > 0 ? ` and ${others} more` : ''}`;
  const reuse = spec.reuse && app.reusable && !outputView;
  const needsGroup = Boolean(spec.group);
  return {
    kind: 'task',
    ownerId: user.id,
    environment: environment.name,
    summary: step && step.name !== ONLY_STEP ? `${step.name}: run ${what}` : `Run ${what}`,
    plan: { recipe, after, reuse, needsGroup, causes, origin, reproduces, outputView, title, ...output },
    outcome: { exitCode: null, reused: false, view: outputView, items: each ? NO_ITEMS : undefined },
    ...(after[0] && { queue: 'predecessors', waitingFor: { code: 'predecessor', task: after[0].task } }),
  };
}

export async function checkPredecessors(db: Db, user: UserPrincipal, after: Predecessor[]): Promise<void> {
  for (const { task } of after) {
    const row = asKind(await operationFor(db, user, task), 'task');
    if (!isOwn(user, row))
      throw new WharfError('forbidden', `Task ${task} is not yours. Give its result as an input instead.`);
    if (row.plan.carries)
      throw new WharfError(
        'invalid-request',
        `Task ${task} has no output of its own. Come after task ${row.leaderId}.`,
      );
  }
}

export async function checkInputsReadable(db: Db, task: OperationRow, inputs: TaskInput[]): Promise<void> {
  if ((await readableTrees(db, principalOf(await ownerOf(db, task)), inputs)).length === inputs.length) return;
  throw new WharfError(
    'forbidden',
    'An input of the task has been deleted, or may no longer be read by the user who started it.',
  );
}

/** Rights and environments may have changed since the task was submitted. */
export async function checkMayRunAgain(db: Db, settings: Settings, task: OperationOf<'task'>): Promise<void> {
  const { app, environment, inputs } = task.plan.recipe;
  await environmentFor(db, settings, await getApp(db, app.name, app.version), environment);
  await checkInputsReadable(db, task, inputs);
}

/** The task that a node's transfer serves. Users' transfers serve none. */
export async function servedTask(db: Db, principal: Principal, id?: string): Promise<OperationOf<'task'> | undefined> {
  if ((principal.type === 'node') !== Boolean(id))
    throw new WharfError('forbidden', 'A node must name its task, and only a node may.');
  if (!id) return undefined;
  const task = asKind(await operationFor(db, principal, id), 'task');
  await checkInputsReadable(db, task, task.plan.recipe.inputs);
  return task;
}
