import { isDeepStrictEqual } from 'node:util';
import { eq } from 'drizzle-orm';
import { z } from 'zod';
import { type Db, transaction } from '../../../core/db/connection.js';
import { groups } from '../../../core/db/schema/people.js';
import { allowedHosts } from '../../../core/db/schema/policies.js';
import { recordEvent } from '../../../core/people/audit/events.js';
import { groupFor } from '../../../core/people/groups.js';
import { processorNames } from '../../../core/transfers/ingest/processor-names.js';
import { listAllowedHosts } from '../../../core/transfers/references/hosts.js';
import { WharfError } from '../../../lib/errors.js';
import { validated } from '../../../lib/fields.js';
import { Host } from '../../../model/objects/policies.js';
import type { policyRoutes } from '../../../model/routes/transfers/policies.js';
import { checkUnchanged, withEtag } from '../../records.js';
import type { Call, Handlers } from '../../route.js';
import { lockedGroup } from '../people/groups.js';

type Administering = Call<'administrator'>;

/** `change` returns the rows that it touched. Only a change that touched any is an event. */
export function changeSetting(
  { services, principal }: Administering,
  id: string,
  details: object,
  change: (tx: Db) => Promise<unknown[]>,
): Promise<void> {
  return transaction(services.catalog, async (tx) => {
    if ((await change(tx)).length === 0) return;
    await recordEvent(tx, { type: 'MODIFICATION', actor: principal, subject: { type: 'setting', id }, details });
  });
}

async function hostsNow({ services }: Administering): Promise<{ hosts: string[] }> {
  return { hosts: await listAllowedHosts(services.catalog) };
}

function hostAt({ param }: Administering): string {
  return validated(z.object({ host: Host }), { host: param('host') }).host;
}

export const policyHandlers: Handlers<typeof policyRoutes> = {
  listProcessors: async ({ services }) => ({ processors: await processorNames(services.settings) }),

  getGroupProcessors: async ({ c, services, principal, param }) =>
    withEtag(c, { processors: (await groupFor(services.catalog, principal, param('group'), 'GUEST')).processors }),

  setGroupProcessors: async (call) => {
    const { c, services, principal, body } = call;
    const known = await processorNames(services.settings);
    await transaction(services.catalog, async (tx) => {
      const { id, processors: before } = await lockedGroup(tx, call, 'MANAGER');
      checkUnchanged(c, { processors: before });
      const unknown = body.processors.find(({ name }) => !known.includes(name));
      if (unknown)
        throw new WharfError('not-found', `There is no processor ${unknown.name}, only ${known.join(', ')}.`);
      if (isDeepStrictEqual(before, body.processors)) return;
      await tx.update(groups).set(body).where(eq(groups.id, id));
      await recordEvent(tx, { type: 'MODIFICATION', actor: principal, subject: { type: 'group', id }, details: body });
    });
    return withEtag(c, body);
  },

  listHosts: hostsNow,

  allowHost: async (call) => {
    const host = hostAt(call);
    await changeSetting(call, 'hosts', { added: host }, (tx) =>
      tx.insert(allowedHosts).values({ host }).onConflictDoNothing().returning(),
    );
    return hostsNow(call);
  },

  forbidHost: async (call) => {
    const host = hostAt(call);
    await changeSetting(call, 'hosts', { removed: host }, (tx) =>
      tx.delete(allowedHosts).where(eq(allowedHosts.host, host)).returning(),
    );
    return hostsNow(call);
  },
};
