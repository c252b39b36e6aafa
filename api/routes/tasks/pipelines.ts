import { isDeepStrictEqual } from 'node:util';
import { and, asc, eq, getTableColumns, type SQL } from 'drizzle-orm';
import { type Db, only, transaction } from '../../../core/db/connection.js';
import { users } from '../../../core/db/schema/people.js';
import { taskRules } from '../../../core/db/schema/tasks.js';
import { recordEvent } from '../../../core/people/audit/events.js';
import { type GroupRow, groupFor } from '../../../core/people/groups.js';
import { appNamed, environmentFor } from '../../../core/tasks/plan-task.js';
import { type NamedSpec, specsOfPipeline, submitTasks } from '../../../core/tasks/submit.js';
import { WharfError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import type { pipelineRoutes } from '../../../model/routes/tasks/pipelines.js';
import type { Submission, TaskRule } from '../../../model/tasks/pipelines.js';
import { present } from '../../operations.js';
import type { Call, Handlers } from '../../route.js';
import { lockedGroup } from '../people/groups.js';

export async function submit(
  call: Call<'user'>,
  specsOf: (id: string) => NamedSpec[] | Promise<NamedSpec[]>,
): Promise<Submission> {
  const { services, principal } = call;
  const id = await call.idToCreate();
  const submitted = await submitTasks(services, principal, id, await specsOf(id));
  return { steps: submitted.map(({ name, row }) => ({ name, task: present(services, row) })) };
}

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

export const pipelineHandlers: Handlers<typeof pipelineRoutes> = {
  startPipeline: (call) => {
    const { pipeline, ...common } = call.body;
    return submit(call, (id) => specsOfPipeline(id, pipeline, common));
  },

  listTaskRules: async ({ services: { catalog }, principal, param }) => ({
    items: await rulesOf(catalog, await groupFor(catalog, principal, param('group'), 'GUEST')),
    next: null,
  }),

  addTaskRule: async (call) => {
    const { services, principal, body } = call;
    const id = await call.idToCreate();
    return transaction(services.catalog, async (tx) => {
      const group = await lockedGroup(tx, call, 'MANAGER');
      const present = await rulesOf(tx, group);
      // As the catalog would give them back, without the fields that are undefined.
      const steps = JSON.parse(JSON.stringify(body.pipeline.steps));
      const same = present.find(
        (rule) => rule.pattern === body.pattern && isDeepStrictEqual(rule.pipeline.steps, steps),
      );
      if (same) return same;
      if (present.length >= LIMITS.rulesInGroup)
        throw new WharfError(
          'limit-exceeded',
          `The group ${group.name} has ${present.length} rules, and can have no more. Remove one.`,
        );
      for (const step of Object.values(body.pipeline.steps))
        await environmentFor(tx, services.settings, await appNamed(tx, step.app), step.environment);
      const added = await tx
        .insert(taskRules)
        .values({ id, groupId: group.id, ownerId: principal.id, ...body })
        .onConflictDoNothing()
        .returning();
      const event = { type: 'MODIFICATION', actor: principal, subject: { type: 'group', id: group.id } } as const;
      if (added.length > 0) await recordEvent(tx, { ...event, details: { addedRule: { id, ...body } } });
      return only(await rulesOf(tx, group, eq(taskRules.id, id)));
    });
  },

  removeTaskRule: (call) =>
    transaction(call.services.catalog, async (tx) => {
      const [group, id] = [await lockedGroup(tx, call, 'MANAGER'), call.param('id')];
      const [rule] = await rulesOf(tx, group, eq(taskRules.id, id));
      if (!rule) throw new WharfError('not-found', `The group ${group.name} has no rule ${quote(id)}.`);
      await tx.delete(taskRules).where(eq(taskRules.id, id));
      await recordEvent(tx, {
        type: 'MODIFICATION',
        actor: call.principal,
        subject: { type: 'group', id: group.id },
        details: { removedRule: id },
      });
      return rule;
    }),
};
