import { isDeepStrictEqual } from 'node:util';
import { and, asc, eq, getTableColumns, type SQL } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { LIMITS } from '../../lib/limits.js';
import { quote } from '../../lib/paths.js';
import type { Actor } from '../../model/people/events.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import { valuesOf } from '../../model/tasks/parameters.js';
import type { PipelineChoice, TaskRule } from '../../model/tasks/pipelines.js';
import { bindSteps } from '../../model/tasks/steps.js';
import { type Catalog, type Db, only, transaction } from '../db/connection.js';
import { users } from '../db/schema/people.js';
import { taskRules } from '../db/schema/tasks.js';
import type { OperationServices } from '../operations/services.js';
import { recordEvent } from '../people/audit/events.js';
import { type GroupRow, groupFor, lockedGroup } from '../people/groups.js';
import { checkAppsCanRun, chosenPipeline } from './pipelines/registered.js';

async function rulesOf(db: Db, group: GroupRow, condition?: SQL): Promise<TaskRule[]> {
  const { id, pattern, pipeline, registered, parameters, lastError } = getTableColumns(taskRules);
  const found = await db
    .select({ id, pattern, pipeline, registered, parameters, lastError, user: users.name })
    .from(taskRules)
    .innerJoin(users, eq(users.id, taskRules.ownerId))
    .where(and(eq(taskRules.groupId, group.id), condition))
    .orderBy(asc(taskRules.position));
  return found.map((rule) => ({ ...rule, group: group.name }));
}

async function recordChange(tx: Db, actor: Actor, { id }: GroupRow, details: object): Promise<void> {
  await recordEvent(tx, { type: 'MODIFICATION', actor, subject: { type: 'group', id }, details });
}

export async function listRules(db: Db, user: UserPrincipal, groupName: string): Promise<TaskRule[]> {
  return rulesOf(db, await groupFor(db, user, groupName, 'GUEST'));
}

/** As the catalog would give it back, without the fields that are undefined. */
function workOf({
  pattern,
  pipeline,
  registered,
  parameters,
}: Pick<TaskRule, 'pattern' | 'registered' | 'parameters'> & {
  pipeline: { steps: object; parameters?: object };
}): unknown {
  return JSON.parse(JSON.stringify([pattern, registered ?? [pipeline.steps, pipeline.parameters], parameters ?? {}]));
}

/** Where the group has an equal rule, it returns that. */
export function addRule(
  { catalog, settings }: OperationServices,
  user: UserPrincipal,
  groupName: string,
  { id, pattern, ...choice }: { id: string; pattern: string } & PipelineChoice,
): Promise<TaskRule> {
  return transaction(catalog, async (tx) => {
    const group = await lockedGroup(tx, user, groupName, 'MANAGER');
    const present = await rulesOf(tx, group);
    const pipeline = await chosenPipeline(tx, choice);
    const values = valuesOf(pipeline.parameters ?? {}, choice.parameters);
    const rule = { id, pattern, pipeline, registered: choice.registered ?? null, parameters: choice.parameters };
    const same = present.find((one) => isDeepStrictEqual(workOf(one), workOf(rule)));
    if (same) return same;
    if (present.length >= LIMITS.rulesInGroup)
      throw new WharfError(
        'limit-exceeded',
        `The group ${group.name} has ${present.length} rules, and can have no more. Remove one.`,
      );
    await checkAppsCanRun(tx, settings, {
      steps: Object.fromEntries(bindSteps(pipeline, values).map((step) => [step.name, step])),
    });
    const row = { ...rule, groupId: group.id, ownerId: user.id };
    const added = await tx.insert(taskRules).values(row).onConflictDoNothing().returning();
    if (added.length > 0) await recordChange(tx, user, group, { addedRule: rule });
    return only(await rulesOf(tx, group, eq(taskRules.id, rule.id)));
  });
}

export function removeRule(catalog: Catalog, user: UserPrincipal, groupName: string, id: string): Promise<TaskRule> {
  return transaction(catalog, async (tx) => {
    const group = await lockedGroup(tx, user, groupName, 'MANAGER');
    const [rule] = await rulesOf(tx, group, eq(taskRules.id, id));
    if (!rule) throw new WharfError('not-found', `The group ${group.name} has no rule ${quote(id)}.`);
    await tx.delete(taskRules).where(eq(taskRules.id, id));
    await recordChange(tx, user, group, { removedRule: id });
    return rule;
  });
}
