import { getOperation, updateOperation, withOutcome } from '../../../core/operations/operations.js';
import { isLive } from '../../../core/operations/transitions.js';
import { planTask } from '../../../core/tasks/plan-task.js';
import { tryToReuse } from '../../../core/tasks/reuse.js';
import { advanceTasks } from '../../../core/tasks/scheduler.js';
import { appendLog, readLog } from '../../../core/tasks/task-logs.js';
import { WharfError } from '../../../lib/errors.js';
import type { taskRoutes } from '../../../model/routes/tasks/tasks.js';
import { createOperation, operationAt, present } from '../../operations.js';
import { readSmallBody } from '../../request.js';
import type { Handlers } from '../../route.js';

export const taskHandlers: Handlers<typeof taskRoutes> = {
  startTask: async (call) => {
    const { services, principal, body } = call;
    const task = await createOperation(call, () => planTask(services.catalog, services.settings, principal, body));
    if (body.after.length === 0) return task;
    await advanceTasks(services);
    return present(services, await getOperation(services.catalog, task.id));
  },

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

  reportTask: async (call) => {
    const { catalog } = call.services;
    const { id, plan, checkpoint } = await operationAt(call, 'task');
    const { attempt, imageId, exitCode, times, fault } = call.body;
    const change = {
      error: fault,
      outcome: withOutcome({ exitCode }),
      checkpoint: times && { ...checkpoint, times },
      plan: imageId ? { ...plan, recipe: { ...plan.recipe, imageId } } : undefined,
    };
    const row = await updateOperation(catalog, id, change, isLive({ id, attempt }));
    if (!row) throw new WharfError('wrong-state', `Attempt ${attempt} of task ${id} is over.`);
    const isReused = imageId && !row.resultStored && (await tryToReuse(catalog, row));
    return present(call.services, isReused ? await getOperation(catalog, id) : row);
  },
};
