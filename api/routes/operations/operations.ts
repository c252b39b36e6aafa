import { streamSSE } from 'hono/streaming';
import { getOperation, isKind, listOperations, type OperationRow } from '../../../core/operations/operations.js';
import { beginRetry, requestCancellation } from '../../../core/operations/transitions.js';
import { operationFor } from '../../../core/people/access.js';
import { checkMayRunAgain } from '../../../core/tasks/plan-task.js';
import { advanceTasks } from '../../../core/tasks/scheduler.js';
import { dropGroupFor } from '../../../core/transfers/folders/drop-folder.js';
import { discardFiles, readingAnew, withPresentLeftovers } from '../../../core/transfers/folders/hand-back.js';
import { lackOfRoom, roomNeededBy } from '../../../core/transfers/room.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { operationRoutes } from '../../../model/routes/operations/operations.js';
import type { ApiContext, ApiServices } from '../../context.js';
import { awaitRest, checkMaySteer, checkMayUse, present, tellTemporal } from '../../operations.js';
import type { Handlers } from '../../route.js';

const KEEP_ALIVE_MS = 15_000;

/** Aborts when the client leaves, or the API closes. */
function endOfWaiting(c: ApiContext, { closing }: ApiServices): AbortController {
  const over = new AbortController();
  const end = (): void => over.abort();
  closing.addEventListener('abort', end);
  // The `signal` option would do this, but Node.js 20 forgets it at a garbage collection, and the listener stays for ever.
  over.signal.addEventListener('abort', () => closing.removeEventListener('abort', end));
  if (closing.aborted || c.env.outgoing.closed) end();
  c.env.outgoing.once('close', end);
  return over;
}

/** Answers for an operation that was just cancelled or discarded, and tells its workflow. */
function presentStopped(services: ApiServices, row: OperationRow): Operation {
  if (!row.done || row.expiresAt) tellTemporal(services, row.done ? 'discard' : 'cancel', row);
  return present(services, row);
}

export const operationHandlers: Handlers<typeof operationRoutes> = {
  listOperations: async ({ services, principal, query }) => {
    const { items, next } = await listOperations(services.catalog, principal, query);
    return { items: items.map((row) => present(services, row)), next };
  },

  getOperation: async ({ c, services, principal, query, param }) => {
    let row = await operationFor(services.catalog, principal, param('id'));
    if (query.wait) {
      const over = endOfWaiting(c, services);
      const timer = setTimeout(() => over.abort(), query.wait * 1000);
      row = await awaitRest(services, row.id, over.signal).finally(() => clearTimeout(timer));
    }
    return present(services, await withPresentLeftovers(services, row));
  },

  followOperation: async ({ c, services, principal, param }) => {
    const { id } = await operationFor(services.catalog, principal, param('id'));
    const gone = endOfWaiting(c, services);
    return streamSSE(c, async (stream) => {
      let [sent, sentAt] = ['', 0];
      for await (const _change of services.changes.watch(id, gone.signal)) {
        const operation = present(services, await getOperation(services.catalog, id));
        const data = JSON.stringify(operation);
        if (data === sent && Date.now() - sentAt < KEEP_ALIVE_MS) continue;
        await (data === sent ? stream.write(':\n\n') : stream.writeSSE({ data }));
        [sent, sentAt] = [data, Date.now()];
        if (operation.done) return;
      }
    });
  },

  retryOperation: async ({ services, principal, param, body }) => {
    const failed = await operationFor(services.catalog, principal, param('id'));
    checkMaySteer(principal, failed);
    if (isKind(failed, 'download') && failed.plan.deliverTo)
      await dropGroupFor(services, principal, failed.plan.deliverTo);
    if (isKind(failed, 'task') && !failed.resultStored)
      await checkMayRunAgain(services.catalog, services.settings, failed);
    // What has arrived whole needs no more room on the staging disk, and may be what fills it.
    const waitingFor = failed.transferred ? null : await lackOfRoom(services, roomNeededBy(failed));
    const readsAnew = await readingAnew(services, failed);
    const row = await beginRetry(services.catalog, failed, services.settings.stagingTtlMs, {
      readsAnew,
      waitingFor,
      ...body,
    });
    if (row.kind === 'task') await advanceTasks(services);
    tellTemporal(services, 'start', row);
    return present(services, await getOperation(services.catalog, row.id));
  },

  cancelOperation: async ({ services, principal, param }) => {
    const operation = await operationFor(services.catalog, principal, param('id'));
    checkMaySteer(principal, operation);
    return presentStopped(services, await requestCancellation(services.catalog, operation.id));
  },

  discardFiles: async ({ services, principal, param }) => {
    const operation = await operationFor(services.catalog, principal, param('id'));
    checkMayUse(principal, operation);
    return presentStopped(services, await discardFiles(services, operation));
  },
};
