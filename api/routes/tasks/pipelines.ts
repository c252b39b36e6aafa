import type { Db } from '../../../core/db/connection.js';
import { type PipelineSpec, specOfPipeline } from '../../../core/tasks/pipelines/plan-pipeline.js';
import { previewPipeline } from '../../../core/tasks/pipelines/preview.js';
import {
  listPipelines,
  pipelineNamed,
  presentRegistered,
  registerPipeline,
} from '../../../core/tasks/pipelines/registered.js';
import { startPipeline } from '../../../core/tasks/pipelines/start.js';
import { addRule, listRules, removeRule } from '../../../core/tasks/rules.js';
import { API_ROOT } from '../../../model/routes/contract.js';
import type { pipelineRoutes } from '../../../model/routes/tasks/pipelines.js';
import type { Submission } from '../../../model/tasks/pipelines.js';
import { presentPipeline } from '../../operations.js';
import type { Call, Handlers } from '../../route.js';

export async function submit(
  call: Call<'user'>,
  specOf: (tx: Db, id: string) => Promise<PipelineSpec>,
): Promise<Submission> {
  const id = await call.idToCreate();
  const row = await startPipeline(call.services, call.principal, id, (tx) => specOf(tx, id));
  call.c.header('location', `${API_ROOT}/operations/${id}`);
  return presentPipeline(call, row);
}

export const pipelineHandlers: Handlers<typeof pipelineRoutes> = {
  startPipeline: (call) => submit(call, (tx, id) => specOfPipeline(tx, call.principal, id, call.body)),

  previewPipeline: ({ services, principal, body }) => previewPipeline(services, principal, body),

  listPipelines: ({ services, query }) => listPipelines(services.catalog, query),

  addPipeline: ({ services, principal, body }) => registerPipeline(services, principal, body),

  getPipeline: async ({ services, param }) => presentRegistered(await pipelineNamed(services.catalog, param('name'))),

  listTaskRules: async ({ services, principal, param }) => ({
    items: await listRules(services.catalog, principal, param('group')),
    next: null,
  }),

  addTaskRule: async ({ services, principal, param, body, idToCreate }) =>
    addRule(services, principal, param('group'), { id: await idToCreate(), ...body }),

  removeTaskRule: ({ services, principal, param }) =>
    removeRule(services.catalog, principal, param('group'), param('id')),
};
