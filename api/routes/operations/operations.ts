import { streamSSE } from 'hono/streaming';
import { getOperation, listOperations } from '../../../core/operations/operations.js';
import { operationFor } from '../../../core/people/access.js';
import { withPresentLeftovers } from '../../../core/transfers/folders/hand-back.js';
import { cancelOperation, discardOperation, retryOperation } from '../../../core/transfers/steering.js';
import type { operationRoutes } from '../../../model/routes/operations/operations.js';
import type { ApiContext, ApiServices } from '../../context.js';
import { present, presentWhole } from '../../operations.js';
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
      row = await services.changes.awaitRest(row.id, over.signal).finally(() => clearTimeout(timer));
    }
    return presentWhole({ services, principal }, await withPresentLeftovers(services, row));
  },

  followOperation: async ({ c, services, principal, param }) => {
    const { id } = await operationFor(services.catalog, principal, param('id'));
    const gone = endOfWaiting(c, services);
    return streamSSE(c, async (stream) => {
      let [sent, sentAt] = ['', 0];
      for await (const _change of services.changes.watch(id, gone.signal)) {
        const operation = await presentWhole({ services, principal }, await getOperation(services.catalog, id));
        const data = JSON.stringify(operation);
        if (data === sent && Date.now() - sentAt < KEEP_ALIVE_MS) continue;
        await (data === sent ? stream.write(':\n\n') : stream.writeSSE({ data }));
        [sent, sentAt] = [data, Date.now()];
        if (operation.done) return;
      }
    });
  },

  retryOperation: async ({ services, principal, param, body }) =>
    presentWhole({ services, principal }, await retryOperation(services, principal, param('id'), body.from)),

  cancelOperation: async ({ services, principal, param }) =>
    presentWhole({ services, principal }, await cancelOperation(services, principal, param('id'))),

  discardFiles: async ({ services, principal, param }) =>
    present(services, await discardOperation(services, principal, param('id'))),
};
