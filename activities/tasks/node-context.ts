import type { Logger } from 'pino';
import type { WharfClient } from '../../client/client.js';
import { WharfError } from '../../lib/errors.js';
import type { Recipe } from '../../model/operations/recipes.js';
import type { Run } from '../../model/operations/runs.js';
import type { Handler } from './handlers/handler.js';
import { Workspace } from './workspace.js';

/** All that a node has: no database login and no access to the archive. */
export interface NodeContext {
  name: string;
  client: WharfClient;
  handler: Handler;
  /** The folder that holds its workspaces. */
  workspaces: string;
  log: Logger;
}

/** One activity's hold on its task. */
export interface TaskContext extends NodeContext {
  run: Run;
  recipe: Recipe;
  workspace: Workspace;
  signal: AbortSignal;
}

/** The report is refused for an attempt that is over, so a node that was away does not work on what has moved on. */
export async function takeTask(node: NodeContext, run: Run, signal: AbortSignal): Promise<TaskContext> {
  const client = node.client.withSignal(signal);
  const { recipe } = await client.reportTask(run.id, { attempt: run.attempt });
  if (!recipe) throw new WharfError('not-found', `Operation ${run.id} is not a task.`);
  if (Boolean(recipe.image) === node.handler.usesHost) {
    const kind = recipe.image ? 'a container' : 'the node itself';
    throw new WharfError(
      'no-environment',
      `The task was to run in ${kind}, and its environment no longer does that. Submit it anew.`,
    );
  }
  return { ...node, client, run, recipe, signal, workspace: new Workspace(node.workspaces, run.id, signal) };
}
