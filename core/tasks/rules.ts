import { isDeepStrictEqual } from 'node:util';
import { and, asc, eq, getTableColumns, type SQL } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { LIMITS } from '../../lib/limits.js';
import { quote } from '../../lib/paths.js';
import type { Actor } from '../../model/people/events.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import type { Pipeline, TaskRule } from '../../model/tasks/pipelines.js';
import { type Catalog, type Db, only, transaction } from '../db/connection.js';
import { users } from '../db/schema/people.js';
import { taskRules } from '../db/schema/tasks.js';
import type { OperationServices } from '../operations/services.js';
import { recordEvent } from '../people/audit/events.js';
import { type GroupRow, groupFor, lockedGroup } from '../people/groups.js';
import { appNamed, environmentFor } from './plan-task.js';

async function rulesOf(db: Db, group: GroupRow, condition?: SQL): Promise<TaskRule[]> {
  const { id, pattern, pipeline, lastError } = getTableColumns(taskRules);
  const found = await db
    .select({ id, pattern, pipeline, lastError, user: users.name })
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

/** Where the group has an equal rule, it returns that. */
export function addRule(
  { catalog, settings }: OperationServices,
  user: UserPrincipal,
  groupName: string,
  rule: { id: string; pattern: string; pipeline: Pipeline },
): Promise<TaskRule> {
  return transaction(catalog, async (tx) => {
    const group = await lockedGroup(tx, user, groupName, 'MANAGER');
    const present = await rulesOf(tx, group);
    // As the catalog would give them back, without the fields that are undefined.
    const steps = JSON.parse(JSON.stringify(rule.pipeline.steps));
    const same = present.find((one) => one.pattern === rule.pattern && isDeepStrictEqual(one.pipeline.steps, steps));
    if (same) return same;
    if (present.length >= LIMITS.rulesInGroup)
      throw new WharfError(
        'limit-exceeded',
        `The group ${group.name} has ${present.length} rules, and can have no more. Remove one.`,
      );
    for (const step of Object.values(rule.pipeline.steps))
      await environmentFor(tx, settings, await appNamed(tx, step.app), step.environment);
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
