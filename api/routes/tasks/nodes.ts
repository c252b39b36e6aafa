import { eq, sql } from 'drizzle-orm';
import { z } from 'zod';
import { rows } from '../../../core/db/connection.js';
import { operations } from '../../../core/db/schema/operations.js';
import { properties } from '../../../core/db/schema/tasks.js';
import { temporalSettings } from '../../../core/operations/dispatcher.js';
import {
  abandonedWorkspaces,
  environmentNamed,
  HAS_PLACE,
  listProperties,
  recordCheckIn,
} from '../../../core/tasks/environments.js';
import { advanceTasksSoon } from '../../../core/tasks/scheduler.js';
import { WharfError } from '../../../lib/errors.js';
import { Name, validated } from '../../../lib/fields.js';
import { quote } from '../../../lib/paths.js';
import type { nodeRoutes } from '../../../model/routes/tasks/nodes.js';
import type { NodeConfig } from '../../../model/tasks/environments.js';
import type { Call, Handlers } from '../../route.js';
import { changeSetting } from '../transfers/policies.js';

async function configFor(
  { services, principal }: Call<'node'>,
  discard: string[] = [],
  running = 0,
): Promise<NodeConfig> {
  const { catalog, settings } = services;
  const environment = await environmentNamed(catalog, principal.environment);
  const { connectionOptions, namespace } = temporalSettings();
  return {
    environment,
    properties: await listProperties(catalog, environment.properties),
    discard,
    running,
    checkInMs: Math.round(settings.heartbeatTimeoutMs / 4),
    temporal: { address: connectionOptions.address, namespace },
  };
}

export const nodeHandlers: Handlers<typeof nodeRoutes> = {
  getNodeOrders: (call) => configFor(call),

  checkIn: async (call) => {
    const { services, body } = call;
    const { environment } = call.principal;
    const { name } = validated(z.object({ name: Name }), { name: call.param('name') });
    if (await recordCheckIn(services.catalog, services.settings, { environment, name, problem: body.problem }))
      advanceTasksSoon(services);
    const running = await services.catalog.$count(
      operations,
      sql`${HAS_PLACE} and environment = ${environment} and node = ${name}`,
    );
    return configFor(call, await abandonedWorkspaces(services.catalog, environment, name, body.workspaces), running);
  },

  listProperties: async ({ services }) => ({ items: await listProperties(services.catalog), next: null }),

  setProperty: async (call) => {
    const { name } = validated(z.object({ name: Name }), { name: call.param('name') });
    const fields = call.body;
    await changeSetting(call, 'properties', { set: { name, ...fields } }, (tx) =>
      tx
        .insert(properties)
        .values({ name, fields })
        .onConflictDoUpdate({ target: properties.name, set: { fields } })
        .returning(),
    );
    return { name, ...fields };
  },

  removeProperty: async (call) => {
    const name = call.param('name');
    const [property] = await listProperties(call.services.catalog, [name]);
    if (!property) throw new WharfError('not-found', `There is no property ${quote(name)}.`);
    await changeSetting(call, 'properties', { removed: name }, async (tx) => {
      const users = sql`select 'The app ' || name as name from apps where ${name} = any(requires)
      union all select 'The environment ' || name from environments where settings::jsonb -> 'properties' ? ${name} limit 1`;
      const [user] = await rows<{ name: string }>(tx, users);
      if (user) throw new WharfError('in-use', `${user.name} has the property ${name}.`);
      return tx.delete(properties).where(eq(properties.name, name)).returning();
    });
    return property;
  },
};
