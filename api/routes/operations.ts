import { streamSSE } from 'hono/streaming';
import { z } from 'zod';
import { operationFor } from '../../core/catalog/access.js';
import { getOperation, isKind, listOperations, type OperationRow } from '../../core/catalog/operations.js';
import { beginRetry, requestCancellation } from '../../core/catalog/transitions.js';
import { Operation } from '../../core/model/operations.js';
import { OPERATION_KINDS } from '../../core/model/phases.js';
import { RetryRequest } from '../../core/model/requests.js';
import { dropGroupFor } from '../../core/staging/drop-folder.js';
import { discardFiles, readingAnew, withPresentLeftovers } from '../../core/staging/hand-back.js';
import { lackOfRoom, roomNeededBy } from '../../core/staging/room.js';
import { checkMayRunAgain } from '../../core/tasks/plan-task.js';
import { advanceTasks } from '../../core/tasks/scheduler.js';
import type { ApiContext, ApiServices } from '../context.js';
import { awaitRest, checkMaySteer, checkMayUse, present, tellTemporal } from '../operations.js';
import { pageQuery } from '../request.js';
import { pageSchema, route } from '../route.js';

const LONGEST_WAIT_SECONDS = 300;
const KEEP_ALIVE_MS = 15_000;

const Seconds = z
  .string()
  .regex(/^\d+(\.\d+)?s?$/, 'must be a number of seconds')
  .transform((text) => Math.min(Number.parseFloat(text), LONGEST_WAIT_SECONDS));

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

const list = route(
  {
    id: 'listOperations',
    method: 'GET',
    path: '/operations',
    summary: 'List your operations, newest first',
    audience: 'user',
    query: pageQuery(50, 500).extend({
      kind: z.enum(OPERATION_KINDS).optional(),
      open: z.stringbool().optional().describe('Only the transfers that you have yet to commit or release.'),
      failed: z.stringbool().optional().describe('Only those that have failed.'),
      troubled: z
        .stringbool()
        .optional()
        .describe('Only those, and the verifications that have left a problem unrepaired.'),
      handedBack: z.stringbool().optional().describe('Only the transfers with files for you in the shared folder.'),
    }),
    response: pageSchema(Operation),
  },
  async ({ services, principal, query }) => {
    const { items, next } = await listOperations(services.catalog, principal, query);
    return { items: items.map((row) => present(services, row)), next };
  },
);

const status = route(
  {
    id: 'getOperation',
    method: 'GET',
    path: '/operations/{id}',
    summary: 'Get an operation, or wait for it',
    audience: 'anyone',
    query: z.object({
      wait: Seconds.optional().describe(
        `Wait this many seconds (at most ${LONGEST_WAIT_SECONDS}) until it is done or READY.`,
      ),
    }),
    response: Operation,
  },
  async ({ c, services, principal, query, param }) => {
    let row = await operationFor(services.catalog, principal, param('id'));
    if (query.wait) {
      const over = endOfWaiting(c, services);
      const timer = setTimeout(() => over.abort(), query.wait * 1000);
      row = await awaitRest(services, row.id, over.signal).finally(() => clearTimeout(timer));
    }
    return present(services, await withPresentLeftovers(services, row));
  },
);

const events = route(
  {
    id: 'followOperation',
    method: 'GET',
    path: '/operations/{id}/events',
    summary: 'Follow an operation',
    description:
      'Server-sent events, each with the whole operation as its data. The stream ends when it is done, or when this server stops: connect again then.',
    audience: 'anyone',
    response: 'text/event-stream',
  },
  async ({ c, services, principal, param }) => {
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
);

const retry = route(
  {
    id: 'retryOperation',
    method: 'POST',
    path: '/operations/{id}/retry',
    summary: 'Re-enter the failed phase',
    description: 'The body is optional.',
    audience: 'user',
    onlyReads: true,
    body: RetryRequest,
    status: 202,
    response: Operation,
  },
  async ({ services, principal, param, body }) => {
    const failed = await operationFor(services.catalog, principal, param('id'));
    checkMaySteer(principal, failed);
    if (isKind(failed, 'download') && failed.plan.deliverTo)
      await dropGroupFor(services, principal, failed.plan.deliverTo);
    if (isKind(failed, 'task') && !failed.irrevocable)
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
);

/** Answers for an operation that was just cancelled or discarded, and tells its workflow. */
function presentStopped(services: ApiServices, row: OperationRow): Operation {
  if (!row.done || row.expiresAt) tellTemporal(services, row.done ? 'discard' : 'cancel', row);
  return present(services, row);
}

const cancel = route(
  {
    id: 'cancelOperation',
    method: 'POST',
    path: '/operations/{id}/cancel',
    summary: 'Cancel an operation',
    description:
      'Refused once its result is stored. For a failed operation, it removes the temporary files now. What was put in a shared or drop folder is handed back.',
    audience: 'anyone',
    onlyReads: true,
    status: 202,
    response: Operation,
  },
  async ({ services, principal, param }) => {
    const operation = await operationFor(services.catalog, principal, param('id'));
    checkMaySteer(principal, operation);
    return presentStopped(services, await requestCancellation(services.catalog, operation.id));
  },
);

const discard = route(
  {
    id: 'discardFiles',
    method: 'POST',
    path: '/operations/{id}/discard',
    summary: 'Give up an unfinished upload, or what a transfer has handed back',
    description: 'Unlike a cancellation, this deletes the files in its shared folder, which are not archived.',
    audience: 'user',
    status: 202,
    response: Operation,
  },
  async ({ services, principal, param }) => {
    const operation = await operationFor(services.catalog, principal, param('id'));
    checkMayUse(principal, operation);
    return presentStopped(services, await discardFiles(services, operation));
  },
);

export const operationRoutes = [list, status, events, retry, cancel, discard];
