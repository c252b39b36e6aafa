import { recordReport } from '../../../core/tasks/nodes.js';
import { startTask } from '../../../core/tasks/submit.js';
import { appendLog, readLog } from '../../../core/tasks/task-logs.js';
import type { taskRoutes } from '../../../model/routes/tasks/tasks.js';
import { operationAt, present, presentCreated } from '../../operations.js';
import { readSmallBody } from '../../request.js';
import type { Handlers } from '../../route.js';

export const taskHandlers: Handlers<typeof taskRoutes> = {
  startTask: async (call) =>
    presentCreated(call, await startTask(call.services, call.principal, await call.idToCreate(), call.body)),

  readTaskLog: async (call) => {
    const { id } = await operationAt(call, 'task');
    const bytes = new Uint8Array(await readLog(call.services.catalog, id, call.query.offset));
    return call.c.body(bytes, 200, { 'content-type': 'text/plain; charset=utf-8' });
  },

  appendTaskLog: async (call) => {
    const { id } = await operationAt(call, 'task');
    const { job, offset } = call.query;
    return { stored: await appendLog(call.services.catalog, id, job, offset, await readSmallBody(call.c)) };
  },

  reportTask: async (call) =>
    present(call.services, await recordReport(call.services.catalog, await operationAt(call, 'task'), call.body)),
};
