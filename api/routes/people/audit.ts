import { reportEvent } from '../../../core/objects/external-events.js';
import { listEvents } from '../../../core/people/audit/event-queries.js';
import { addSubscription, listSubscriptions, removeSubscription } from '../../../core/people/audit/subscriptions.js';
import { reportUsage } from '../../../core/people/audit/usage.js';
import type { EventFilter } from '../../../model/people/audit.js';
import { eventsAsCsv } from '../../../model/people/events-csv.js';
import type { auditRoutes } from '../../../model/routes/people/audit.js';
import type { Call, Handlers } from '../../route.js';
import { sendStream } from '../../send-bytes.js';

const EXPORT_PAGE = 500;

/** Page by page, so that a slow reader holds no connection to the catalog. */
async function* csvOf({ services, principal, query }: Call<'user', EventFilter>): AsyncGenerator<Uint8Array> {
  let cursor: string | undefined;
  do {
    const { items, next } = await listEvents(services.catalog, principal, { ...query, cursor, limit: EXPORT_PAGE });
    yield Buffer.from(eventsAsCsv(items, { startsFile: !cursor }));
    cursor = next ?? undefined;
  } while (cursor);
}

export const auditHandlers: Handlers<typeof auditRoutes> = {
  listEvents: ({ services, principal, query }) => listEvents(services.catalog, principal, query),

  exportEvents: (call) => {
    const headers = {
      'content-type': 'text/csv; charset=utf-8',
      'content-disposition': 'attachment; filename="events.csv"',
    };
    return sendStream(call, 200, headers, () => csvOf(call));
  },

  addEvent: ({ services, principal, body, param, idToCreate }) =>
    reportEvent(services, principal, param('id'), body, idToCreate),

  addSubscription: async ({ services, principal, body, idToCreate }) =>
    addSubscription(services.catalog, principal, await idToCreate(), body),

  listSubscriptions: ({ services, query }) => listSubscriptions(services.catalog, query),

  removeSubscription: ({ services, principal, param }) => removeSubscription(services.catalog, principal, param('id')),

  getUsage: ({ services, principal, query }) => reportUsage(services.catalog, principal, query),
};
