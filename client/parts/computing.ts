import type { Api } from '../api.js';
import { pick } from './common.js';

export function computingMethods(api: Api) {
  return {
    ...pick(api, 'listEnvironments', 'getEnvironment', 'addEnvironment', 'editEnvironment', 'removeEnvironment'),
    ...pick(api, 'createNodeToken', 'revokeNodeTokens', 'getNodeOrders', 'checkIn'),
    ...pick(api, 'listProperties', 'setProperty', 'removeProperty', 'startPipeline', 'getLineage', 'startReproduction'),
    ...pick(api, 'previewPipeline', 'addPipeline', 'getPipeline', 'listPipelines', 'listItems', 'listMadeFolders'),
    ...pick(api, 'findApp', 'retireApp', 'reinstateApp', 'getTaskRequest'),
    readItemLog: (task: string, number: number): Promise<Buffer> => api.readItemLog(task, number),
    listRules: api.listTaskRules,
    addRule: api.addTaskRule,
    removeRule: api.removeTaskRule,
    listStale: (cursor?: string) => api.listStale({ cursor }),
    compareReproduction: (task: string, cursor?: string) => api.compareReproduction(task, { cursor, limit: 10_000 }),
  };
}
