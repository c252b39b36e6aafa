import { createHash } from 'node:crypto';
import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { sha256Of } from '../../lib/ids.js';
import { quote } from '../../lib/paths.js';
import { DEFAULT_VIEW, type TreeRef } from '../../model/objects/trees.js';
import type { TaskInput } from '../../model/operations/recipes.js';
import type { Run } from '../../model/operations/runs.js';
import { type Db, inBatches, rows } from '../db/connection.js';
import { selectEntries } from '../objects/files/trees.js';
import type { OperationChange, OperationOf } from '../operations/operations.js';
import { loadOperation, updateOperation, withOutcome } from '../operations/operations.js';
import { isLive } from '../operations/transitions.js';
import { isReadable, readableTrees } from '../people/access.js';
import { ownerOf, principalOf } from '../people/users.js';

interface InputEntry {
  path: string;
  sha256: string | null;
  isReference: boolean;
  executable: boolean;
}

function selectStaged({ folder, ...tree }: TaskInput): SQL {
  return sql`select ${folder ? `${folder}/` : ''} || path collate "C" as path, sha256, url is not null as "isReference", executable
    from (${selectEntries(tree)}) chosen`;
}

/** A digest of all that an app finds in data_in/, but for times, whichever objects it comes from. Null with references. */
export async function digestOfStagedTree(tx: Db, inputs: TaskInput[]): Promise<string | null> {
  for (const input of inputs) {
    if (!input.filter || (await rows(tx, sql`${selectStaged(input)} limit 1`)).length > 0) continue;
    throw new WharfError('not-found', `No file of object ${input.object} matches the filter ${quote(input.filter)}.`);
  }
  const hash = createHash('sha256');
  const query = sql`select distinct * from (${sql.join(inputs.map(selectStaged), sql` union all `)}) staged order by path, sha256, executable`;
  for await (const entries of inBatches<InputEntry>(tx, query)) {
    if (entries.some(({ isReference }) => isReference)) return null;
    for (const { path, sha256, executable } of entries) hash.update(JSON.stringify([path, sha256, executable]));
  }
  return hash.digest('hex');
}

function reuseKeyOf({ plan: { recipe, outputView }, checkpoint }: OperationOf<'task'>): string | null {
  const { app, environment, imageId = null, arguments: args, settings } = recipe;
  // A view is part of an object that goes on changing, so it cannot stand in for another task's output.
  if (!checkpoint.treeDigest || outputView) return null;
  const sortedSettings = Object.entries(settings).sort(([a], [b]) => (a < b ? -1 : 1));
  return sha256Of(JSON.stringify([app.object, environment, imageId, args, sortedSettings, checkpoint.treeDigest]));
}

/** Call it once the recipe is complete. Where an equal task has an output that its owner may read, the task ends with that. */
export async function tryToReuse(db: Db, run: Run): Promise<boolean> {
  const task = await loadOperation(db, run.id, 'task');
  const reuseKey = reuseKeyOf(task);
  await updateOperation(db, run.id, { reuseKey }, isLive(run));
  if (!reuseKey || !task.plan.reuse) return false;
  const reader = principalOf(await ownerOf(db, task));
  const equal = await rows<TreeRef>(
    db,
    sql`select object_id as object, version, ${DEFAULT_VIEW}::text as view from operations join objects on objects.id = object_id
      where reuse_key = ${reuseKey} and result_stored and ${isReadable(reader)} and (${!task.plan.needsGroup} or objects.group_id = ${task.plan.group})
        and not exists (select from erasures where erasures.object_id = objects.id)
      order by operations.position limit 50`,
  );
  const [result] = await readableTrees(db, reader, equal);
  if (!result) return false;
  const change: OperationChange = {
    phase: 'CLEANUP',
    objectId: result.object,
    version: result.version,
    resultStored: true,
    reuseKey: null,
    outcome: withOutcome({ reused: true, exitCode: 0 }),
  };
  const isOpen = sql`${isLive(run)} and not cancel_requested and not result_stored`;
  return (await updateOperation(db, run.id, change, isOpen)) !== undefined;
}
