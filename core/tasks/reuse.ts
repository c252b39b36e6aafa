import { createHash } from 'node:crypto';
import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { sha256Of } from '../../lib/ids.js';
import { quote } from '../../lib/paths.js';
import { DEFAULT_VIEW, type TreeRef } from '../../model/objects/trees.js';
import { NO_ITEMS } from '../../model/operations/operations.js';
import type { Recipe, TaskInput } from '../../model/operations/recipes.js';
import type { Run } from '../../model/operations/runs.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import type { TaskPlan } from '../../model/plans.js';
import { type Db, inBatches, rows } from '../db/connection.js';
import { IS_INTERMEDIATE } from '../db/schema/tasks.js';
import { selectEntries } from '../objects/files/trees.js';
import type { OperationChange } from '../operations/operations.js';
import { loadOperation, updateOperation, withOutcome } from '../operations/operations.js';
import { isLive } from '../operations/transitions.js';
import { isReadable, readableTrees } from '../people/access.js';
import { ownerOf, principalOf } from '../people/users.js';

export interface InputEntry {
  path: string;
  sha256: string | null;
  isReference: boolean;
  executable: boolean;
}

export function selectStaged({ folder, ...tree }: TaskInput): SQL {
  return sql`select ${folder ? `${folder}/` : ''} || path collate "C" as path, sha256, url is not null as "isReference", executable
    from (${selectEntries(tree)}) chosen`;
}

export async function checkFilters(tx: Db, inputs: TaskInput[]): Promise<void> {
  for (const input of inputs) {
    if (!input.filter || (await rows(tx, sql`${selectStaged(input)} limit 1`)).length > 0) continue;
    throw new WharfError('not-found', `No file of object ${input.object} matches the filter ${quote(input.filter)}.`);
  }
}

/** A digest of all that an app finds in data_in/, but for times, whichever objects it comes from. Null with references. */
export async function digestOfStagedTree(tx: Db, inputs: TaskInput[]): Promise<string | null> {
  await checkFilters(tx, inputs);
  return digestOfFiles(tx, inputs);
}

export async function digestOfFiles(tx: Db, inputs: TaskInput[]): Promise<string | null> {
  const hash = createHash('sha256');
  const query = sql`select distinct * from (${sql.join(inputs.map(selectStaged), sql` union all `)}) staged order by path, sha256, executable`;
  for await (const entries of inBatches<InputEntry>(tx, query)) {
    if (entries.some(({ isReference }) => isReference)) return null;
    for (const { path, sha256, executable } of entries) hash.update(JSON.stringify([path, sha256, executable]));
  }
  return hash.digest('hex');
}

/** Equal where the same work is done on the same files. */
export function keyOfWork(recipe: Recipe, digest: string): string {
  const { app, environment, imageId = null, arguments: args, settings } = recipe;
  const sortedSettings = Object.entries(settings).sort(([a], [b]) => (a < b ? -1 : 1));
  return sha256Of(JSON.stringify([app.object, environment, imageId, args, sortedSettings, digest]));
}

export function reuseKeyOf({ recipe, outputView }: TaskPlan, treeDigest: string | null | undefined): string | null {
  // A view is part of an object that goes on changing, so it cannot stand in for another task's output.
  return treeDigest && !outputView ? keyOfWork(recipe, treeDigest) : null;
}

/** Whether the row of `objects` in scope is a result that the reader may build on. */
export function isReusable(reader: UserPrincipal): SQL {
  return sql`${isReadable(reader)} and not exists (select from erasures where erasures.object_id = objects.id)`;
}

/** The first output of an equal task that will do for this one. */
export async function findEqualResult(
  db: Db,
  reader: UserPrincipal,
  plan: TaskPlan,
  reuseKey: string | null,
): Promise<TreeRef | undefined> {
  if (!reuseKey || !plan.reuse) return undefined;
  const isListed = sql`not exists (select from derivations where derivations.object_id = objects.id and ${IS_INTERMEDIATE})`;
  const equal = await rows<TreeRef>(
    db,
    sql`select object_id as object, version, ${DEFAULT_VIEW}::text as view from operations join objects on objects.id = object_id
      where reuse_key = ${reuseKey} and result_stored and ${isReusable(reader)}
        and (${!plan.needsGroup} or objects.group_id = ${plan.group}) and (${Boolean(plan.recipe.intermediate)} or ${isListed})
      order by operations.position limit 50`,
  );
  return (await readableTrees(db, reader, equal))[0];
}

/** Call it once the recipe is complete. Where an equal task has an output that its owner may read, the task ends with that. */
export async function tryToReuse(db: Db, run: Run): Promise<boolean> {
  const task = await loadOperation(db, run.id, 'task');
  const reuseKey = reuseKeyOf(task.plan, task.checkpoint.treeDigest);
  await updateOperation(db, run.id, { reuseKey }, isLive(run));
  const result = await findEqualResult(db, principalOf(await ownerOf(db, task)), task.plan, reuseKey);
  if (!result) return false;
  const total = task.outcome.items?.total;
  const change: OperationChange = {
    phase: 'CLEANUP',
    objectId: result.object,
    version: result.version,
    resultStored: true,
    reuseKey: null,
    outcome: withOutcome({
      reused: true,
      exitCode: 0,
      items: total ? { ...NO_ITEMS, total, reused: total } : undefined,
    }),
  };
  const isOpen = sql`${isLive(run)} and not cancel_requested and not result_stored`;
  return (await updateOperation(db, run.id, change, isOpen)) !== undefined;
}
