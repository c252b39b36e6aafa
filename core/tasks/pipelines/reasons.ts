// Why a step would run: what differs from the last time that its user ran it.

import { isDeepStrictEqual } from 'node:util';
import { desc, sql } from 'drizzle-orm';
import type { UserPrincipal } from '../../../model/people/roles.js';
import type { TaskPlan } from '../../../model/plans.js';
import type { PlannedStep } from '../../../model/tasks/pipelines.js';
import { ONLY_STEP } from '../../../model/tasks/step-text.js';
import { type Db, rows } from '../../db/connection.js';
import { operations } from '../../db/schema/operations.js';
import { asKind, type OperationOf } from '../../operations/operations.js';
import { isItemOf } from '../items/items.js';

type Task = OperationOf<'task'>;

const ITEMS_NAMED = 1000;
const LIVES_ELSEWHERE = 'Some of its files live elsewhere, and may have changed.';

/** The same step on the same objects. It may be another's, where a rule has run it on this user's deposit. */
export async function lastRunOf(
  db: Db,
  user: UserPrincipal,
  { recipe: { step, app } }: TaskPlan,
): Promise<Task | undefined> {
  const objects = JSON.stringify(step?.inputs.map(({ object }) => object) ?? []);
  const [last] = await db
    .select()
    .from(operations)
    .where(sql`kind = 'task' and (owner_id = ${user.id} or depositor_id = ${user.id}) and parent_id is null and done
      and checkpoint -> 'treeDigest' is not null and plan #>> '{recipe,app,name}' = ${app.name}
      and coalesce(plan #>> '{recipe,step,name}', ${ONLY_STEP}) = ${step?.name ?? ONLY_STEP}
      and jsonb_path_query_array(coalesce(plan #> '{recipe,step,inputs}', plan #> '{recipe,inputs}')::jsonb, '$[*].object') = ${objects}::jsonb`)
    .orderBy(desc(operations.position))
    .limit(1);
  return last && asKind(last, 'task');
}

export function reasonAgainstReuse(
  { reuse, outputView, recipe }: TaskPlan,
  digest: string | null | undefined,
): string | undefined {
  if (outputView) return 'A view is always made anew.';
  if (!reuse) return `Reuse is turned off, for this run or for ${recipe.app.name}.`;
  return digest ? undefined : LIVES_ELSEWHERE;
}

/** Undefined where the work is the same, and so only the files can differ. */
export function reasonOfWork({ recipe }: TaskPlan, last: Task | undefined): string | undefined {
  if (!last) return 'You have not run it on this input before.';
  const former = last.plan.recipe;
  if (former.each !== recipe.each)
    return `It last ran ${former.each ? `for each ${former.each}` : 'on its whole input'}.`;
  if (former.app.object !== recipe.app.object) return `It last ran with version ${former.app.version} of its app.`;
  const changed = Object.keys({ ...former.settings, ...recipe.settings }).filter(
    (name) => former.settings[name] !== recipe.settings[name],
  );
  if (changed.length > 0) return `It last ran with another ${changed.join(' and ')}.`;
  if (!isDeepStrictEqual(former.arguments, recipe.arguments)) return 'It last ran with other arguments.';
  if (former.environment !== recipe.environment) return `It last ran in the environment ${former.environment}.`;
  if (former.imageId !== recipe.imageId) return 'It last ran in another image.';
  return last.state === 'FAILED' && !recipe.each ? 'It failed the last time.' : undefined;
}

export async function itemsToRun(
  tx: Db,
  task: string,
  last: Task | undefined,
  { common, isRemade }: { common: string | undefined; isRemade: boolean },
): Promise<PlannedStep['toRun']> {
  // A task that has reused a result whole has no rows, but the one that made that result has.
  const maker = sql`coalesce((select provenance ->> 'task' from derivations where object_id = ${last?.objectId ?? ''} and version = 1), ${last?.id ?? ''})`;
  type Row = { path: string; digest: string | null; state: string };
  const select = sql`select path, digest, state from items`;
  const found = await rows<Row>(
    tx,
    sql`${select} where ${isItemOf(task, 'waiting')} order by number limit ${ITEMS_NAMED}`,
  );
  const paths = sql.param(found.map(({ path }) => path));
  const before = await rows<Row>(tx, sql`${select} where task_id = ${maker} and path = any(${paths}::text[])`);
  function reasonOf({ path, digest }: Row): string {
    const former = before.find((one) => one.path === path);
    if (!digest) return isRemade ? 'Its input is made anew.' : LIVES_ELSEWHERE;
    if (!former) return 'It is new.';
    if (digest !== former.digest) return 'Its files have changed.';
    return former.state === 'failed' ? 'It failed the last time.' : 'Its earlier result is gone.';
  }
  return found.map((item) => ({ path: item.path, reason: common ?? reasonOf(item) }));
}
