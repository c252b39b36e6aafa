import { addRule, listRules, removeRule } from '../../../core/tasks/rules.js';
import { type NamedSpec, specsOfPipeline, submitTasks } from '../../../core/tasks/submit.js';
import type { pipelineRoutes } from '../../../model/routes/tasks/pipelines.js';
import type { Submission } from '../../../model/tasks/pipelines.js';
import { present } from '../../operations.js';
import type { Call, Handlers } from '../../route.js';

export async function submit(
  call: Call<'user'>,
  specsOf: (id: string) => NamedSpec[] | Promise<NamedSpec[]>,
): Promise<Submission> {
  const { services, principal } = call;
  const id = await call.idToCreate();
  const submitted = await submitTasks(services, principal, id, await specsOf(id));
  return { steps: submitted.map(({ name, row }) => ({ name, task: present(services, row) })) };
}

export const pipelineHandlers: Handlers<typeof pipelineRoutes> = {
  startPipeline: (call) => {
    const { pipeline, ...common } = call.body;
    return submit(call, (id) => specsOfPipeline(id, pipeline, common));
  },

  listTaskRules: async ({ services, principal, param }) => ({
    items: await listRules(services.catalog, principal, param('group')),
    next: null,
  }),

  addTaskRule: async ({ services, principal, param, body, idToCreate }) =>
    addRule(services, principal, param('group'), { id: await idToCreate(), ...body }),

  removeTaskRule: ({ services, principal, param }) =>
    removeRule(services.catalog, principal, param('group'), param('id')),
};
