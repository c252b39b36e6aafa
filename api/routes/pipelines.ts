import { isDeepStrictEqual } from 'node:util';
import type { SQL } from 'drizzle-orm';
import { and, asc, eq, getTableColumns } from 'drizzle-orm';
import type { Db } from '../../core/catalog/connection.js';
import { only, transaction } from '../../core/catalog/connection.js';
import { recordEvent } from '../../core/catalog/events.js';
import type { GroupRow } from '../../core/catalog/groups.js';
import { groupFor } from '../../core/catalog/groups.js';
import { taskRules } from '../../core/catalog/schema/computing.js';
import { users } from '../../core/catalog/schema/people.js';
import { WharfError } from '../../core/model/errors.js';
import { LIMITS } from '../../core/model/limits.js';
import { quote } from '../../core/model/paths.js';
import { PipelineRequest, Submission, TaskRule, TaskRuleRequest } from '../../core/model/pipelines.js';
import { appNamed, environmentFor } from '../../core/tasks/plan-task.js';
import type { NamedOrder } from '../../core/tasks/submit.js';
import { ordersOfPipeline, submitTasks } from '../../core/tasks/submit.js';
import { present } from '../operations.js';
import type { Call } from '../route.js';
import { pageSchema, route } from '../route.js';
import { lockedGroup } from './groups.js';

export async function submit(
  call: Call<'user'>,
  ordersOf: (id: string) => NamedOrder[] | Promise<NamedOrder[]>,
): Promise<Submission> {
  const { services, principal } = call;
  const id = await call.idToCreate();
  const submitted = await submitTasks(services, principal, id, await ordersOf(id));
  return { steps: submitted.map(({ name, row }) => ({ name, task: present(services, row) })) };
}

const run = route(
  {
    id: 'startPipeline',
    method: 'POST',
    path: '/pipelines',
    summary: 'Submit a graph of tasks',
    description: 'All steps are submitted, or none.',
    audience: 'user',
    creates: true,
    body: PipelineRequest,
    status: 202,
    response: Submission,
  },
  (call) => {
    const { pipeline, ...common } = call.body;
    return submit(call, (id) => ordersOfPipeline(id, pipeline, common));
  },
);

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

const RULES = { path: '/groups/{group}/rules', audience: 'user' } as const;

const listRules = route(
  { ...RULES, id: 'listTaskRules', method: 'GET', summary: "List a group's rules", response: pageSchema(TaskRule) },
  async ({ services: { catalog }, principal, param }) => ({
    items: await rulesOf(catalog, await groupFor(catalog, principal, param('group'), 'GUEST')),
    next: null,
  }),
);

const addRule = route(
  {
    ...RULES,
    id: 'addTaskRule',
    method: 'POST',
    summary: 'Run a pipeline on each ingest in a group that matches a pattern',
    description:
      'For its managers. The tasks run in your name. A rule fires at most once in a chain of causes, and a chain is bounded. ' +
      'If the group has this rule already, nothing changes and that one is returned.',
    creates: true,
    body: TaskRuleRequest,
    status: 201,
    response: TaskRule,
  },
  async (call) => {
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
);

const removeRule = route(
  {
    ...RULES,
    id: 'removeTaskRule',
    method: 'DELETE',
    path: '/groups/{group}/rules/{id}',
    summary: 'Remove a rule',
    response: TaskRule,
  },
  (call) =>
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
);

export const pipelineRoutes = [run, listRules, addRule, removeRule];
