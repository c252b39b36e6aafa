import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import type { TreeChoice } from '../../model/objects/objects.js';
import { DEFAULT_VIEW, referenceOf, type TreeRef } from '../../model/objects/trees.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import type { FileComparison } from '../../model/tasks/lineage.js';
import type { InputRequest, Predecessor } from '../../model/tasks/requests.js';
import type { Catalog, Db } from '../db/connection.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../db/paging.js';
import { readableTree } from '../objects/choices.js';
import { liesAtOrBelow } from '../objects/files/path-sql.js';
import { rowsInIndexOrder, selectEntries } from '../objects/files/trees.js';
import { derivationOf, presentDerivation } from '../objects/lineage.js';
import { publishedTwinOf } from '../objects/provenance.js';
import { operationToUse } from '../operations/rights.js';
import { readableTrees } from '../people/access.js';
import { type NamedSpec, type PipelineSpec, taskIdOf } from './pipelines/plan-pipeline.js';

/**
 * The tasks that make a tree again, each after those that it needs. The last makes the tree itself. With `items`,
 * it is the only one, and runs only those.
 */
export async function specToReproduce(
  db: Db,
  user: UserPrincipal,
  submission: string,
  { object, group, items, ...choice }: TreeChoice & { object: string; group?: string; items?: string[] },
): Promise<PipelineSpec> {
  const tree = await readableTree(db, user, object, choice);
  const specs = new Map<string, NamedSpec>();

  /** Returns the step's name. Undefined for a tree that has to be taken as it is recorded. */
  async function add(made: TreeRef, isGoal: boolean): Promise<string | undefined> {
    const row = await derivationOf(db, user, made);
    // What was amended by hand is not what its task would give.
    const isAmended = (row?.until ?? Number.POSITIVE_INFINITY) <= made.version;
    if (!row || (isAmended && !isGoal)) return undefined;
    const derivation = await presentDerivation(db, user, row);
    const {
      task,
      app,
      inputs: shown,
      imageId,
      environment,
      arguments: args,
      settings,
      output,
      each,
      shared,
    } = derivation;
    if (items && !each) throw new WharfError('wrong-state', `Object ${made.object} was not made item by item.`);
    if (specs.has(task)) return specs.get(task)?.name;
    if (shown.length < row.provenance.inputs.length) {
      if (!isGoal) return undefined;
      throw new WharfError('forbidden', `An input of object ${made.object} has been deleted, or you may not read it.`);
    }
    const [inputs, after]: [InputRequest[], Predecessor[]] = [[], []];
    for (const { sameFilesAs, folder, filter, ...input } of shown) {
      const step = !items && (await add(input, false));
      if (step) after.push({ task: taskIdOf(submission, step), folder, filter });
      else inputs.push({ ...input, version: sameFilesAs ?? input.version, folder, filter });
    }
    const name = referenceOf(isAmended ? made : output);
    const work = { app: `${app.name}@${app.version}`, arguments: args, settings, environment, imageId, each, shared };
    // The version that the task made may be private, where one with the same files is published.
    const reproduces = (await readableTrees(db, user, [isAmended ? made : output]))[0] ?? {
      ...made,
      version: (await publishedTwinOf(db, user, output)) ?? made.version,
    };
    const title = `Reproduction of an output of ${app.name} ${app.version}`;
    const only = items?.map((path) => path.replace(/\/$/, '')) ?? derivation.only;
    specs.set(task, { name, spec: { ...work, inputs, after, group, title, reuse: false, reproduces, only } });
    return name;
  }

  const summary = `Reproduce ${referenceOf(tree)}`;
  if (await add(tree, true)) return { summary, steps: [...specs.values()], parameters: {}, inputs: [tree.object] };
  const what = tree.view === DEFAULT_VIEW ? `Object ${tree.object}` : `The view ${tree.view} of object ${tree.object}`;
  throw new WharfError('wrong-state', `${what} was not made by a task, so there is nothing to reproduce.`);
}

/** The files of a recorded result beside those of its reproduction, by path. */
export async function compareReproduction(
  catalog: Catalog,
  user: UserPrincipal,
  task: string,
  page: PageRequest,
): Promise<Page<FileComparison>> {
  const { id, plan, objectId, version } = await operationToUse(catalog, user, task, 'task');
  if (!plan.reproduces) throw new WharfError('not-found', `Task ${id} is no reproduction.`);
  if (!objectId || !version) throw new WharfError('wrong-state', `Task ${id} has no output yet.`);
  const recorded = await readableTree(catalog, user, plan.reproduces.object, plan.reproduces);
  const reproduced = await readableTree(catalog, user, objectId, { version });
  const after = page.cursor ? keyOfCursor(page.cursor) : '';
  const isCompared = plan.recipe.only
    ? sql.join(
        plan.recipe.only.map((item) => liesAtOrBelow(sql`${item}::text`)),
        sql` or `,
      )
    : sql`true`;
  const files = (tree: TreeRef): SQL =>
    sql`(${selectEntries(tree)} and (${isCompared}) and sha256 is not null and key > ${after} order by key limit ${page.limit + 1})`;
  const found = await rowsInIndexOrder<FileComparison & { key: string }>(
    catalog,
    sql`select key, coalesce(old.path, new.path) as path, old.sha256 as recorded, new.sha256 as reproduced,
        case when old.sha256 = new.sha256 then 'identical' when new.sha256 is null then 'missing'
          when old.sha256 is null then 'extra' else 'different' end as result
      from ${files(recorded)} old full join ${files(reproduced)} new using (key) order by key limit ${page.limit + 1}`,
  );
  const { items, next } = pageOf(found, page.limit, ({ key }) => key);
  return { items: items.map(({ key: _, ...comparison }) => comparison), next };
}
